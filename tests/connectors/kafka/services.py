"""Mocks on loopback: any JSON service, and an OAuth server that issues unsigned tokens."""

import base64
import json
import threading
import time
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from ordstream.connectors.kafka.options import KafkaOptions


@contextmanager
def serving(answer):
    """`answer(path, headers, body)` returns a status and an object. Yields the address."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            status, found = answer(self.path, self.headers, body)
            self.send_response(status)
            self.send_header("Content-Type", "application/json")
            self.end_headers()
            self.wfile.write(json.dumps(found).encode())

        do_POST = do_GET  # noqa: N815

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()


def basic(user, password):
    return "Basic " + base64.b64encode(f"{user}:{password}".encode()).decode()


@contextmanager
def issuing(life=600):
    """Yields the options that log in, and the list of the requests' bodies."""
    requests = []

    def answer(_, headers, body):
        requests.append(body)
        if headers["Authorization"] != basic("app", "sesame"):
            return 401, {"error": "invalid_client"}
        parts = [{"alg": "none"}, {"sub": "app", "exp": int(time.time() + life)}]
        texts = [base64.urlsafe_b64encode(json.dumps(part).encode()).decode() for part in parts]
        token = ".".join([*texts, ""]).replace("=", "")
        return 200, {"access_token": token, "token_type": "Bearer", "expires_in": life}

    with serving(answer) as url:
        login = {"kafka_username": "app", "kafka_password": "sesame", "kafka_scope": "kafka"}
        more = {"kafka_token_url": f"{url}/token", "kafka_extensions": "logicalCluster=lkc-1"}
        yield KafkaOptions(kafka_mechanism="OAUTHBEARER", **login, **more), requests
