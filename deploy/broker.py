"""A single-node Apache Kafka on loopback, for trying things out, tests and benchmarks.

python -m deploy.broker [--port 9092] [--data FOLDER]
"""

import argparse
import contextlib
import logging
import random
import secrets
import shlex
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, Self

from kafka import KafkaAdminClient
from kafka.errors import KafkaError

from deploy.broker_engines import VERSION, BrokerUnavailableError, choose_engine

HOST = "127.0.0.1"
_START_SECONDS = 180
_SECURE_PROTOCOLS = ("SASL_PLAINTEXT", "SASL_SSL", "SSL")
_JAVA = (
    "java -Xmx512m -XX:+UseSerialGC -XX:TieredStopAtLevel=1 -XX:-UsePerfData "
    "-Djava.net.preferIPv4Stack=true -Dorg.slf4j.simpleLogger.defaultLogLevel=warn"
)
_SINGLE_NODE = {
    "process.roles": "broker,controller",
    "node.id": 1,
    "controller.listener.names": "CONTROLLER",
    "inter.broker.listener.name": "PLAINTEXT",
    "offsets.topic.replication.factor": 1,
    "offsets.topic.num.partitions": 1,
    "transaction.state.log.replication.factor": 1,
    "transaction.state.log.min.isr": 1,
    "transaction.state.log.num.partitions": 1,
    "transaction.abort.timed.out.transaction.cleanup.interval.ms": 1000,
    "share.coordinator.state.topic.replication.factor": 1,
    "share.coordinator.state.topic.min.isr": 1,
    "group.initial.rebalance.delay.ms": 0,
    "log.cleaner.dedupe.buffer.size": 8 << 20,
    "num.io.threads": 4,
    "num.network.threads": 2,
    # A broker that was killed can come back only when its old session has run out.
    "broker.heartbeat.interval.ms": 500,
    "broker.session.timeout.ms": 4000,
}


class Broker:
    """Use it in a `with` block. Without `folder`, its data goes when the block ends.

    `secure` adds a listener for each of SASL_PLAINTEXT, SASL_SSL and SSL. They take `username` and
    `password` (PLAIN or SCRAM-SHA-512), an unsigned OAuth token, or `certificate` and `key`.
    """

    def __init__(
        self,
        port: int | None = None,
        folder: Path | None = None,
        secure: bool = False,
        settings: Mapping[str, object] | None = None,
    ) -> None:
        self._engine = choose_engine()
        self._temporary = folder is None
        self.folder = Path(folder or tempfile.mkdtemp(prefix="ordstream-kafka-")).resolve()
        self.username, self.password = "ordstream", secrets.token_hex(12)
        self.certificate, self.key = self.folder / "certificate.pem", self.folder / "key.pem"
        self._secure, self.settings = secure, dict(settings or {})
        listeners = ["PLAINTEXT", "CONTROLLER", *(_SECURE_PROTOCOLS if secure else ())]
        self._ports = dict(zip(listeners, _free_ports(), strict=False))
        if port is not None:
            self._ports["PLAINTEXT"] = port

    def __enter__(self) -> Self:
        try:
            self.start()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        if self._temporary:
            self.kill()
            shutil.rmtree(self.folder, ignore_errors=True)
        else:
            self.stop()

    def address(self, protocol: str = "PLAINTEXT") -> str:
        return f"{HOST}:{self._ports[protocol]}"

    def url(self, topic: str, protocol: str = "PLAINTEXT") -> str:
        return f"kafka://{self.address(protocol)}/{topic}"

    def start(self) -> None:
        """Start, on the data of earlier starts, and return when clients are served."""
        self.launch()
        self.await_service()

    def launch(self) -> None:
        if not _is_free(port := self._ports["PLAINTEXT"]):
            raise BrokerUnavailableError(f"port {port} is in use. Is a broker running already?")
        self.folder.mkdir(parents=True, exist_ok=True)
        (self.folder / "server.properties").write_text(
            "".join(f"{name}={value}\n" for name, value in self._properties().items())
        )
        (self.folder / "start.sh").write_text(self._script())
        self._engine.launch(self.folder / "start.sh", list(self._ports.values()))

    def await_service(self) -> None:
        deadline = time.monotonic() + _START_SECONDS
        while not self._serves():
            if not self.running() or time.monotonic() > deadline:
                log = (self.folder / "broker.log").read_text(errors="replace")
                raise BrokerUnavailableError(f"the broker did not start:\n{log[-3000:]}")
            time.sleep(0.1)

    def running(self) -> bool:
        return self._engine.running()

    def stop(self) -> None:
        self._engine.end(signal.SIGTERM)

    def kill(self) -> None:
        self._engine.end(signal.SIGKILL)

    def freeze(self) -> None:
        """Its connections stay open, and nothing answers on them."""
        self._engine.send(signal.SIGSTOP)

    def thaw(self) -> None:
        self._engine.send(signal.SIGCONT)

    def restart(self) -> None:
        self.stop()
        self.start()

    def admin(self) -> contextlib.closing[Any]:
        """A `KafkaAdminClient`, for a `with` block."""
        return contextlib.closing(KafkaAdminClient(bootstrap_servers=self.address()))

    def create_topic(
        self, name: str | None = None, partitions: int = 1, config: Mapping[str, str] | None = None
    ) -> str:
        """Create a topic, by default with a new name, and return the name."""
        name = name or f"topic-{secrets.token_hex(6)}"
        copies = self.settings.get("default.replication.factor", 1)
        details = {"num_partitions": partitions, "replication_factor": copies}
        with self.admin() as admin:
            admin.create_topics({name: details | {"configs": config or {}}}, wait_for_metadata=True)
        return name

    def _serves(self) -> bool:
        try:
            socket.create_connection((HOST, self._ports["PLAINTEXT"]), timeout=1).close()
            KafkaAdminClient(bootstrap_servers=self.address(), bootstrap_timeout_ms=5000).close()
        except (OSError, KafkaError):
            return False
        return True

    def _script(self) -> str:
        scram = f"SCRAM-SHA-512=[name={self.username},password={self.password}]"
        users = f" --add-scram {shlex.quote(scram)}" if self._secure else ""
        alone = "" if "controller.quorum.voters" in self.settings else "--standalone "
        return (
            f"set -e\ncd {shlex.quote(str(self.folder))}\nexec >broker.log 2>&1\n"
            f"[ -f data/meta.properties ] || {_JAVA} kafka.tools.StorageTool format {alone}"
            f"--cluster-id b3Jkc3RyZWFtLWJyb2tlcg --config server.properties{users}\n"
            f"exec {_JAVA} kafka.Kafka server.properties\n"
        )

    def _properties(self) -> dict[str, object]:
        ports = self._ports.items()
        return {
            **_SINGLE_NODE,
            "log.dirs": "data",
            "listeners": ",".join(f"{name}://{self._engine.bind}:{port}" for name, port in ports),
            "advertised.listeners": ",".join(f"{name}://{HOST}:{port}" for name, port in ports),
            "listener.security.protocol.map": ",".join(
                f"{name}:{name.replace('CONTROLLER', 'PLAINTEXT')}" for name in self._ports
            ),
            "controller.quorum.bootstrap.servers": self.address("CONTROLLER"),
            **(self._security() if self._secure else {}),
            **self.settings,
        }

    def _security(self) -> dict[str, object]:
        if not self.certificate.exists():
            self._make_certificate()
        modules = "org.apache.kafka.common.security"
        logins = {
            "plain": f'plain.PlainLoginModule required user_{self.username}="{self.password}"',
            "scram-sha-512": "scram.ScramLoginModule required",
            "oauthbearer": "oauthbearer.OAuthBearerLoginModule required",
        }
        return {
            "sasl.enabled.mechanisms": ",".join(logins).upper(),
            **{
                f"listener.name.{listener}.{mechanism}.sasl.jaas.config": f"{modules}.{login};"
                for listener in ("sasl_plaintext", "sasl_ssl")
                for mechanism, login in logins.items()
            },
            "ssl.keystore.type": "PEM",
            "ssl.keystore.location": "keystore.pem",
            "ssl.truststore.type": "PEM",
            "ssl.truststore.location": self.certificate.name,
            "listener.name.ssl.ssl.client.auth": "required",
        }

    def _make_certificate(self) -> None:
        """One self-signed certificate serves as authority, broker and client."""
        request = (
            "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 30 "
            f"-subj /CN=localhost -addext subjectAltName=DNS:localhost,IP:{HOST}"
        )
        files = ["-keyout", str(self.key), "-out", str(self.certificate)]
        subprocess.run([*request.split(), *files], check=True, capture_output=True)
        keystore = self.key.read_text() + self.certificate.read_text()
        (self.folder / "keystore.pem").write_text(keystore)


def _free_ports() -> Iterator[int]:
    """From below the range of outgoing connections, which could take one during a restart."""
    return filter(_is_free, random.SystemRandom().sample(range(20000, 32000), 200))


def _is_free(port: int) -> bool:
    try:
        socket.create_server((HOST, port)).close()
    except OSError:
        return False
    return True


def main() -> None:
    parser = argparse.ArgumentParser(description="Run a Kafka broker on loopback until Ctrl-C.")
    parser.add_argument("--port", type=int, default=9092)
    parser.add_argument("--data", type=Path, help="keep the topics in this folder")
    arguments = parser.parse_args()
    logging.getLogger("kafka").setLevel(logging.CRITICAL)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    print(f"Starting Kafka {VERSION}. The first start downloads it.", flush=True)
    try:
        with Broker(arguments.port, arguments.data) as broker:
            print(f"Ready: {broker.url('TOPIC')}. Ctrl-C stops it.", flush=True)
            while broker.running():
                time.sleep(0.5)
            sys.exit("The broker has stopped by itself.")
    except BrokerUnavailableError as error:
        sys.exit(f"Error: {error}")
    except KeyboardInterrupt:
        pass


if __name__ == "__main__":
    main()
