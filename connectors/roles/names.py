"""What the name of a column says. A path such as tags.device is judged by its last part."""

import re

from ordstream.connectors.values.times import PER_SECOND, words_of


def _words(*lines: str) -> frozenset[str]:
    return frozenset(" ".join(lines).split())


_TIME = _words(
    "time times timestamp timestamps datetime date elapsed unixtime zeit zeitstempel uhrzeit datum",
    "temps heure tiempo fecha hora tijd tid czas čas время дата 时间 時間 時刻 시간",
)
_OF_TIME = _words(
    "stamp unix posix epoch utc gmt local iso relative rel absolute abs formatted sample event",
    "system device host lsl since start in of day and string",
)
_NEAR_TIME = _words("epoch ts unix posix utc stamp clock created logged received taken uptime")
_SHORT_FOR_TIME = _words("t ts xvalue")
_CALENDAR = [
    _words("year yr yy yyyy jahr"),
    _words("month mon mo mm monat"),
    _words("day dy dd tag"),
    _words("hour hr hh stunde"),
    _words("minute min mn mm"),
    _words("second sec ss sekunde"),
]
_NUMBER = _words("id no nr num number")
_COUNTER = _words(
    "index idx sample samples record row rownames counter unnamed scan seq sequence",
    "recno recnum seqno seqnum rowid rownum lineno fcnt",
)
_COUNTED = _words("step tick frame packet package pkt line rec msg message entry cycle iteration")
_MAYBE_COUNTER = _NUMBER | _COUNTED | _words("n i k count cnt")
_REMARK = _words(
    "comment comments note notes remark remarks annotation annotations event events element",
    "elements label labels marker markers message description",
)
_LABEL = _words(
    "label labels class marker markers trigger annotation condition activity anomaly changepoint",
    "stimulus stim trial session target category stage phase event",
)
_QUALITY = _words("quality qc qf qa")
_DEVICE = _words("device dev node station subject participant patient site mote asset logger host")
_MAYBE_DEVICE = _words(
    "unit machine pump motor engine rig turbine meter room location sensor probe board gateway",
    "vehicle user plant inverter tank cell well source mac imei serial eui equipment client",
)
_SENSOR = _words(
    "sensor entity field name tag channel metric variable parameter signal series topic key item",
    "measurement point var",
)
_VALUE = _words("value val values state reading measurement wert messwert")
_QUANTITY = _words(
    "temp temperature pressure level flow position pos angle distance depth height speed volume",
    "energy power voltage current frequency freq ramp setpoint load force total bytes memory",
    "hz wh kwh",
)
_BRACKETS = re.compile(r"[(\[]([^)\]]*)[)\]]")


def last_part(name: str) -> str:
    parts = [part for part in name.split(".") if part and not part.isdecimal()]
    return parts[-1] if parts and " " not in name else name


def _own_words(name: str) -> set[str]:
    return set(words_of(last_part(name)))


def _is_one_of(name: str, vocabulary: frozenset[str], extras: frozenset[str] = frozenset()) -> bool:
    """The name is such a word, perhaps with `extras`, which can be joined to it as in deviceid."""
    words = words_of(last_part(name))
    joined = "".join(words)
    rest = {word for word in words if word not in extras}
    return (
        (bool(rest) and rest <= vocabulary)
        or any(
            joined.removesuffix(extra) in vocabulary for extra in extras if joined.endswith(extra)
        )
        or joined in vocabulary
    )


def names_time(name: str) -> bool:
    """It can mean nothing else: `Time (ms)`, but not `rise time`."""
    words = set(words_of(name))
    return bool(words & _TIME) and not words - _TIME - _OF_TIME - PER_SECOND.keys()


def abbreviates_time(name: str) -> bool:
    """`t`, `ts_utc`, `millis` or LabVIEW's `X_Value`; a capital T is more often a temperature."""
    words = words_of(name)
    rest = [word for word in words if word not in PER_SECOND]
    if not rest:
        return bool(words) and len(words[0]) > 1 and words[0] != "min"
    short = "".join(rest) in _SHORT_FOR_TIME or set(rest) - _OF_TIME == {"ts"}
    return short and name.strip() != "T"


def hints_time(name: str, unit: str = "") -> bool:
    words = words_of(name)
    in_seconds = any(text.lower() in PER_SECOND for text in [unit, *_BRACKETS.findall(name)])
    return (
        name.strip() in ("T", "s")
        or bool(_TIME.intersection(words))
        or (
            bool(_NEAR_TIME.intersection(words) or words[-1:] == ["at"])
            and not names_quantity(name)
        )
        or re.fullmatch(r"(?:t|[tT]ime)_?\d+", name) is not None
        or (in_seconds and words[:1] in (["x"], []))
    )


def without_time(name: str) -> list[str]:
    """The words that say whose time it is."""
    general = _TIME | _NEAR_TIME | _OF_TIME | PER_SECOND.keys() | {"t", "at"}
    return [word for word in words_of(name) if word not in general]


def names_calendar(name: str, place: int) -> bool:
    """It names the year (0), the month (1) and so on down to the second (5)."""
    return "".join(words_of(name)) in _CALENDAR[place]


def names_date_part(name: str) -> bool:
    return "".join(words_of(name)) in _words("year month day doy hour minute second weekday")


def names_counter(name: str) -> bool:
    """`Sample Index`, `Package Num`, or the `Unnamed: 0` and `__index_level_0__` of pandas."""
    words = _own_words(name)
    certain = words & _COUNTER or (words & _COUNTED and words & _NUMBER) or words == {"f", "cnt"}
    return bool(certain) and words <= _COUNTER | _MAYBE_COUNTER | {"0", "level", "f"}


def hints_counter(name: str) -> bool:
    words = _own_words(name)
    return words <= _MAYBE_COUNTER or bool(words & (_COUNTER | _NUMBER | _COUNTED))


def names_quantity(name: str) -> bool:
    """Something that is measured, or anything with a unit that is not one of time."""
    units = [unit for unit in _BRACKETS.findall(name) if unit.lower() not in PER_SECOND]
    return bool(units or set(words_of(name)) & _QUANTITY)


def names_id(name: str) -> bool:
    return words_of(name)[-1:] == ["id"]


def names_device(name: str) -> bool:
    """`device` or `pump_id`, but not `pump`, which can say whether the pump runs."""
    words, extras = _own_words(name), _NUMBER | {"name", "serial", "eui", "code"}
    bare = words <= _MAYBE_DEVICE and not words & extras
    return _is_one_of(name, _DEVICE, extras) or (
        _is_one_of(name, _MAYBE_DEVICE, extras) and not (bare and "".join(words) in _MAYBE_DEVICE)
    )


def hints_device(name: str) -> bool:
    return (
        names_id(name) or names_sensor(name) or bool(_own_words(name) & (_DEVICE | _MAYBE_DEVICE))
    )


def names_sensor(name: str) -> bool:
    return _is_one_of(name, _SENSOR, _NUMBER | {"name"})


def names_value(name: str) -> bool:
    return _is_one_of(name, _VALUE, _words("var tag sensor raw measured"))


def names_remark(name: str) -> bool:
    return "".join(words_of(name)) in _REMARK


def names_label(name: str) -> bool:
    return _is_one_of(name, _LABEL, _NUMBER | {"channel", "code", "is"})


def names_quality(name: str, others: frozenset[tuple[str, ...]] = frozenset()) -> bool:
    """`Quality`, or `TA_QC` where `others` has the words of TA; but not `air quality`."""
    words = words_of(last_part(name))
    judged = tuple(word for word in words if word not in _QUALITY)
    general = set(judged) <= {"code", "flag", "data", "opc", "detail", "value"}
    return len(judged) < len(words) and (general or judged in others)


def names_status(name: str) -> bool:
    """Beside a single value, this is its quality. Elsewhere it can be a signal."""
    return _is_one_of(name, _words("status flag flags valid validity"), _words("code"))
