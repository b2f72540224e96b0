"""Finding the channel that a user means."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence

from ordstream.connectors.errors import ConnectorError

_SIGNAL_TYPE = re.compile(r"(eeg|e[ck]g|eog|emg|meg|seeg|ecog|pol|resp|temp|sao2)[ _:.-]+(?=.)")
_REFERENCE = re.compile(r"(?<=.) ?[_:-] ?(ref\d?|le|ar|av|avg|car|[am][12]|a1a2|m1m2)$")
"""Common references only: `C3-P3` is no more `C3` than it is `P3`."""


def find_channel(wanted: str, signals: Sequence[str], others: Iterable[str] = ()) -> str:
    """Resolve a name, a 1-based number among `signals`, or a name's short form.

    Case and padding do not matter. `others` are further columns that can be chosen by name only.
    """
    names = list(dict.fromkeys([*signals, *others]))
    if wanted in names:
        return wanted
    plain = _plain(wanted)
    alike = [name for name in names if _plain(name) == plain]
    if not alike and not plain.isdecimal():
        alike = [name for name in names if plain in _short_forms(_plain(name))]
    if len(alike) == 1:
        return alike[0]
    if alike:
        raise ConnectorError(
            f"channel {wanted!r} could be {listed(alike)}. Spell it exactly, or give its number."
        )
    if wanted.strip().isdecimal() and len(wanted) < 10 and 1 <= int(wanted) <= len(signals):
        return signals[int(wanted) - 1]
    raise ConnectorError(
        f"there is no channel {wanted!r}. The channels are {listed(signals)}. "
        f"Give one of these names, or a number from 1 to {len(signals)}."
    )


def choose_channels(
    wanted: Sequence[str], signals: Sequence[str], others: Sequence[str] = ()
) -> tuple[str, ...]:
    """The distinct channels that `wanted` names, in its order; every signal if it is empty."""
    if not wanted:
        return tuple(signals)
    return tuple(dict.fromkeys(find_channel(name, signals, others) for name in wanted))


def distinct_names(labels: Iterable[str]) -> tuple[str, ...]:
    """Tell repeated labels apart: the second `EEG` becomes `EEG#2`."""
    labels = list(labels)
    taken = set(labels)
    seen: Counter[str] = Counter()
    names = []
    for label in labels:
        seen[label] += 1
        name = label
        if seen[label] > 1:
            while (name := f"{label}#{seen[label]}") in taken:
                seen[label] += 1
            taken.add(name)
        names.append(name)
    return tuple(names)


def listed(names: Sequence[str], most: int = 80) -> str:
    """Names for a message, cut short if there are very many."""
    shown = ", ".join(names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most} more"


def _plain(name: str) -> str:
    return name.strip().rstrip(". ").casefold()


def _short_forms(name: str) -> set[str]:
    """`fields.flow` is also `flow`, and `eeg c3-ref` is `c3-ref`, `eeg c3` and `c3`."""
    parts = name.rsplit(".", 8)
    forms = {".".join(parts[start:]) for start in range(len(parts))}
    forms |= {form[found.end() :] for form in forms if (found := _SIGNAL_TYPE.match(form))}
    return forms | {_REFERENCE.sub("", form) for form in forms}
