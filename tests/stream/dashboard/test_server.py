"""Who is let in, how the server starts and stops, and what its probes say."""

import base64
import logging
import socket
from urllib.parse import urlsplit

import pytest

from ordstream.connectors.errors import ConnectorError
from ordstream.settings.dashboard import DashboardOptions
from tests.stream.dashboard.support import all_pairs, ask, get, give, rows_of
from tests.support import invoke

GUARDED = ["/", "/static/js/live.js", "/api/overview", "/api/fleet", "/metrics"]
TOKEN = "correct-horse"


def statuses(dashboard, **headers):
    return {get(dashboard.url, path, **headers).status for path in GUARDED}


def basic(credentials):
    return f"Basic {base64.b64encode(credentials.encode()).decode()}"


def test_without_a_token_only_loopback_names_are_served(served):
    dashboard = served()
    assert urlsplit(dashboard.url).hostname == "127.0.0.1"
    for host in ("localhost", "LOCALHOST:9000", "127.0.0.1:80", "[::1]:8765"):
        assert statuses(dashboard, Host=host) == {200}, host
    for host in ("example.test", "localhost.example.test", "127.0.0.1.example.test:80", ""):
        assert statuses(dashboard, Host=host) == {403}, host
    assert get(dashboard.url, "/healthz", Host="pod.test:8765").status == 200


def test_a_token_guards_everything_but_the_probe_and_is_never_shown(served, caplog):
    caplog.set_level(logging.INFO)
    dashboard = served(token=f"{TOKEN}\n")
    for right in (f"Bearer {TOKEN}", basic(f"anyone:{TOKEN}")):
        assert statuses(dashboard, Authorization=right, Host="monitor.test") == {200}
    for wrong in ("", "Bearer", f"Bearer {TOKEN}x", "Bearer é", "Basic é", basic(f"{TOKEN}:")):
        assert statuses(dashboard, Authorization=wrong) == {401}, wrong
    assert get(dashboard.url, "/healthz").text == "ok\n"
    assert dashboard.url in caplog.text
    assert TOKEN not in caplog.text + repr(DashboardOptions(token=TOKEN))


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "", "192.0.2.1", "monitor.test"])
def test_other_addresses_need_a_token(served, monkeypatch, host):
    asked, listen = [], socket.create_server

    def listen_on_loopback(address, family):
        asked.append(address[0])
        return listen(("127.0.0.1", 0))

    monkeypatch.setattr(socket, "create_server", listen_on_loopback)
    for token in (None, " "):
        with pytest.raises(ConnectorError, match="ORDSTREAM_TOKEN"):
            served(host=host, token=token)
    assert asked == []
    assert statuses(served(host=host, token=TOKEN)) == {401}
    assert asked == [host]


def test_a_port_that_cannot_be_had_is_named(served):
    for port in (urlsplit(served().url).port, 70000):
        done = invoke("run", "henon:?samples=2000", "--dashboard", "--port", port, expect=2)
        assert "--port" in done.stderr
        assert str(port) in done.stderr


def test_metrics_alone_serve_no_page(served):
    dashboard = served(dashboard=False, metrics=True)
    paths = ["/metrics", "/healthz", "/", "/api/overview"]
    assert [get(dashboard.url, path).status for path in paths] == [200, 200, 404, 404]


def test_the_page_may_load_nothing_from_elsewhere(served):
    policy = get(served().url, "/").headers["Content-Security-Policy"]
    sources = {word for directive in policy.split(";") for word in directive.split()[1:]}
    assert policy.startswith("default-src 'none'")
    assert sources == {"'none'", "'self'", "'script'"}


def test_bad_queries_are_refused(served):
    dashboard = served()
    give(dashboard, rows_of("s", [10]))
    for path in ("/api/overview?at=soon", "/api/pair?stream=s"):
        assert get(dashboard.url, path).status == 400
    shape = ask(dashboard, "overview")["shape"]["key"]
    for stream, key, pair in (("s", shape, 1), ("s", shape, -1), ("s", "old", 0), ("t", shape, 0)):
        assert ask(dashboard, "pair", stream=stream, shape=key, pair=pair) is None


def test_a_browser_that_stops_reading_holds_up_nothing(served, caplog):
    dashboard, pairs = served(), all_pairs(200)
    port = urlsplit(dashboard.url).port
    give(dashboard, rows_of("s", [1], pairs))
    with socket.socket() as stuck:
        stuck.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
        stuck.connect(("127.0.0.1", port))
        stuck.sendall(b"GET /api/overview HTTP/1.1\r\nHost: localhost\r\n\r\n" * 100)
        assert stuck.recv(12) == b"HTTP/1.1 200"
        for sample in range(2, 100):
            give(dashboard, rows_of("s", [sample], pairs))
        assert ask(dashboard, "overview")["matrix"]["sample"] == 99
        dashboard.close()
        assert get(served(port=port).url, "/healthz").status == 200
    assert [record for record in caplog.records if record.levelno >= logging.WARNING] == []
