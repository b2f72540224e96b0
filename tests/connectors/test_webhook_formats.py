"""What each receiver gets, held against the rules in its published schema."""

import json
from datetime import UTC, datetime

import jsonschema
import numpy as np
import pytest

from tests.connectors.test_webhook import no_proxy, server  # noqa: F401
from tests.support import invoke

NAMES = ["@everyone <!channel> *a*", "[x](http://127.0.0.1/) <at>b</at> {{DATE(1)}}" + "_" * 3000]
KEY = "0123456789abcdef0123456789abcdef"


def only(optional=(), **members):
    required = [name for name in members if name not in optional]
    rules = {
        name: each if isinstance(each, dict) else {"const": each} for name, each in members.items()
    }
    return {
        "type": "object",
        "properties": rules,
        "required": required,
        "additionalProperties": False,
    }


def text(most):
    return {"type": "string", "minLength": 1, "maxLength": most}


def some(item):
    return {"type": "array", "minItems": 1, "items": item}


LABELS = {
    "type": "object",
    "propertyNames": {"pattern": "^[a-zA-Z_][a-zA-Z0-9_]*$"},
    "additionalProperties": {"type": "string"},
}
CARD = only(
    type="AdaptiveCard",
    version={"enum": ["1.2", "1.3", "1.4"]},
    body=some(only(type="RichTextBlock", inlines=some(only(type="TextRun", text=text(20_000))))),
)
PAYLOAD = only(
    summary=text(1024),
    source=text(255),
    severity={"enum": ["critical", "error", "warning", "info"]},
    custom_details={"type": "object"},
)
SCHEMAS = {
    "slack": only(
        text=text(40_000),
        mrkdwn=False,
        blocks=some(
            only(type="section", text=only(type="plain_text", text=text(3000), emoji=False))
        ),
    ),
    "discord": only(content=text(2000), allowed_mentions=only(parse=[]), flags=4),
    "teams": only(
        type="message",
        attachments=some(only(contentType="application/vnd.microsoft.card.adaptive", content=CARD)),
    ),
    "pagerduty": {
        "oneOf": [
            only(routing_key=KEY, dedup_key=text(255), event_action="trigger", payload=PAYLOAD),
            only(routing_key=KEY, dedup_key=text(255), event_action="resolve"),
        ]
    },
    "alertmanager": some(
        only(
            ["endsAt"],
            labels=LABELS | {"required": ["alertname"]},
            annotations=LABELS,
            endsAt={"pattern": r"^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?(Z|[+-]\d\d:\d\d)$"},
        )
    ),
}


@pytest.fixture
def received(server, tmp_path, monkeypatch):  # noqa: F811
    """A change and its end, then two channels that go flat together and come back one by one."""
    samples = np.random.default_rng(0).normal(size=(2500, 4))
    samples[700:1000, 1] = samples[700:1000, 0]
    samples[1500:1800, 2] = samples[1500:2100, 3] = 0
    header = ",".join([*NAMES, "c", "d"])
    np.savetxt(tmp_path / "in.csv", samples, "%.5f", ",", header=header, comments="")
    monkeypatch.setenv("ORDSTREAM_ROUTING_KEY", KEY)
    flags = [
        w
        for n in SCHEMAS
        for w in ("--alerts", server.url.replace("sécret", n), "--alert-format", n)
    ]
    done = invoke("run", tmp_path / "in.csv", "--window", 100, *flags)
    assert KEY not in done.stderr + done.stdout
    return {n: [body for path, _, body in server.seen if n in path] for n in SCHEMAS}


def test_each_receiver_gets_what_it_accepts_and_no_name_is_a_mention_or_a_link(received):
    for name, bodies in received.items():
        assert len(bodies) == 5
        for body in bodies:
            jsonschema.validate(body, SCHEMAS[name])
    for name in ("slack", "discord", "teams"):
        sent = json.dumps(received[name])
        assert "everyone" in sent
        for active in ("@everyone", "<!channel", "](", "://", "<at>", "{{"):
            assert active not in sent
    assert r"\*a\*" in received["discord"][0]["content"]
    assert "&lt;" in received["slack"][0]["text"]


def test_a_recovery_resolves_its_own_alert_once_all_of_it_is_over(received):
    paged = [
        (body["dedup_key"], body["event_action"] == "trigger") for body in received["pagerduty"]
    ]
    managed = [
        (alert["labels"], datetime.fromisoformat(alert["endsAt"]) > datetime.now(UTC))
        for (alert,) in received["alertmanager"]
    ]
    for posts in (paged, managed):
        keys, firing = zip(*posts, strict=True)
        assert firing == (True, False, True, True, False)
        assert keys[0] == keys[1] != keys[2] == keys[3] == keys[4]


@pytest.mark.parametrize(
    ("formats", "webhooks", "message"),
    [
        (["pagerduty"], 1, "ORDSTREAM_ROUTING_KEY"),
        (["irc"], 1, "Give one of: json, slack"),
        (["slack"], 0, "is for webhooks"),
        (["slack", "teams"], 3, "one for each"),
    ],
)
def test_formats_that_cannot_work_are_refused(server, monkeypatch, formats, webhooks, message):  # noqa: F811
    monkeypatch.delenv("ORDSTREAM_ROUTING_KEY", raising=False)
    flags = [f"--alert-format={name}" for name in formats] + [f"--alerts={server.url}"] * webhooks
    assert message in invoke("run", "henon:?samples=100", *flags, expect=2).stderr
