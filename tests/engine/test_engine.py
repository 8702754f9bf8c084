import functools
import gc
import itertools
import types

import numba
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.feeding import describe, events_of, feed, fibrillation, windows_of
from torsoscope import Action, Beat, Channel, Engine, Gap, InputError, StreamDescription, Window
from torsoscope.core.results import Segment
from torsoscope.core.stream import Annotation
from torsoscope.engine.repolarization import summary
from torsoscope.engine.repolarization.scatter import Scatter
from torsoscope.markers.vf import entropy
from torsoscope.simulation import simulate


@functools.cache
def induction():
    simulation = simulate("induction", "rabbit")
    samples = simulation.samples(0, simulation.duration_s)
    return simulation.description, samples, rows_of(feed(simulation.description, samples))


def rows_of(results):
    return [(type(r).__name__, r.row()) for r in results if hasattr(r, "row")]


@settings(max_examples=4)
@given(st.lists(st.integers(0, 700), min_size=1, max_size=9).filter(lambda s: sum(s) > 20))
def test_results_do_not_depend_on_chunk_sizes(sizes):
    description, samples, whole = induction()
    cuts = itertools.accumulate(itertools.cycle([1, *sizes]))
    chunks = np.split(samples, list(itertools.takewhile(lambda cut: cut < len(samples), cuts)))
    assert rows_of(feed(description, *chunks)) == whole


@pytest.mark.parametrize("share", [0.2, 0.55, 0.9])
def test_cutting_a_recording_short_changes_no_earlier_row(share):
    description, samples, whole = induction()
    cut = round(share * len(samples))
    short = rows_of(feed(description, samples[:cut]))
    for kind, margin_s in (("Window", 0.06), ("Beat", 0.7)):
        until_s = cut / description.fs - margin_s
        ours, theirs = (
            [row for k, row in rows if k == kind and row["t_s"] <= until_s]
            for rows in (short, whole)
        )
        assert ours
        assert ours == theirs


@pytest.mark.parametrize("fs", [200, 977, 2048])
def test_a_window_comes_out_within_60_ms_of_its_end(fs):
    results = Engine(describe(2, fs)).feed(fibrillation(2, fs, 1.06))
    assert [w.t_s for w in windows_of(results)] == [0.5, 0.6, 0.7, 0.8, 0.9, 1.0]


def test_no_window_spans_a_gap_and_time_counts_it():
    mv = fibrillation(4, 500, 4)
    results = feed(describe(4, 500), mv[:1010], Gap(1.23, "lost"), Gap(0.0), mv[1010:])
    assert events_of(results, "gap")[0].t_s == pytest.approx(2.02)
    times = [w.t_s for w in windows_of(results)]
    assert times == [k / 10 for k in (*range(5, 20), *range(38, 52))]


def test_a_new_shape_starts_a_segment_and_time_runs_on():
    results = feed(
        describe(4, 500), fibrillation(4, 500, 1), describe(6, 977), fibrillation(6, 977, 1)
    )
    assert [r.t_s for r in results if isinstance(r, Segment)] == [0, 1]
    assert [(w.t_s, w.n_leads) for w in windows_of(results, 0.9, 1.5)] == [(0.9, 4), (1.5, 6)]


def test_trigger_changes_and_annotations_become_events():
    channels = (Channel("Trig1", "Trigger", "microvolts"), Channel("A1", "EEG", "microvolts"))
    data = np.column_stack([np.full(1000, -0x680000 + 255), 1000 * fibrillation(1, 500, 2)])
    data[300:310, 0] -= 1
    data[600:, 0] += 0x10000  # a flag of the amplifier's, not an input
    results = feed(StreamDescription("x", 500, channels), data, Annotation("drug", offset_s=-0.25))
    assert [(e.t_s, e.text) for e in events_of(results, "trigger")] == [
        (0.6, "Trig1 = 254"),
        (0.62, "Trig1 = 255"),
        (1.75, "drug"),
    ]


def test_an_attempt_belongs_to_the_phase_and_site_of_its_s2():
    description, samples, rows = induction()
    (attempt,) = [row for kind, row in rows if kind == "Attempt"]
    cut = round((attempt["t_s"] + 0.1) * description.fs)
    before, after = ([Action("phase", p), Action("site", s)] for p, s in (("A", "RV"), ("B", "LV")))
    rows = rows_of(feed(description, *before, samples[:cut], *after, samples[cut:]))
    assert [(row["phase"], row["site"]) for kind, row in rows if kind == "Attempt"] == [("A", "RV")]


def test_a_chunk_of_the_wrong_shape_is_refused():
    with pytest.raises(InputError, match=r"give \(samples, 4\)"):
        Engine(describe(4, 500)).feed(np.zeros((4, 100)))


def test_a_marker_that_raises_is_reported_once_and_the_others_go_on(monkeypatch):
    monkeypatch.delenv("TORSOSCOPE_STRICT")
    monkeypatch.setattr(entropy, "_entropies", lambda *_: 1 / 0)
    results = feed(describe(4, 500), fibrillation(4, 500, 2))
    (warning,) = events_of(results, "warning")
    assert warning.text.startswith("Skipped entropy_bits: ZeroDivisionError")
    last = windows_of(results)[-1].measured
    assert last.reasons["entropy_bits"] == "the computation failed"
    assert "ndi_pct" in last.values


@settings(max_examples=15)
@given(st.integers(0, 9999), st.sampled_from([1, 5, 20]), st.booleans())
def test_hostile_samples_give_finite_values_or_none(seed, n_leads, raw):
    rng = np.random.default_rng(seed)
    mv = fibrillation(n_leads, 500, 5, seed)
    for _ in range(6):
        start, leads = rng.integers(len(mv)), rng.random(n_leads) < rng.choice([0.3, 1])
        value = rng.choice([np.nan, np.inf, -np.inf, 1e30, 1e11, 0, 262])
        mv[start : start + rng.integers(1, 600), leads] = value
    results = feed(describe(n_leads, 500), mv, raw=raw)
    assert len(windows_of(results)) >= 45
    measured = [r.measured for r in results if isinstance(r, Window | Beat)]
    assert all(np.isfinite(list(m.values.values())).all() for m in measured)


def objects_held_by(root, *except_in):
    """Only what `root` refers to: the process also holds whatever other tests left running."""
    shared = (type, types.ModuleType, types.FunctionType, numba.core.dispatcher.Dispatcher)
    seen, waiting = {}, [root]
    while waiting:
        thing = waiting.pop()
        if id(thing) not in seen and not isinstance(thing, (*shared, *except_in)):
            seen[id(thing)] = thing
            waiting += gc.get_referents(thing)
    return len(seen)


def test_the_engine_holds_no_more_after_longer(monkeypatch):
    monkeypatch.setattr(summary, "SAMPLE_BEATS", 20)  # so that this bound is reached too
    simulation = simulate("sinus", "ecg12", duration_s=60, rate_bpm=120)
    samples, engine = simulation.samples(0, 60), Engine(simulation.description)
    held = []
    for _ in range(4):
        engine.feed(samples)
        held.append(objects_held_by(engine, Scatter))  # which fills and halves by turns
    # Keeping one object per beat would add 120 a round.
    assert held[3] - held[2] < 100


def test_a_markers_scatter_holds_a_bounded_sample():
    scatter = Scatter("qt_ms")
    for number in range(20_000):
        scatter.add(number / 7)
    assert objects_held_by(scatter) < 600
