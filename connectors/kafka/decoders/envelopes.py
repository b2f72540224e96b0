"""What standards and tools put around their records, in JSON or any other tree."""

import math
from typing import Any

from ordstream.connectors.kafka.decoders.records import Record, check_size, records_in
from ordstream.connectors.kafka.messages import MalformedError

INSERT = "Debezium insert"
_SENML_LABELS = {"bn", "bt", "bu", "bv", "bs", "bver", "n", "u", "t", "ut"}
_SENML_LABELS |= {"v", "vs", "vb", "vd", "s"}
_SENML_FIELDS = ("time", "sensor", "value", "device")
_SENML_RELATIVE = 2**28
"""Lower times count from now (RFC 8428, section 4.5.3)."""
_OPC_KEPT = ("PublisherId", "DataSetWriterId", "DataSetWriterName", "Timestamp")
_OPC_BAD = 1 << 31


def unwrapped(tree: Any, timestamp: int) -> tuple[str, list[Record]]:
    """The name of the envelope, if there is one, and the records. Paths stay as they were."""
    if type(tree) is list and _is_senml(tree):
        return "SenML", _senml(tree, timestamp)
    if type(tree) is not dict:
        return "", records_in(tree)
    if "payload" in tree and tree.keys() == {"schema", "payload"}:
        name, payload = _change(tree["payload"])
        return name or "Kafka Connect", records_in({"payload": payload})
    if tree.get("MessageType") == "ua-data":
        return "OPC UA", _opc_ua(tree)
    if "parts" in tree and type(tree.get("rows")) is list:
        raise MalformedError("this message holds results, not samples")
    name, tree = _change(tree)
    return name, records_in(tree)


def _change(tree: Any) -> tuple[str, Any]:
    """Of Debezium's account of a change, only the new row and the time of the change."""
    if type(tree) is not dict or not ("op" in tree and "after" in tree and "source" in tree):
        return "", tree
    if type(tree["after"]) is not dict:
        raise MalformedError("this Debezium change leaves no row, as after a deletion")
    name = INSERT if tree["op"] in ("c", "r") else "Debezium update"
    return name, {field: tree[field] for field in ("after", "ts_ms") if field in tree}


def _is_senml(pack: list[Any]) -> bool:
    if not pack or not all(type(each) is dict and each.keys() <= _SENML_LABELS for each in pack):
        return False
    return type(pack[0].get("bn", pack[0].get("n"))) is str


def _senml(pack: list[dict[str, Any]], timestamp: int) -> list[Record]:
    """The base name and the name are joined by a point, so that the name alone finds a sensor."""
    check_size(len(pack), 1)
    base: dict[str, Any] = {"bn": "", "bt": 0, "bv": 0, "bs": 0}
    records: list[Record] = []
    try:
        for entry in pack:
            base |= {label: entry[label] for label in base.keys() & entry.keys()}
            if label := next((each for each in "vs" if each in entry), None):
                time = base["bt"] + entry.get("t", 0)
                if time < _SENML_RELATIVE:
                    time += timestamp / 1000 if timestamp >= 0 else math.nan
                device = base["bn"].rstrip(":/.")
                sensor = ".".join(filter(None, [device, entry.get("n")]))
                value = base[f"b{label}"] + entry[label]
                records.append((_SENML_FIELDS, (time, sensor, value, device or "unnamed")))
    except (TypeError, AttributeError, OverflowError):
        raise MalformedError("a SenML name is not text, or a time or value no number") from None
    return records


def _opc_ua(network: dict[str, Any]) -> list[Record]:
    """OPC 10000-14: the values of each DataSetMessage, its time and who wrote it."""
    messages = network.get("Messages")
    messages = messages if type(messages) is list else [messages]
    check_size(len(messages), 1)
    records = []
    for message in messages:
        if type(message) is dict and type(payload := message.get("Payload")) is dict:
            header = network | message
            kept = {name: header[name] for name in _OPC_KEPT if name in header}
            values = {name: _data_value(field) for name, field in payload.items()}
            records += records_in(kept | {"Payload": values})
    return records


def _data_value(field: Any) -> Any:
    if type(field) is not dict:
        return field
    status = field.get("StatusCode", field.get("Status"))
    code = status.get("Code") if type(status) is dict else status
    name = "Body" if "Body" in field else "Value"
    value = None if type(code) is int and code & _OPC_BAD else field.get(name)
    if type(value) is dict and "Body" in value:  # a Variant, which also states its type
        value = value["Body"]
    return {name: value} | {key: field[key] for key in ["SourceTimestamp"] if key in field}
