"""Addresses, TLS, SASL, and the errors when they are wrong."""

import contextlib
import socket
import subprocess
import time
from dataclasses import replace
from types import SimpleNamespace

import pytest
from confluent_kafka.admin import AdminClient
from quixstreams.kafka.configuration import ConnectionConfig

from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.kafka import connection
from ordstream.connectors.kafka.address import parse_address
from ordstream.connectors.kafka.oauth import Tokens
from ordstream.connectors.kafka.options import KafkaOptions
from ordstream.connectors.kafka.security import security_settings
from ordstream.connectors.kafka.stretch import parse_stretch
from ordstream.connectors.options import ConnectorOptions
from ordstream.connectors.payloads import Block, Layout
from ordstream.connectors.registry import open_sample_sink
from tests.connectors.kafka.formats import noise
from tests.connectors.kafka.services import issuing
from tests.support import read_items, read_samples

OAUTH = {"kafka_mechanism": "OAUTHBEARER", "kafka_username": "app", "kafka_password": "hunter2"}


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(connection, "START_SECONDS", 1.0)


def options_for(broker, protocol, **changes):
    settings = {}
    if "SASL" in protocol:
        settings |= {"kafka_username": broker.username, "kafka_password": broker.password}
    if "SSL" in protocol:
        settings |= {"kafka_ca_file": str(broker.certificate)}
    if protocol == "SSL":
        settings |= {"kafka_cert_file": str(broker.certificate), "kafka_key_file": str(broker.key)}
    return KafkaOptions(**settings | changes)


def assert_round_trip(address, kafka):
    with contextlib.closing(open_sample_sink(address, ConnectorOptions(kafka=kafka))) as sink:
        sink.write(Block("s", Layout(("a", "b")), noise(100_000)))
    assert (read_samples(f"{address}?until=end", kafka=kafka)[1] == noise(100_000)).all()


@pytest.mark.broker
@pytest.mark.parametrize(
    ("protocol", "mechanism"), [("SASL_PLAINTEXT", "PLAIN"), ("SASL_SSL", "SCRAM-SHA-512")]
)
def test_sasl(broker, topic, protocol, mechanism):
    kafka = options_for(broker, protocol, kafka_mechanism=mechanism)
    assert_round_trip(broker.url(topic, protocol), kafka)
    assert broker.password not in repr(kafka)


@pytest.mark.broker
def test_oauth_with_both_clients(broker, topic):
    address = broker.url(topic, "SASL_PLAINTEXT")
    with issuing() as (kafka, requests):
        assert_round_trip(address, kafka)
        assert requests == [b"grant_type=client_credentials&scope=kafka"] * 2
        access = {"bootstrap.servers": broker.address("SASL_PLAINTEXT")} | security_settings(kafka)
        settings = ConnectionConfig.from_librdkafka_dict(access).as_librdkafka_dict()
        assert topic in AdminClient(settings).list_topics(timeout=30).topics
        with pytest.raises(ConnectorError, match=r"cannot get a token.* 401") as raised:
            read_items(address, kafka=replace(kafka, kafka_password="hunter2"))
        assert "hunter2" not in str(raised.value)
    with issuing(life=-60) as (kafka, _), pytest.raises(ConnectorError, match="refused"):
        read_items(address, kafka=kafka)


def test_a_token_is_renewed_before_it_expires(monkeypatch):
    with issuing(life=600) as (kafka, requests):
        tokens, now = Tokens(security_settings(kafka)), time.monotonic()
        for later, fetched in [(200, 1), (400, 2)]:
            clock = SimpleNamespace(monotonic=lambda later=later: now + later)
            monkeypatch.setattr("ordstream.connectors.kafka.oauth.time", clock)
            assert tokens.token()
            assert len(requests) == fetched
    assert tokens.extensions() == {"logicalCluster": "lkc-1"}


@pytest.mark.broker
def test_a_client_certificate_with_an_encrypted_key(broker, topic, tmp_path):
    key = str(tmp_path / "key.pem")
    encrypt = ["openssl", "pkey", "-aes256", "-passout", "pass:sesame", "-in", broker.key]
    subprocess.run([*encrypt, "-out", key], check=True)
    address = broker.url(topic, "SSL")
    with pytest.raises(ConnectorError, match="KEY_PASSWORD"):
        read_items(address, kafka=options_for(broker, "SSL", kafka_key_file=key))
    kafka = options_for(broker, "SSL", kafka_key_file=key, kafka_key_password="sesame")
    assert_round_trip(address, kafka)


@pytest.mark.broker
@pytest.mark.usefixtures("impatient")
@pytest.mark.parametrize(
    ("port", "client", "changes", "cause"),
    [
        ("SASL_PLAINTEXT", "SASL", {"kafka_password": "hunter2"}, "refused the user or password"),
        ("SASL_PLAINTEXT", "SASL", {"kafka_mechanism": "SCRAM-SHA-256"}, "SASL mechanism"),
        ("SASL_PLAINTEXT", "PLAINTEXT", {}, "a user and password"),
        ("SSL", "PLAINTEXT", {}, "wants TLS"),
        ("SSL", "PLAINTEXT", {"kafka_tls": True}, "not trusted"),
        ("PLAINTEXT", "SSL", {}, "speaks TLS"),
        ("PLAINTEXT", "SASL", {}, "does not use SASL"),
    ],
)
def test_wrong_security_settings_are_named(broker, port, client, changes, cause):
    kafka = options_for(broker, client, **changes)
    with pytest.raises(ConnectorError, match=cause) as raised:
        read_items(f"{broker.url('any', port)}?until=end", kafka=kafka)
    assert str(kafka.kafka_password) not in str(raised.value)


@pytest.mark.usefixtures("impatient")
@pytest.mark.parametrize("listening", [False, True])
def test_a_port_without_a_broker_is_an_error(listening):
    with socket.socket() as taken:
        taken.bind(("127.0.0.1", 0))
        if listening:
            taken.listen()
        address = f"kafka://127.0.0.1:{taken.getsockname()[1]}/t"
        with pytest.raises(ConnectorError, match="no Kafka" if listening else "nothing listens"):
            open_sample_sink(address, ConnectorOptions())


@pytest.mark.parametrize(
    ("address", "cause"),
    [
        ("kafka://me:hunter2@localhost/t", "no user or password"),
        ("kafka://me:hunter2?x@localhost/t", "host and port"),
        ("kafka://localhost:99999/t", "host and port"),
        ("kafka:///t", "host and port"),
        ("kafka://localhost", "needs a topic"),
        ("kafka://localhost/a/b", "needs a topic"),
        ("kafka://localhost/a,b", "only a source"),
        ("kafka://localhost/t?password=hunter2", "takes from="),
        ("kafka://localhost/t?from=1h&from=2h", "once"),
    ],
)
def test_a_bad_address_is_refused_and_not_echoed(address, cause):
    with pytest.raises(ConnectorError, match=cause) as raised:
        parse_address(address, ["from"])
    assert "hunter2" not in str(raised.value)


def test_several_brokers_in_an_address():
    assert parse_address("kafka://[::1]:1,localhost/t").servers == "[::1]:1,localhost:9092"


@pytest.mark.parametrize(
    ("query", "cause"),
    [
        ({"from": "end"}, "earliest or latest"),
        ({"from": "100"}, "not a time"),
        ({"until": "2024-13-01"}, "not a time"),
        ({"from": "2200-01-01"}, "future"),
        ({"from": "1h", "until": "2h"}, "after"),
    ],
)
def test_a_bad_stretch_is_refused(query, cause):
    with pytest.raises(ConnectorError, match=cause):
        parse_stretch(query)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"kafka_username": "me"}, "no password"),
        ({"kafka_password": "hunter2"}, "no user"),
        ({"kafka_key_file": "-----BEGIN " + "hunter2" * 999}, "names no file"),
        ({"kafka_key_file": __file__}, "needs its certificate"),
        ({"kafka_scope": "all"}, "need kafka_mechanism OAUTHBEARER"),
        ({"kafka_mechanism": "OAUTHBEARER"}, "id and secret"),
        (OAUTH | {"kafka_token_url": "https://me:hunter2@localhost/"}, "needs kafka_token_url"),
        (OAUTH | {"kafka_token_url": "https://localhost/", "kafka_extensions": "a"}, "name=value"),
    ],
)
def test_incomplete_security_settings_are_refused(settings, cause):
    with pytest.raises(ConnectorError, match=cause) as raised:
        security_settings(KafkaOptions(**settings))
    assert "hunter2" not in str(raised.value)
