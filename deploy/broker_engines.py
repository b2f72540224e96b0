"""Two ways to run the broker's start script: in a container, or on this machine's Java."""

import fcntl
import os
import shutil
import signal
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Protocol

# 4.3.0 to 4.4.0 can lose transaction markers when a lone broker restarts (KAFKA-20734).
VERSION = "4.1.2"
_HERE = Path(__file__).resolve().parent
_CACHE = _HERE.parent / ".cache" / "kafka"
_COPY_JARS = "org.apache.maven.plugins:maven-dependency-plugin:3.8.1:copy-dependencies"
_DOCKER_SOCKET = Path("/var/run/docker.sock")


class BrokerUnavailableError(Exception):
    """This machine cannot run a broker. The message says what it lacks."""


class Engine(Protocol):
    bind: str
    """The address that listeners bind to, as the broker sees it."""

    def launch(self, script: Path, ports: Sequence[int]) -> None: ...

    def running(self) -> bool: ...

    def send(self, how: signal.Signals) -> None:
        """Signal the broker, if it runs."""

    def end(self, how: signal.Signals) -> None:
        """Signal the broker, if it runs, and wait until it is gone."""


def choose_engine() -> Engine:
    """Docker where an engine answers, unless ORDSTREAM_BROKER is `java`."""
    if os.environ.get("ORDSTREAM_BROKER") != "java" and _docker_answers():
        return ContainerEngine()
    return JavaEngine()


def _docker_answers() -> bool:
    if not (os.environ.get("DOCKER_HOST") or _DOCKER_SOCKET.exists()):
        return False
    try:
        import docker  # type: ignore[import-untyped]

        return bool(docker.from_env(timeout=3).ping())
    except Exception:  # no library, no permission or no answer: Java will do
        return False


class JavaEngine:
    bind = "127.0.0.1"

    def __init__(self) -> None:
        self._jars = _jars()
        self._broker: subprocess.Popen[bytes] | None = None

    def launch(self, script: Path, ports: Sequence[int]) -> None:
        environment = {**os.environ, "CLASSPATH": f"{self._jars}/*"}
        self._broker = subprocess.Popen(
            ["sh", script], stdin=subprocess.DEVNULL, env=environment, start_new_session=True
        )
        # The pipe closes however this process ends, so no broker outlives it.
        self._watchdog = subprocess.Popen(
            ["sh", "-c", 'read -r _; kill -9 "-$0"', str(self._broker.pid)],
            stdin=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )

    def running(self) -> bool:
        return self._broker is not None and self._broker.poll() is None

    def send(self, how: signal.Signals) -> None:
        if self._broker and self.running():
            os.killpg(self._broker.pid, how)

    def end(self, how: signal.Signals) -> None:
        if self._broker is None:
            return
        self.send(how)
        self._broker.wait()
        self._watchdog.kill()
        self._watchdog.communicate()
        self._broker = None


class ContainerEngine:
    bind = "0.0.0.0"
    """Inside the container. Its ports are published on loopback only."""

    def __init__(self) -> None:
        self._container: Any = None

    def launch(self, script: Path, ports: Sequence[int]) -> None:
        from testcontainers.core.container import DockerContainer

        container: Any = DockerContainer(
            f"apache/kafka:{VERSION}", entrypoint=["sh", str(script)], user=str(os.getuid())
        )
        container.with_env("CLASSPATH", "/opt/kafka/libs/*")
        container.with_volume_mapping(script.parent, str(script.parent), "rw")
        # with_bind_ports would publish them on every interface.
        container.ports = {str(port): ("127.0.0.1", port) for port in ports}
        self._container = container.start()

    def running(self) -> bool:
        if self._container is None:
            return False
        wrapped = self._container.get_wrapped_container()
        wrapped.reload()
        return wrapped.status in ("created", "running")

    def send(self, how: signal.Signals) -> None:
        if self.running():
            self._container.get_wrapped_container().kill(how.name)

    def end(self, how: signal.Signals) -> None:
        if self._container is None:
            return
        self.send(how)
        self._container.get_wrapped_container().wait()
        self._container.stop()
        self._container = None


def _jars() -> Path:
    """The folder of Kafka's jars, fetched on first use. It appears whole or not at all."""
    _require("java")
    jars = _CACHE / VERSION
    if not jars.is_dir():
        _CACHE.mkdir(parents=True, exist_ok=True)
        with (_CACHE / "lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not jars.is_dir():
                _fetch(jars)
    return jars


def _fetch(jars: Path) -> None:
    _require("mvn")
    with tempfile.TemporaryDirectory(dir=_CACHE) as scratch:
        partial = Path(scratch, "jars")
        command = ["mvn", "--batch-mode", "--quiet", "--file", str(_HERE / "broker.pom.xml")]
        settings = [f"-Dkafka.version={VERSION}", f"-DoutputDirectory={partial}"]
        done = subprocess.run(
            [*command, *settings, "-DincludeScope=runtime", _COPY_JARS],
            capture_output=True,
            text=True,
        )
        if done.returncode:
            raise BrokerUnavailableError(
                f"Maven could not fetch Kafka {VERSION}:\n{done.stdout[:2000]}{done.stderr[:2000]}"
            )
        partial.rename(jars)


def _require(program: str) -> None:
    if shutil.which(program) is None:
        raise BrokerUnavailableError(
            f"the broker needs Docker, or else Java 17 and Maven, and there is no `{program}`."
        )
