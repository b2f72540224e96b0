"""What is refused before any broker is asked."""

import pytest
from confluent_kafka import KafkaError, KafkaException

from ordstream.connectors.errors import ConnectorError
from ordstream.runtime.cluster.faults import passing_cause
from ordstream.runtime.cluster.folder import free_folder
from tests.stream.runtime.cluster.offline import SOURCE
from tests.support import invoke

TO = ("--to", f"{SOURCE}-out")
MANY = ",".join(f"c{n}" for n in range(800))


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (TO, "workers share one topic"),
        (("samples.csv", *TO), "workers share one topic"),
        ((SOURCE, SOURCE, *TO), "workers share one topic"),
        ((f"{SOURCE}?until=end", *TO), "unknown parameter"),
        ((f"{SOURCE}?from=10min", *TO), "earliest or"),
        ((SOURCE,), "needs an output"),
        ((SOURCE, "--to", SOURCE), "would overwrite the input"),
        ((SOURCE, *TO, *TO), "would overwrite another output"),
        ((SOURCE, "--to", "rows.csv"), "--to rows.csv cannot be part of"),
        ((SOURCE, "--to", "kafka://127.0.0.1:9093/out"), "on the brokers of the source"),
        ((SOURCE, *TO, "--alerts", "http://127.0.0.1/hunter2"), "--alerts http:"),
        ((SOURCE, "--to", "kafka://me:hunter2@127.0.0.1/out"), "takes no user or password"),
        ((SOURCE, *TO, "--dead-letters", "-"), "--dead-letters - cannot"),
        ((SOURCE, *TO, "--save-baseline", "b.json"), "writes no files"),
        ((SOURCE, *TO, "--consumer-group", "../up"), "--consumer-group takes"),
        ((SOURCE, *TO, "--failover", "1s"), "from 6s to 300s"),
        ((SOURCE, *TO, "--channels", "a,b,c,d,e,f,g,h", "--window", "9000000"), "at most 64 MiB"),
        ((SOURCE, *TO, "--channels", MANY, "--baseline", "6000"), "at most 64 MiB"),
    ],
)
def test_a_worker_refuses(arguments, said, tmp_path):
    stderr = invoke("worker", *arguments, "--state-dir", tmp_path, expect=2).stderr
    assert said in stderr
    assert "hunter2" not in stderr
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("arguments", "said"), [((), "nothing to watch"), (("rows.csv",), "rows.csv is not a topic")]
)
def test_the_dashboard_refuses(arguments, said):
    assert said in invoke("dashboard", *arguments, expect=2).stderr


def test_running_workers_have_different_names_and_a_restarted_one_keeps_its_own(tmp_path):
    with free_folder(tmp_path / "a", "g") as first:
        with free_folder(tmp_path / "a", "g") as second, free_folder(tmp_path / "b", "g") as third:
            assert len({first.name, second.name, third.name}) == 3
        with free_folder(tmp_path / "a", "g") as again:
            assert again.name == second.name


def test_a_local_copy_of_another_topics_state_is_discarded(tmp_path):
    with free_folder(tmp_path, "g") as seat:
        seat.keep_only_copies_of("one")
        seat.copies.mkdir()
        seat.keep_only_copies_of("one")
        assert seat.copies.exists()
        seat.keep_only_copies_of("another")
        assert not seat.copies.exists()


def test_only_faults_that_can_pass_lead_to_joining_again():
    def while_leaving(first):
        error = KafkaException(KafkaError(KafkaError._STATE))
        error.__context__ = first
        return error

    assert "TIMED_OUT" in passing_cause(
        while_leaving(KafkaException(KafkaError(KafkaError._TIMED_OUT)))
    )
    for first, raised in [
        (KafkaException(KafkaError(KafkaError.GROUP_AUTHORIZATION_FAILED)), ConnectorError),
        (ConnectorError("other settings"), ConnectorError),
        (KeyError("a bug"), KeyError),
    ]:
        with pytest.raises(raised):
            passing_cause(while_leaving(first))
