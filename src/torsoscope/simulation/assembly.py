"""Put a scenario, a subject and a rig together."""

import math
from functools import lru_cache
from pathlib import Path
from typing import Any

import msgspec
from msgspec.structs import replace

from torsoscope.core.analysis import Analysis
from torsoscope.core.errors import InputError
from torsoscope.core.settings import Settings
from torsoscope.core.stream import StreamDescription
from torsoscope.simulation.amplifier import Electronics
from torsoscope.simulation.heart import in_time_scale, with_changes
from torsoscope.simulation.recording import Simulation
from torsoscope.simulation.rigs import RIGS, TIME_SCALES, Layout
from torsoscope.simulation.scenario import LONGEST_S, Amplifier, Heart, Scenario, Sinus
from torsoscope.simulation.scenario_file import read_scenario
from torsoscope.simulation.subject import Subject
from torsoscope.simulation.timeline import Timeline
from torsoscope.simulation.truth import Truth

# Lengths are rounded up to this, which holds whole samples and whole mains cycles on every rig.
LENGTH_STEP_S = 0.5
IDEAL_AMPLIFIER = Amplifier(
    noise_uv=0, mains_uv=0, wander_mv=0, offset_mv=0, common_mode_mv=0, stimulus_mv=0, shock_mv=0
)

_subject = lru_cache(maxsize=8)(Subject)


def simulate(
    scenario: str | Path | dict[str, Any],
    rig: str | None = None,
    seed: int = 0,
    *,
    duration_s: float | None = None,
    clean: bool = False,
    **values: Any,
) -> Simulation:
    """A recording of `scenario`: a built-in name, a TOML file, or such a file's content.

    Each seed is another subject. `duration_s` cuts the scenario short or adds sinus rhythm.
    `clean` takes away all that the amplifier adds, artefacts included. `values` replace fields
    of the scenario's `heart` and `amplifier` tables, and are in the rig's own time scale.
    """
    if isinstance(scenario, dict):
        name, script = "custom", _convert({"version": 1} | scenario, Scenario)
    else:
        name, script = Path(scenario).stem, read_scenario(scenario)
    rig = rig or script.rig
    if rig not in RIGS:
        raise InputError(f"There is no rig {rig!r}. Choose one of: {', '.join(RIGS)}.")
    if seed < 0:
        raise InputError(f"The seed {seed} is negative. Use 0 or more.")
    if duration_s is not None and not 0 < duration_s <= LONGEST_S:
        raise InputError(f"Cannot simulate {duration_s} s. Give above 0 and up to {LONGEST_S} s.")

    values = msgspec.to_builtins(values, enc_hook=lambda numpy_scalar: numpy_scalar.item())
    heart = {key: values.pop(key) for key in Heart.__struct_fields__ if key in values}
    amplifier = msgspec.to_builtins(IDEAL_AMPLIFIER if clean else script.amplifier)
    settings = _convert(amplifier | values, Amplifier)

    subject = _subject(seed)
    layout = Layout(rig, subject)
    timeline = _play(script, _convert(heart, Heart), subject, layout.rig.species)
    period_s = LENGTH_STEP_S * max(1, math.ceil(timeline.now_s / LENGTH_STEP_S))
    duration_s = duration_s or period_s
    if duration_s > period_s:
        timeline.play(Sinus(duration_s - timeline.now_s))

    truth = replace(
        _until(timeline.truth, duration_s),
        scenario=name,
        rig=rig,
        seed=seed,
        bad_leads=list(settings.bad_leads),
        sock_patches=layout.sock_patches,
    )
    electronics = Electronics(settings, layout, subject, timeline.truth, period_s)
    return Simulation(_describe(truth, layout), truth, subject, layout, timeline, electronics)


def _convert(table: dict[str, Any], kind: type[Any]) -> Any:
    try:
        return msgspec.convert(table, kind)
    except msgspec.ValidationError as error:
        raise InputError(f"{error}. See docs/simulator.md for the fields.") from None


def _play(script: Scenario, heart: Heart, subject: Subject, species: str) -> Timeline:
    time_scale = TIME_SCALES[species]
    step_scale = time_scale / TIME_SCALES[script.species]
    own = in_time_scale(subject.resting, time_scale)
    given = in_time_scale(script.heart, step_scale) | in_time_scale(heart, 1)
    timeline = Timeline(subject, with_changes(own, given), time_scale, step_scale)
    for step in script.steps:
        timeline.play(step)
        if timeline.now_s > LONGEST_S:
            raise InputError(f"The scenario runs for over {LONGEST_S} s. Shorten its steps.")
    return timeline


def _until(truth: Truth, end_s: float) -> Truth:
    """The truth of a recording that stops at `end_s`."""
    episodes = [episode for episode in truth.episodes if episode.onset_s < end_s]
    if episodes and episodes[-1].end_s > end_s:
        cut = replace(episodes[-1], end_s=end_s, termination="interrupted")
        if cut.disorganized_s is not None and cut.disorganized_s > end_s:
            cut = replace(cut, disorganized_s=None)
        episodes[-1] = cut
    return Truth(
        duration_s=end_s,
        beats=[beat for beat in truth.beats if beat.t_s < end_s],
        stimuli=[stimulus for stimulus in truth.stimuli if stimulus.t_s < end_s],
        attempts=[attempt for attempt in truth.attempts if attempt.t_s < end_s],
        episodes=episodes,
        shocks=[shock for shock in truth.shocks if shock.t_s < end_s],
        phases=[phase for phase in truth.phases if phase.start_s < end_s],
    )


def _describe(truth: Truth, layout: Layout) -> StreamDescription:
    rig = layout.rig
    return StreamDescription(
        name=f"Simulated {truth.rig}",
        fs=float(rig.fs),
        channels=layout.channels,
        source=f"simulated {truth.scenario}, seed {truth.seed}",
        montage=layout.montage,
        referenced=not rig.biosemi,
        analysis=None if rig.species == "human" else Analysis(Settings(preset=rig.species)),
    )
