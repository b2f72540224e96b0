"""What each kind of receiver accepts. Names come from the data, so none may act as markup."""

import hashlib
import html
import json
import re
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from functools import partial

from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.payloads import Event
from ordstream.connectors.webhook.options import WebhookOptions

_LONGEST_TEXT = 500
"""Escaped, it still fits Slack's 3,000 characters and Discord's 2,000."""
_LASTING = ("change", "threshold", "flat")
_UNTIL_RECOVERED = timedelta(days=365)
_SUPPRESS_EMBEDS = 4
_ACTIVE = re.compile(r"@|<|\{(?=\{)|:(?=//)|\](?=\()")
"""What begins a mention, a tag, a template or a link. A zero-width space after it ends that."""


def _headline(event: Event) -> str:
    text = " ".join(f"{event['stream'][:100]}: {event['text']}".split())
    return text if len(text) <= _LONGEST_TEXT else f"{text[: _LONGEST_TEXT - 1]}…"


def _inert(event: Event) -> str:
    return _ACTIVE.sub("\\g<0>\u200b", _headline(event))


def _slack(event: Event) -> object:
    text = html.escape(_inert(event), quote=False)
    section = {"type": "section", "text": {"type": "plain_text", "text": text, "emoji": False}}
    return {"text": text, "mrkdwn": False, "blocks": [section]}


def _discord(event: Event) -> object:
    text = re.sub(r"[\\*_~`|<>#\[\]]|^[-+]", r"\\\g<0>", _inert(event))
    return {"content": text, "allowed_mentions": {"parse": []}, "flags": _SUPPRESS_EMBEDS}


def _teams(event: Event) -> object:
    # A TextBlock would read Markdown. A TextRun does not.
    block = {"type": "RichTextBlock", "inlines": [{"type": "TextRun", "text": _inert(event)}]}
    card = {"type": "AdaptiveCard", "version": "1.2", "body": [block]}
    attachment = {"contentType": "application/vnd.microsoft.card.adaptive", "content": card}
    return {"type": "message", "attachments": [attachment]}


def _identity(event: Event) -> dict[str, str]:
    """The same for an alert and for its recovery, also after a restart."""
    labels = {key: str(event[key]) for key in ("stream", "rule", "variant") if event.get(key)}
    return {"alertname": f"ordstream_{event.get('ends', event['kind'])}", **labels}


def _resolves(event: Event) -> bool:
    return event["kind"] == "recovered" and not event.get("remaining")


def _severity(event: Event) -> str:
    return "info" if event["kind"] == "gap" else "warning"


def _pagerduty(routing_key: str, event: Event) -> object:
    key = hashlib.sha256(json.dumps(_identity(event)).encode()).hexdigest()
    if _resolves(event):
        return {"routing_key": routing_key, "dedup_key": key, "event_action": "resolve"}
    payload = {
        "summary": _inert(event),
        "source": event["stream"][:255] or "ordstream",
        "severity": _severity(event),
        "custom_details": event,
    }
    return {
        "routing_key": routing_key,
        "dedup_key": key,
        "event_action": "trigger",
        "payload": payload,
    }


def _alertmanager(event: Event) -> object:
    labels = _identity(event) | {"severity": _severity(event)}
    alert = {"labels": labels, "annotations": {"summary": _inert(event)}}
    if event.get("ends", event["kind"]) not in _LASTING:
        return [alert]
    # Without an end, Alertmanager resolves by itself an alert that is not sent again and again.
    end = datetime.now(UTC) + (timedelta() if _resolves(event) else _UNTIL_RECOVERED)
    return [alert | {"endsAt": end.isoformat()}]


_FORMATS: dict[str, Callable[[Event], object]] = {
    "json": lambda event: event,
    "slack": _slack,
    "discord": _discord,
    "teams": _teams,
    "alertmanager": _alertmanager,
}


def formatter(options: WebhookOptions) -> Callable[[Event], object]:
    """What turns an event into the body of a request."""
    if options.format != "pagerduty":
        return _FORMATS[options.format]
    if not (key := (options.routing_key or "").strip()):
        raise ConnectorError(
            "--alert-format pagerduty needs the integration key of an Events API v2 service. "
            "Put it in the environment variable ORDSTREAM_ROUTING_KEY."
        )
    return partial(_pagerduty, key)
