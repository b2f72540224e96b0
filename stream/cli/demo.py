"""`ordstream demo`."""

from typing import Any

from ordstream.pipeline.from_options import pipeline_from
from ordstream.runtime.local import TERMINAL, LocalRun

_STAGES = {0.0: "no coupling", 0.55: "weak synchronisation", 1.1: "strong synchronisation"}
_STAGE_SAMPLES = 8000
_ADDRESS = (
    f"henon:?coupling={','.join(map(str, _STAGES))}&every={_STAGE_SAMPLES}"
    f"&samples={len(_STAGES) * _STAGE_SAMPLES}&rate=1000"
)


def run_demo(options: dict[str, Any]) -> int:
    to = options.get("to", ())
    options = {"speed": 1.0, **options, "to": to if "-" in to else (*to, TERMINAL)}
    if options.get("dashboard"):
        options["baseline"] = "6000"
    return LocalRun(pipeline_from([_ADDRESS], options), caption=_caption).run()


def _caption(sample: int) -> str:
    coupling = list(_STAGES)[(sample - 1) // _STAGE_SAMPLES]
    return f"coupling {coupling:.2f}: {_STAGES[coupling]}"
