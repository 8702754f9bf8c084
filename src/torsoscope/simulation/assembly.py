"""Put a scenario, a subject and a rig together."""

import math
from functools import lru_cache
from pathlib import Path
from typing import Any

import msgspec
from msgspec.structs import replace

from torsoscope.core.analysis import Analysis
from torsoscope.core.errors import InputError
from torsoscope.core.settings import Settings, checked_settings
from torsoscope.core.species import PresetName
from torsoscope.core.stream import StreamDescription
from torsoscope.simulation import scales
from torsoscope.simulation.amplifier import Electronics
from torsoscope.simulation.artefacts import shock_recovery_s
from torsoscope.simulation.heart import in_time_scale, with_changes
from torsoscope.simulation.recording import Simulation
from torsoscope.simulation.rigs import RIGS, Layout
from torsoscope.simulation.scenario import LONGEST_S, Amplifier, Heart, Scenario, Sinus
from torsoscope.simulation.scenario_file import checked, read_scenario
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
    preset: str | None = None,
    **values: Any,
) -> Simulation:
    """A recording of `scenario`: a built-in name, a TOML file, or such a file's content.

    Each seed is another subject. `duration_s` cuts the scenario short or adds sinus rhythm.
    `clean` takes away all that the amplifier adds, artefacts included. `preset` puts that species'
    heart in the rig. `values` replace fields of the scenario's `heart` and `amplifier` tables,
    and are in the simulated heart's own time scale.
    """
    if isinstance(scenario, dict):
        name, script = "custom", checked({"version": 1} | scenario, Scenario)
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
    settings = checked(amplifier | values, Amplifier)

    subject = _subject(seed)
    layout = Layout(rig, subject, trigger=settings.defibrillator_bit is not None)
    species = checked_settings({"preset": preset}, "preset").preset if preset else script.preset
    timeline = _play(script, checked(heart, Heart), subject, species, layout.rig.species)
    period_s = LENGTH_STEP_S * max(1, math.ceil(timeline.now_s / LENGTH_STEP_S))
    duration_s = duration_s or period_s
    if duration_s > period_s:
        timeline.play(Sinus(duration_s - timeline.now_s))

    recovery_s = shock_recovery_s(settings)
    timeline.truth.shocks = [
        replace(shock, recovered_s=shock.t_s + recovery_s) for shock in timeline.truth.shocks
    ]
    truth = replace(
        _until(timeline.truth, duration_s),
        scenario=name,
        rig=rig,
        seed=seed,
        preset=species,
        bad_leads=list(settings.bad_leads),
        sock_patches=layout.sock_patches,
    )
    electronics = Electronics(settings, layout, subject, timeline.truth, period_s)
    description = _describe(truth, layout, species or layout.rig.species)
    return Simulation(description, truth, subject, layout, timeline, electronics)


def _play(
    script: Scenario,
    heart: Heart,
    subject: Subject,
    preset: PresetName | None,
    rig_species: PresetName,
) -> Timeline:
    scales_of = scales.of_preset if preset else scales.of_rig
    own_scales = scales_of(preset or rig_species)
    step_scales = own_scales.over(scales_of(script.species or script.preset or "human"))
    own = in_time_scale(subject.resting, own_scales)
    given = in_time_scale(script.heart, step_scales) | in_time_scale(heart, scales.uniform(1))
    timeline = Timeline(subject, with_changes(own, given), own_scales, step_scales)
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
        failed = _failed_shocks(truth, cut.onset_s, end_s)
        episodes[-1] = replace(cut, failed_shocks=failed)
    runs = [run for run in truth.tachycardias if run.onset_s < end_s]
    if runs and (run := runs[-1]).end_s > end_s:
        runs[-1] = replace(
            run,
            end_s=end_s,
            termination="interrupted",
            n_beats=sum(run.onset_s <= beat.t_s < end_s for beat in truth.beats),
            failed_shocks=_failed_shocks(truth, run.onset_s, end_s),
        )
    return Truth(
        duration_s=end_s,
        beats=[beat for beat in truth.beats if beat.t_s < end_s],
        stimuli=[stimulus for stimulus in truth.stimuli if stimulus.t_s < end_s],
        attempts=[attempt for attempt in truth.attempts if attempt.t_s < end_s],
        episodes=episodes,
        shocks=[shock for shock in truth.shocks if shock.t_s < end_s],
        phases=[phase for phase in truth.phases if phase.start_s < end_s],
        tachycardias=runs,
        bursts=[burst for burst in truth.bursts if burst.start_s < end_s],
    )


def _failed_shocks(truth: Truth, start_s: float, end_s: float) -> int:
    return sum(not shock.succeeded and start_s <= shock.t_s < end_s for shock in truth.shocks)


def _describe(truth: Truth, layout: Layout, preset: PresetName) -> StreamDescription:
    rig = layout.rig
    return StreamDescription(
        name=f"Simulated {truth.rig}",
        fs=float(rig.fs),
        channels=layout.channels,
        source=f"simulated {truth.scenario}, seed {truth.seed}",
        montage=layout.montage,
        referenced=not rig.biosemi,
        analysis=None if preset == "human" else Analysis(Settings(preset=preset)),
    )
