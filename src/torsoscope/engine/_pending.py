# ruff: noqa
# type: ignore
import importlib, importlib.util
from torsoscope.core.marker import Measured


class _Null:
    last_attempt_s1s2_ms = None
    name = ""

    def __init__(self, *a):
        pass

    def __getattr__(self, name):
        return (lambda *a: Measured()) if name.startswith("measure") else (lambda *a: [])


class _Rhythm(_Null):
    def step(self, block, beats):
        return "artifact" if block.artifact else "unknown"


def _get(module, name, null=_Null):
    module = "torsoscope.engine." + module
    return (
        getattr(importlib.import_module(module), name, null)
        if importlib.util.find_spec(module)
        else null
    )


PacingTracker = _get("pacing", "PacingTracker")
RhythmClassifier = _get("rhythm", "RhythmClassifier", _Rhythm)
Invasive = _get("invasive", "Invasive")
EpisodeTracker = _get("episodes", "EpisodeTracker")
Repolarization = _get("repolarization", "Repolarization")
Phases = _get("phases", "Phases")
