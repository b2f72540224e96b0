"""`ordstream.scan`."""

from typing import Any

from ordstream.connectors.memory.address import addresses_of, is_a
from ordstream.notebook.notices import noticed
from ordstream.scanning.reading import scan_sources
from ordstream.scanning.report import Scan
from ordstream.settings import SCANNING
from ordstream.settings.table import checked_keywords


def scan(data: Any, **options: Any) -> Scan:
    """Search delays and lags for the coupling of every pair.

    `data` is whatever `read` takes, and `options` are those of `ordstream scan`.
    The epochs of an `Epochs` are scanned together.

    >>> [pair] = scan("henon:?coupling=1.1&samples=2000").pairs
    >>> pair["source"], pair["target"], pair["verdict"], pair["lag"]
    ('x', 'y', 'together', 0)
    """
    given = checked_keywords("scan", options, *SCANNING)
    epochs = is_a(data, "mne.epochs", "BaseEpochs")
    with noticed():
        return scan_sources(addresses_of(data), given, pooled=epochs)
