"""An MNE `Raw` or `Epochs`."""

import logging
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ordstream.connectors.channels import listed
from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.interfaces import Batch, Source
from ordstream.connectors.memory.array import refuse_file_options
from ordstream.connectors.options import ConnectorOptions
from ordstream.connectors.payloads import Annotation, Block, Layout
from ordstream.connectors.recordings.labels import BAD, select
from ordstream.connectors.recordings.mne_formats import RawSource, channels_of


def open_raw(raw: Any, options: ConnectorOptions) -> Source:
    """Its stream is named after its file, if it has one."""
    refuse_file_options(options, "a Raw")
    file = next(filter(None, raw.filenames), "raw")
    return RawSource(raw, options, Path(str(file).removesuffix(".gz")).stem)


class EpochsSource(Source):
    """Each epoch is a stream, `epoch 0` and so on, with its event's name as its annotation."""

    def __init__(self, epochs: Any, options: ConnectorOptions) -> None:
        refuse_file_options(options, "Epochs")
        # Until they are loaded, it is not known which epochs will be rejected.
        self._epochs = epochs if epochs.preload else epochs.copy().drop_bad(verbose="error")
        if not len(self._epochs):
            raise ConnectorError("all the epochs were dropped. See epochs.drop_log for why.")
        chosen = select(channels_of(epochs), options.channels, "epochs")
        self.skipped, self._columns, self._done = chosen.skipped, chosen.columns, 0
        if bad := [name for name, why in self.skipped.items() if why == BAD]:
            logging.getLogger(__name__).warning("epochs: left out, as marked bad: %s.", listed(bad))
        self._layout = Layout(chosen.names, chosen.offered, epochs.info["sfreq"], gaps_marked=True)

    def read(self) -> Iterator[Batch]:
        epochs = self._epochs
        for index, code in enumerate(epochs.events[:, 2]):
            samples = epochs.get_data(self._columns, index, verbose="error")[0].T
            names = (str(name) for name, own in epochs.event_id.items() if own == code)
            labels = tuple(Annotation(name, 0, len(samples)) for name in names)
            self._done += 1
            yield [Block(f"epoch {index}", self._layout, samples, epochs.times, annotations=labels)]

    def progress(self) -> float:
        return self._done / len(self._epochs)
