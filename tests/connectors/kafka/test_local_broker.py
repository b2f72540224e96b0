"""`python -m deploy.broker`."""

import socket
import subprocess
import sys

import pytest

from deploy.broker import _free_ports, _is_free
from tests.support import ROOT, wait_for

pytestmark = [pytest.mark.broker, pytest.mark.usefixtures("broker")]
COMMAND = [sys.executable, "-m", "deploy.broker", "--port"]


def test_no_broker_outlives_its_parent(tmp_path):
    port = next(_free_ports())
    command = [*COMMAND, str(port), "--data", tmp_path]
    with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE, text=True) as parent:
        try:
            assert any(f"kafka://127.0.0.1:{port}/" in line for line in parent.stdout)
            assert not _is_free(port)
        finally:
            parent.kill()
    wait_for(lambda: _is_free(port))


def test_a_port_in_use_is_an_error():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        command = [*COMMAND, str(taken.getsockname()[1])]
        done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert (done.returncode, "is in use" in done.stderr) == (1, True)
