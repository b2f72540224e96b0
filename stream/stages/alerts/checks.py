"""Refuses the alert options that are wrong whichever data comes."""

from pathlib import Path
from typing import get_args

from ordstream.connectors.durations import parse_duration
from ordstream.connectors.webhook.formats import formatter
from ordstream.connectors.webhook.options import Format
from ordstream.operators.errors import SettingsError
from ordstream.settings.alerts import WATCHABLE, AlertOptions
from ordstream.stages.alerts import baseline_file
from ordstream.stages.alerts.baseline_file import names_file
from ordstream.stages.alerts.baseline_text import names_recording
from ordstream.stages.alerts.rule_text import parse_rules
from ordstream.stages.alerts.sensitivity import parse_false_alarms


def check_options(options: AlertOptions) -> None:
    parse_rules(options.rule)
    parse_false_alarms(options.false_alarms)
    if parse_duration(options.stall, "--stall") == 0:
        raise SettingsError("--stall 0 would make every pause a stall. Give a longer duration.")
    if not set(options.watched) <= set(WATCHABLE):
        raise SettingsError(
            f"--watch {options.watch!r} is unknown. Give coupling, level or coupling,level."
        )
    _check_formats(options)
    if (text := options.baseline) is not None:
        names_recording(text)
        if names_file(text) and baseline_file.PLACEHOLDER not in text:
            baseline_file.read(Path(text))
    if options.save_baseline is not None:
        _check_saving(options.save_baseline, options.baseline)


def _check_formats(options: AlertOptions) -> None:
    if unknown := [name for name in options.alert_format if name not in get_args(Format)]:
        raise SettingsError(
            f"--alert-format {unknown[0]!r} is unknown. Give one of: {', '.join(get_args(Format))}."
        )
    formats, webhooks = len(options.alert_format), len(options.webhooks)
    if formats and not webhooks:
        raise SettingsError("--alert-format is for webhooks. Add --alerts with the webhook's URL.")
    if formats not in (0, 1, webhooks):
        raise SettingsError(
            f"there are {formats} of --alert-format for {webhooks} webhooks. "
            "Give one for all, or one for each in the same order."
        )
    for address in options.webhooks:
        formatter(options.webhook(address))


def _check_saving(text: str, baseline: str | None) -> None:
    if not names_file(text):
        raise SettingsError(f"--save-baseline {text!r} is a JSON file. End its name in .json.")
    if baseline is not None and names_file(baseline):
        raise SettingsError(
            "with a saved --baseline none is learned, so --save-baseline has nothing to save. "
            "Leave it out, or give --baseline a length."
        )
    if baseline_file.PLACEHOLDER not in text:
        baseline_file.check_replaceable(Path(text))
