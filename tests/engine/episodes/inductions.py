"""Simulated inductions of each kind against their truth.

python -m tests.engine.episodes.inductions [RIG...] prints what differs, for every kind.
"""

import sys

from torsoscope import Engine
from torsoscope.core.results import Attempt, Episode, Event, Tachycardia
from torsoscope.simulation import simulate
from torsoscope.simulation.rigs import RIGS

KINDS = (
    "failed-shocks", "clipping", "blanking", "torsades", "burst", "sustained-vt",
    "nonsustained-vt", "spontaneous-vt", "vt-to-vf",
)  # fmt: skip
ONSET_S, END_S, SHOCK_S = 1.5, 1.0, 0.1


def faults(scenario, rig, seed=0, **options):
    """One line for each thing that the engine finds otherwise than it was simulated."""
    simulation = simulate(scenario, rig, seed, **options)
    engine, truth = Engine(simulation.description), simulation.truth
    kept = Attempt | Episode | Event | Tachycardia
    results = [r for item in simulation.items() for r in engine.feed(item) if isinstance(r, kept)]
    results += engine.finish()
    sustained = [run for run in truth.tachycardias if run.kind == "sustained_vt"]
    wrong = []
    for kind, true_rows in ((Episode, truth.episodes), (Tachycardia, sustained)):
        rows = [r for r in results if isinstance(r, kind) and r.end_s is not None]
        if len(rows) != len(true_rows):
            wrong.append(f"{len(true_rows)} {kind.__name__}, found {[_brief(r) for r in rows]}")
        else:
            pairs = zip(rows, true_rows, strict=True)
            wrong += [f"{_brief(t)}, found {_brief(r)}" for r, t in pairs if not _agree(r, t)]
    shocks_s = sorted(r.t_s for r in results if isinstance(r, Event) and r.kind == "shock")
    true_s = [shock.t_s for shock in truth.shocks]
    if len(shocks_s) != len(true_s) or any(
        abs(a - b) > SHOCK_S for a, b in zip(shocks_s, true_s, strict=True)
    ):
        wrong.append(f"shocks at {true_s}, found {shocks_s}")
    outcomes = [r.outcome for r in results if isinstance(r, Attempt)]
    if outcomes != (true_outcomes := [attempt.outcome for attempt in truth.attempts]):
        wrong.append(f"outcomes {true_outcomes}, found {outcomes}")
    return wrong


def _brief(row):
    return f"{row.onset_s:.1f} to {row.end_s:.1f} s {row.initiation} {row.termination}"


def _agree(row, true):
    return (
        abs(row.onset_s - true.onset_s) <= ONSET_S
        and abs(row.end_s - true.end_s) <= END_S
        and (row.initiation, row.termination) == (true.initiation, true.termination)
        and row.n_shocks == true.failed_shocks + (true.termination == "shocked")
    )


if __name__ == "__main__":
    for rig in sys.argv[1:] or RIGS:
        for scenario in KINDS:
            print(rig, scenario, "; ".join(faults(scenario, rig)) or "right", flush=True)
