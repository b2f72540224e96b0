"""Lab Streaming Layer: `lsl://name` as a source, and as a sink for samples or results."""

from types import ModuleType
from urllib.parse import unquote

from ordstream.connectors.errors import ConnectorError, import_extra
from ordstream.connectors.interfaces import Position
from ordstream.connectors.lsl.inlet import LslSource
from ordstream.connectors.lsl.outlets import RowOutlet, SampleOutlet
from ordstream.connectors.options import ConnectorOptions

_SOURCE_PROPERTIES = ("type", "source_id", "hostname")


def open_inlet(address: str, options: ConnectorOptions) -> LslSource:
    properties = _properties(address, _SOURCE_PROPERTIES)
    return LslSource(_pylsl(), properties, options.channels)


def open_sample_outlet(
    address: str, options: ConnectorOptions, checkpoint: Position | None
) -> SampleOutlet:
    properties = _properties(address, ("type",))
    return SampleOutlet(_pylsl(), properties["name"], properties.get("type", "EEG"))


def open_row_outlet(
    address: str, options: ConnectorOptions, checkpoint: Position | None
) -> RowOutlet:
    properties = _properties(address, ("type",))
    return RowOutlet(_pylsl(), properties["name"], properties.get("type", "Coupling"))


def _properties(address: str, known: tuple[str, ...]) -> dict[str, str]:
    """What `lsl://Muse?type=EEG` says about a stream."""
    name, _, query = address.removeprefix("lsl://").partition("?")
    if not name:
        raise ConnectorError("lsl:// needs the name of a stream, as in lsl://obci_eeg1.")
    properties = {"name": unquote(name)}
    for parameter in filter(None, query.split("&")):
        key, _, value = parameter.partition("=")
        if key not in known or not value:
            raise ConnectorError(
                f"lsl://{name} cannot take {parameter!r}. It takes {', '.join(known)}, "
                f"as in lsl://{name}?type=EEG."
            )
        properties[key] = unquote(value)
    return properties


def _pylsl() -> ModuleType:
    try:
        return import_extra("pylsl", "eeg", "lsl://")
    except RuntimeError as error:
        raise ConnectorError(
            "pylsl cannot load the library liblsl. Install liblsl for this machine, and give its "
            "path in the environment variable PYLSL_LIB."
        ) from error
