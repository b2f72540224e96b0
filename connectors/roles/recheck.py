"""Checking a decision that had to be made early against one made from more rows."""

import shlex
from collections.abc import Collection

from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.roles.codes import doubt
from ordstream.connectors.roles.decision import Role, Roles, Shape

_TOO_LATE = "which its first rows did not show"


def recheck(early: Roles, informed: Roles, where: str, stated: Collection[float]) -> list[str]:
    """Raises ConnectorError if the results so far mean nothing; returns warnings otherwise."""

    def option(indices: tuple[int, ...]) -> str:
        return shlex.quote(",".join(informed.names[index] for index in indices))

    if informed.stream and informed.stream != early.stream:
        raise ConnectorError(
            f"{where} holds several devices, {_TOO_LATE}. Give --stream-column "
            f"{option(informed.stream)}, or --stream-column none if all rows are one series."
        )
    if not {*informed.sensor} <= {*early.sensor}:
        raise ConnectorError(
            f"{where} holds one reading a row, {_TOO_LATE}. Give --sensor-column "
            f"{option(informed.sensor)}, or --sensor-column none if each row is a sample."
        )
    if informed.own_times and not early.own_times:
        raise ConnectorError(
            f"{where} has time columns that differ, {_TOO_LATE}. Read it from a file, or give "
            f"--time-column {option(early.time)} to pair the channels by row."
        )
    warnings = []
    if informed.shape is Shape.SPARSE and early.shape is Shape.WIDE:
        warnings.append("the signals report in different rows, so they need --align STEP.")
    for index in early.signals:
        role, name = informed.columns[index].role, shlex.quote(early.names[index])
        if role is not Role.SIGNAL:
            remedy = f"--time-column {name}" if role is Role.TIME else f"--exclude {name}"
            warnings.append(
                f"{name} is read as a signal, but later rows suggest another role ({role}). "
                f"If it is none, give {remedy}."
            )
    for index, found in informed.codes.items():
        warnings += (doubt(code, informed.names[index]) for code in found if code not in stated)
    same = informed.columns == early.columns and not informed.codes
    return [*warnings, *(informed.warnings if same else ())]
