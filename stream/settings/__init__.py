"""Everything a user can set. Each annotated field is a flag and a config key.

`--help` imports this module, so it imports nothing heavy.
"""

from dataclasses import dataclass, field, fields
from typing import Annotated, Any, Literal

from ordstream.connectors.kafka.options import KafkaOptions
from ordstream.connectors.recordings.options import RecordingOptions
from ordstream.connectors.text.options import TextOptions
from ordstream.settings.alerts import AlertOptions
from ordstream.settings.alignment import AlignOptions
from ordstream.settings.dashboard import DashboardOptions
from ordstream.settings.filters import FilterOptions
from ordstream.settings.worker import WorkerOptions

TABLE_GROUPS = ("text", "recording")
"""What these mean, only the source knows, so they are compared as they were typed."""
READING = ("input", "align", *TABLE_GROUPS, "kafka")
SCANNING = (*READING, "filters", "pair", "delay", "lag", "first", "ties", "seed")


@dataclass(frozen=True)
class InputOptions:
    """Input"""

    channels: Annotated[
        tuple[str, ...], "Names or numbers from 1, as in c3,c4,cz. Default: every signal."
    ] = ()
    rate: Annotated[float | None, "Samples per second. Default: what the input says."] = None
    max_gap: Annotated[
        str | None, "A step in time longer than this is a gap. Default: from the first samples."
    ] = None


@dataclass(frozen=True)
class AnalysisOptions:
    """Analysis"""

    pair: Annotated[
        tuple[str, ...], "Analyse source:target. Repeatable. Default: all pairs of --channels."
    ] = ()
    window: Annotated[str | None, "Samples, a duration such as 10s, or all. Default: 1000."] = None
    hop: Annotated[str | None, "The distance between rows. Default: a tenth of the window."] = None
    half_life: Annotated[str | None, "Forget exponentially, in place of a window."] = None
    measures: Annotated[
        str | None,
        "Names separated by commas, or all. "
        "Default: similarity_distance, entropy, js_distance and order_classes.",
    ] = None
    length: Annotated[int, "Samples in a pattern, 2 to 8."] = 3
    delay: Annotated[
        tuple[str, ...],
        "The spacing of a pattern's samples: 4, 250ms, auto, or several, each with its own rows: "
        "1,8,64. Default: 1.",
    ] = ()
    lag: Annotated[
        tuple[str, ...],
        "How far the target follows: 3, 7s, auto for each pair's own, or several, of which each "
        "row shows the best: -5..5 or 0,2,4. Default: 0.",
    ] = ()
    first: Annotated[
        str | None,
        "How much of a stream is scanned. Default: for auto 10 windows, and 5,000 samples at "
        "least; for scan a whole file, or what a live source brings in 10 s.",
    ] = None
    horizon: Annotated[int, "Samples that transfer entropy looks ahead."] = 1
    ties: Annotated[Literal["random", "first"], "How equal values are ordered."] = "random"
    seed: Annotated[int, "Seeds ties and surrogates."] = 0
    surrogates: Annotated[int, "Add p-values from so many time shifts, such as 99."] = 0
    reference: Annotated[
        str, "What divergences compare with: uniform, independent, or weights as in 4,1,1,1,1,0."
    ] = "uniform"
    miller_madow: Annotated[bool, "Correct entropies for few samples."] = False
    group: Annotated[
        str | None, "Samples are elements of a group: sym3, z4, klein, z2xz3, or a CSV table."
    ] = None
    thresholds: Annotated[str | None, "Cut samples at these values, in place of patterns."] = None
    threads: Annotated[int, "Threads that share the pairs; pays from thousands of pairs."] = 1
    pipeline: Annotated[
        str | None, "Use the Python pipeline or operator called name in a module: module:name."
    ] = None


@dataclass(frozen=True)
class OutputOptions:
    """Output"""

    to: Annotated[
        tuple[str, ...],
        "A .csv, .jsonl or .parquet file, -, kafka://host:port/topic or lsl://name; for results "
        "also terminal or an .html report. Repeatable.",
    ] = ()
    dead_letters: Annotated[
        str | None, "A .jsonl file or Kafka topic for messages that cannot be used."
    ] = None


@dataclass(frozen=True)
class RunOptions:
    """Running"""

    speed: Annotated[float | None, "1 replays in real time. Default: as fast as possible."] = None
    checkpoint: Annotated[
        str | None, "A folder for the run's state. The same command then resumes."
    ] = None
    idle: Annotated[str, "Drop the state of a Kafka stream that is silent for this long."] = "1d"
    max_streams: Annotated[int, "The most Kafka streams held at once."] = 10_000


@dataclass(frozen=True)
class StudyOptions:
    """Studies"""

    each: Annotated[
        bool, "Analyse each file as a stream of its own. If one fails, the others go on."
    ] = False
    summary: Annotated[
        str | None,
        "A .csv, .jsonl or .parquet file, or -, for each measure's mean by stream, condition and "
        "pair, from the windows that lie wholly inside the condition.",
    ] = None


@dataclass(frozen=True)
class Settings:
    input: InputOptions = field(default_factory=InputOptions)
    analysis: AnalysisOptions = field(default_factory=AnalysisOptions)
    output: OutputOptions = field(default_factory=OutputOptions)
    run: RunOptions = field(default_factory=RunOptions)
    study: StudyOptions = field(default_factory=StudyOptions)
    alerts: AlertOptions = field(default_factory=AlertOptions)
    dashboard: DashboardOptions = field(default_factory=DashboardOptions)
    filters: FilterOptions = field(default_factory=FilterOptions)
    align: AlignOptions = field(default_factory=AlignOptions)
    text: TextOptions = field(default_factory=TextOptions)
    recording: RecordingOptions = field(default_factory=RecordingOptions)
    kafka: KafkaOptions = field(default_factory=KafkaOptions)
    worker: WorkerOptions = field(default_factory=WorkerOptions)

    def chosen(self, *groups: str) -> dict[str, Any]:
        """The values in these groups that are not the default, as JSON."""
        return {
            option.name: list(value) if isinstance(value, tuple) else value
            for group in groups
            for option in fields(getattr(self, group))
            if (value := getattr(getattr(self, group), option.name)) != option.default
        }


def listed_channels(texts: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(name.strip() for text in texts for name in text.split(",") if name.strip())


def changed_settings(before: dict[str, Any], now: dict[str, Any]) -> str:
    """Says, for a message, how two sets of resolved settings differ; empty if they do not."""

    def shown(value: Any) -> str:
        if value is None:
            return "not set"
        text = ",".join(map(str, value)) if isinstance(value, list) else str(value)
        return text if len(text) < 200 else f"{text[:200]}…"

    def flag(key: str) -> str:
        plain = key in ("source", "analysed") or not key.islower()
        return key if plain else f"--{key.replace('_', '-')}"

    return "; ".join(
        f"{flag(key)} was {shown(before.get(key))} and is {shown(now.get(key))}"
        for key in sorted({*before, *now})
        if before.get(key) != now.get(key)
    )
