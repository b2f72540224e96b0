"""No container is started here. The files are validated, and their commands run as processes."""

import configparser
import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import urllib.request
from pathlib import Path

import pytest
import yaml
from prometheus_client.parser import text_string_to_metric_families

from deploy.broker_engines import VERSION
from ordstream.settings.dashboard import DashboardOptions
from tests.stream.runtime.cluster.rig import COMMAND, Worker
from tests.support import ROOT, csv_rows, unavailable, wait_for

DEPLOY = ROOT / "deploy"
SERVICES = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]
MANIFESTS = sorted((DEPLOY / "kubernetes").glob("*.yaml"))
TOKEN = "a-token"


def check(*command):
    if not shutil.which(command[0]):
        unavailable(f"{command[0]} is not installed")
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done


def containers():
    found = [each for path in MANIFESTS for each in yaml.safe_load_all(path.read_text())]
    pods = [each["spec"]["template"]["spec"] for each in found if "template" in each["spec"]]
    assert [pod["enableServiceLinks"] for pod in pods] == [False, False]
    return {each["name"]: each for pod in pods for each in pod["containers"]}


def test_the_compose_file_is_valid():
    schema = ["--builtin-schema", "vendor.compose-spec"]
    check(sys.executable, "-m", "check_jsonschema", *schema, DEPLOY / "compose.yaml")
    assert SERVICES["kafka"]["image"] == f"apache/kafka:{VERSION}"


def test_the_manifests_are_valid_and_run_the_commands_of_the_compose_file():
    done = check(sys.executable, "-m", "kubernetes_validate", "--strict", *MANIFESTS)
    assert done.stdout.count("passed for") == 4
    assert containers()["worker"]["args"] == SERVICES["worker-1"]["command"]
    assert containers()["dashboard"]["args"] == SERVICES["dashboard"]["command"]
    for container in containers().values():
        assert container["ports"][0]["containerPort"] == DashboardOptions.port


def test_prometheus_takes_its_config_and_each_rule_fires(tmp_path):
    copy = shutil.copytree(DEPLOY / "prometheus", tmp_path / "prometheus") / "prometheus.yml"
    (token := tmp_path / "token").write_text(TOKEN)
    copy.write_text(copy.read_text().replace("/run/secrets/token", str(token)))
    check("promtool", "check", "config", copy)
    check("promtool", "test", "rules", Path(__file__).with_name("rules_test.yml"))
    [targets] = yaml.safe_load(copy.read_text())["scrape_configs"][0]["static_configs"]
    workers = [name for name in SERVICES if name.startswith("worker")]
    assert targets["targets"] == [f"{name}:{DashboardOptions.port}" for name in workers]


def test_the_unit_is_valid(tmp_path):
    text = (DEPLOY / "ordstream.service").read_text()
    unit = tmp_path / "ordstream.service"
    unit.write_text(text.replace("/opt/ordstream/bin/ordstream", sys.executable))
    assert unit.name not in check("systemd-analyze", "verify", unit).stderr


def test_the_image_has_its_sources_and_its_build_command_runs():
    kept = re.findall(r"^!(.*)", (ROOT / ".dockerignore").read_text(), re.MULTILINE)
    assert all((ROOT / name).exists() for name in kept)
    assert {"stream", "operators", "connectors", "pyproject.toml"} <= set(kept)
    dockerfile = (DEPLOY / "Dockerfile").read_text()
    [command] = re.findall(r"(?ms)^RUN (ordstream .*) > /dev/null$", dockerfile)
    assert dockerfile.index("\nUSER 10001") < dockerfile.index(command)
    alias = f'ordstream() {{ {shlex.join(COMMAND)} "$@"; }}'
    rows = csv_rows(check("sh", "-c", f"{alias}; {command}").stdout)
    assert rows[-1]["sample"] == "8000"


@pytest.fixture
def start(broker, tmp_path):
    """Runs a command with the local broker, loopback and `tmp_path` in place of the real ones."""
    processes = []

    def local(text):
        text = text.replace("kafka:9092/", f"{broker.address()}/deploy-")
        return re.sub("/etc/ordstream|/var/lib/ordstream", str(tmp_path), text)

    def run(arguments):
        arguments = [local(each).replace("0.0.0.0", "127.0.0.1") for each in arguments]
        arguments += [] if arguments[0] == "send" else ["--port", "0"]
        log, environment = (
            tmp_path / f"{len(processes)}.log",
            os.environ | {"ORDSTREAM_TOKEN": TOKEN},
        )
        processes.append(Worker([*COMMAND, *arguments], log, cwd=tmp_path, env=environment))
        return processes[-1]

    (tmp_path / "pipeline.toml").write_text(local((DEPLOY / "pipeline.toml").read_text()))
    yield run
    for process in processes:
        process.kill()
        process.wait()


def fetch(process, path, token=TOKEN):
    [url] = wait_for(lambda: re.findall(r"http://127.0.0.1:\d+", process.log), 150)
    headers = {"Authorization": f"Bearer {token}"} if token else {}
    with urllib.request.urlopen(urllib.request.Request(url + path, headers=headers)) as answer:
        return answer.read().decode()


def metrics(process):
    families = text_string_to_metric_families(fetch(process, "/metrics"))
    return {sample.name: sample.value for family in families for sample in family.samples}


@pytest.mark.broker
def test_the_commands_of_the_compose_file_and_the_unit_work_together(broker, start):
    broker.create_topic(
        "deploy-samples", int(SERVICES["kafka"]["environment"]["KAFKA_NUM_PARTITIONS"])
    )
    commands = {name: each["command"] for name, each in SERVICES.items() if "command" in each}
    feeds = [start(commands.pop(name)) for name in ("feed-steady", "feed-changing")]
    *workers, page = map(start, commands.values())

    def shown():
        return json.loads(fetch(page, "/api/overview"))

    wait_for(lambda: [metrics(worker)["ordstream_streams"] for worker in workers] == [1, 1], 150)
    wait_for(lambda: metrics(page)["ordstream_streams"] == 2, 150)
    wait_for(lambda: any(a["kind"] == "change" for a in shown()["alerts"]["latest"]), 150)
    ruled = set(re.findall(r"ordstream_\w+", (DEPLOY / "prometheus/rules.yml").read_text()))
    assert ruled <= set(metrics(workers[0]))
    # A worker that joined late holds its stream before it has written a row.
    wait_for(lambda: all(metrics(worker)["ordstream_rows_total"] > 0 for worker in workers))
    for name, process in {"worker": workers[0], "dashboard": page}.items():
        probes = [probe for key, probe in containers()[name].items() if key.endswith("Probe")]
        answers = {(path := p["httpGet"]["path"]): fetch(process, path, None) for p in probes}
        assert answers == {"/healthz": "ok\n", "/readyz": "ok\n"}
    for process in (*workers, page):
        process.leave()

    unit = configparser.ConfigParser(interpolation=None)
    unit.read(DEPLOY / "ordstream.service")
    alone = start(shlex.split(unit["Service"]["ExecStart"])[1:])
    wait_for(lambda: metrics(alone)["ordstream_streams"] == 2, 150)
    assert ruled <= set(metrics(alone))
    for process in (alone, *feeds):
        process.leave()
