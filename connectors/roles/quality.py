"""What a historian's quality says about the value beside it."""

OPC_GOOD = "192"
"""Where this code occurs, the codes are those of OPC DA. Elsewhere 0 is as often good as bad."""
_OPC_UNCERTAIN = 64


def is_bad(quality: str, opc_codes: bool) -> bool:
    if quality.isdecimal():
        return opc_codes and len(quality) < 4 and int(quality) < _OPC_UNCERTAIN
    return quality.lower().startswith(("bad", "invalid"))
