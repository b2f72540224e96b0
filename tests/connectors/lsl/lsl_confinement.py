"""LSL multicasts by default, so tests start it only where there is no network but loopback."""

import fcntl
import os
import shutil
import socket
import struct
import subprocess
from functools import cache

from tests.support import unavailable

CONFIG = """\
[ports]
IPv6 = disable
[multicast]
ResolveScope = machine
MachineAddresses = {127.0.0.1}
ListenAddress = 127.0.0.1
Interfaces = {127.0.0.1}
[lab]
KnownPeers = {127.0.0.1}
"""
SET_INTERFACE_FLAGS, UP = 0x8914, 1


@cache
def namespace_command():
    """What runs a command in a network namespace of its own."""
    for command in (["unshare", "-n"], ["unshare", "-rn"]):
        if (
            shutil.which("unshare")
            and not subprocess.run([*command, "true"], capture_output=True).returncode
        ):
            return command
    return unavailable("LSL is tested only inside a network namespace, and unshare cannot make one")


def confine(folder):
    """Call this inside the namespace, before pylsl is imported."""
    assert [name for _, name in socket.if_nameindex()] == ["lo"], "this is not a bare namespace"
    with socket.socket() as control:
        fcntl.ioctl(control, SET_INTERFACE_FLAGS, struct.pack("16sH22x", b"lo", UP))
    (folder / "lsl_api.cfg").write_text(CONFIG)
    os.environ["LSLAPICFG"] = str(folder / "lsl_api.cfg")
