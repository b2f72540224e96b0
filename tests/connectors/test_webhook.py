import json
import socket
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.webhook import sink as webhook
from ordstream.connectors.webhook.sink import WebhookSink
from tests.support import invoke, wait_for

AT_ONCE = (0, 0)


class Receiver(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        self.server.seen.append((self.path, self.headers, json.loads(body or "null")))
        self.server.answering.wait()
        status = self.server.statuses.pop(0) if self.server.statuses else 204
        if status == "garbage":
            self.wfile.write(f"{self.path}\r\n".encode())
            return
        self.send_response(status)
        self.send_header("Location", "/elsewhere")
        self.end_headers()

    def do_GET(self):
        self.do_POST()

    def log_message(self, *_):
        pass


@pytest.fixture(autouse=True)
def no_proxy(monkeypatch):
    monkeypatch.setenv("no_proxy", "*")


@pytest.fixture
def server():
    with ThreadingHTTPServer(("127.0.0.1", 0), Receiver) as server:
        server.seen, server.statuses, server.answering = [], [], threading.Event()
        server.answering.set()
        server.url = f"http://me:p%40secret@127.0.0.1:{server.server_port}/sécret?key=secret"
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.answering.set()
        server.shutdown()


def send(url, *numbers):
    sink = WebhookSink(url, AT_ONCE)
    for number in numbers:
        sink.write({"number": number})
    sink.close()


def numbers(server):
    return [body["number"] for _, _, body in server.seen]


def test_a_run_posts_what_it_writes_to_a_file(server, tmp_path):
    source, file = "henon:?coupling=0,1&every=7000&samples=17000", tmp_path / "alerts.jsonl"
    invoke("run", source, "--alerts", server.url, "--alerts", file)
    written = [json.loads(line) for line in file.read_text().splitlines()]
    assert [body for _, _, body in server.seen] == written != []
    path, headers, _ = server.seen[0]
    assert path == "/s%C3%A9cret?key=secret"
    assert headers["Authorization"] == "Basic bWU6cEBzZWNyZXQ="
    assert headers["Content-Type"] == "application/json"


def test_passing_faults_are_retried_in_order_under_one_key(server, caplog):
    server.statuses = [503, 429]
    send(server.url, 1, 2)
    assert numbers(server) == [1, 1, 1, 2]
    assert len({headers["Idempotency-Key"] for _, headers, _ in server.seen}) == 2
    assert not caplog.text


@pytest.mark.parametrize(
    ("statuses", "cause"),
    [
        ([500] * 3, "answered 500"),
        (["garbage"] * 3, "connection failed"),
        ([404], "answered 404"),
        ([302], "redirects are not followed"),
        ([307], "redirects are not followed"),
    ],
)
def test_it_gives_up_on_an_event_goes_on_and_tells_no_secret(server, caplog, statuses, cause):
    server.statuses = list(statuses)
    send(server.url, 1, 2)
    assert numbers(server) == [1] * len(statuses) + [2]
    assert cause in caplog.text
    assert "cret" not in caplog.text


def test_a_server_that_is_down_is_a_warning(caplog):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        send(f"http://127.0.0.1:{closed.getsockname()[1]}/secret", 1, 2)
    assert "refused" in caplog.text
    assert caplog.messages[-1].endswith(": 2.")
    assert "secret" not in caplog.text


def test_a_server_that_hangs_blocks_nothing_and_the_newest_events_are_kept(
    server, caplog, monkeypatch
):
    monkeypatch.setattr(webhook, "MOST_WAITING", 3)
    server.answering.clear()
    sink = WebhookSink(server.url, AT_ONCE)
    sink.write({"number": 0})
    wait_for(lambda: server.seen)
    for number in range(1, 10):
        sink.write({"number": number})
        sink.commit()
    server.answering.set()
    sink.close()
    assert numbers(server) == [0, 7, 8, 9]
    assert caplog.messages[-1].endswith(": 6.")


def test_closing_does_not_wait_for_ever(server, caplog, monkeypatch):
    monkeypatch.setattr(webhook, "_CLOSING_SECONDS", 0.1)
    server.answering.clear()
    send(server.url, 1, 2)
    assert caplog.messages[-1].endswith(": 2.")


@pytest.mark.parametrize(
    "url", ["http:///secret", "https://me:secret/x@127.0.0.1/", "http://[secret", "http://a secret"]
)
def test_a_bad_url_is_refused_without_being_shown(url):
    with pytest.raises(ConnectorError, match="no valid host") as error:
        WebhookSink(url)
    assert "secret" not in str(error.value)
