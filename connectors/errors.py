"""The one error that connectors raise for something the user can mend."""

import importlib
from types import ModuleType

from ordstream.common.errors import OrdstreamError


class ConnectorError(OrdstreamError):
    """A source or sink cannot go on. The message gives the cause, the place and the remedy."""


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ConnectorError(
            f"{purpose} needs the package {module.partition('.')[0]}. "
            f'In your ordstream checkout, run: pip install ".[{extra}]"'
        ) from error
