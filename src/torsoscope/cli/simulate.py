"""`torsoscope simulate`."""

from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from torsoscope.core.errors import InputError

_SCENARIOS = (
    "induction, self-terminating, sinus, dofetilide-pinacidil, vulnerability, sustained-vt, "
    "nonsustained-vt, spontaneous-vt, vt-to-vf, torsades, burst, failed-shocks, clipping, "
    "blanking or FILE.toml."
)
_PRESETS = "Whose heart: human, pig, dog, rabbit, guinea-pig, rat or mouse."
_RIGS = "tank (the default), tank-sock, vest, ecg12 or rabbit."


def simulate(
    scenario: Annotated[str, Argument(help=_SCENARIOS)],
    out: Annotated[
        Path | None, Option(help="A new XDF file; its truth and montage go beside it.")
    ] = None,
    lsl: Annotated[str | None, Option(help="Publish as an LSL stream of this name.")] = None,
    rig: Annotated[str | None, Option(help=_RIGS)] = None,
    seed: Annotated[int, Option(help="Each seed is another subject.")] = 0,
    duration: Annotated[
        float | None, Option(help="Seconds: cuts the scenario short, or adds sinus rhythm.")
    ] = None,
    loop: Annotated[bool, Option("--loop", help="With --lsl: repeat until Ctrl-C.")] = False,
    preset: Annotated[str | None, Option(help=_PRESETS)] = None,
) -> None:
    """Make a simulated recording with known truth."""
    if (out is None) == (lsl is None):
        raise InputError("A simulation needs one destination. Give --out FILE.xdf or --lsl NAME.")
    if loop and out is not None:
        raise InputError("A file cannot loop. Drop --loop, or play the file with replay --loop.")

    from torsoscope import simulation
    from torsoscope.cli.bars import progress_bars
    from torsoscope.live.inputs.playback import Playback, play_over_lsl
    from torsoscope.simulation.saving import save
    from torsoscope.sources.lsl.quiet import quiet_liblsl

    recording = simulation.simulate(scenario, rig, seed, duration_s=duration, preset=preset)
    description = recording.description
    shape = f"{len(description.channels)} channels at {description.fs:g} Hz"
    shape += f", {recording.duration_s:g} s{', looping' if loop else ''}"
    if out is not None:
        with progress_bars() as progress:
            task = progress.add_task("Simulating", total=recording.duration_s)
            paths = save(recording, out, partial(progress.advance, task))
        print(f"Wrote {', '.join(map(str, paths))} ({shape}).")
    elif lsl is not None:
        print(f"Publishing {lsl!r} ({shape}). Ctrl-C stops.", flush=True)
        quiet_liblsl()
        play_over_lsl(recording, lsl, Playback(loop=loop), None)
