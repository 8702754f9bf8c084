"""The VF markers and the conditioning, on real signals."""

import csv

import numpy as np
import pytest
import wfdb
from scipy import signal

from tests.feeding import column, describe, feed, windows_of
from tests.validation import scoring
from torsoscope import analyze
from torsoscope.core.montage import ECG12_LEADS
from torsoscope.runs.reader import Run
from torsoscope.simulation import simulate

PORTION_S = 4.0


def dominant_period_ms(x, fs):
    frequencies, power = signal.periodogram(x, fs, "hann", nfft=16 * len(x))
    band = (frequencies > 2) & (frequencies < 15)
    return 1000 / frequencies[band][power[band].argmax()]


def cycle_length_errors_ms(record):
    """For each 4 s of annotated VF whose dominant period lies inside the limits."""
    content = wfdb.rdrecord(str(record))
    mv, fs = content.p_signal, content.fs
    times, states = scoring.rhythm_changes(record)
    for onset, end, state in zip(times, [*times[1:], len(mv) / fs], states):
        if state != scoring.VF or end - onset <= PORTION_S:
            continue
        rows = analyze(record.with_suffix(".hea"), start_s=max(0, onset - 2), end_s=end + 1)
        t_s, cycles = np.array([(r["t_s"], r["cycle_length_ms"]) for r in rows["windows"]], float).T
        for start in np.arange(onset, end - PORTION_S, PORTION_S):
            portion = np.nan_to_num(mv[round(start * fs) :][: round(PORTION_S * fs)])
            period = np.median([dominant_period_ms(x, fs) for x in portion.T])
            ours = cycles[(t_s >= start + 0.5) & (t_s <= start + PORTION_S)]
            if 90 <= period <= 250:
                yield np.nanmean(ours) - period if np.isfinite(ours).any() else np.inf


def test_cycle_length_follows_the_dominant_period_of_real_vf(data):
    errors = {
        database: [
            e for r in scoring.records_in(data / database) for e in cycle_length_errors_ms(r)
        ]
        for database in ("cudb", "vfdb")
    }
    errors["all"] = errors["cudb"] + errors["vfdb"]
    for name, found in errors.items():
        size, bias = np.median(np.abs(found)), np.median(found)
        print(f"{name}: {len(found)} portions, median |error| {size:.1f} ms, bias {bias:.1f} ms")
    assert len(errors["all"]) > 200
    assert np.median(np.abs(errors["all"])) <= 15


def test_ptb_has_every_marker_for_the_map_and_the_12_leads(analysed):
    rows = Run(analysed("ptb") / "s0010_re").table("windows")
    assert {row["n_leads"] for row in rows} == {15}
    assert all(row["ndi_pct"] and row["ecg12_ndi_pct"] and row["entropy_bits"] for row in rows)


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_offsets_mains_real_wander_and_bad_leads_hardly_move_simulated_ndi(data, seed):
    simulation = simulate("induction", "vest", seed)
    fs, episode = simulation.description.fs, simulation.truth.episodes[0]
    clean = simulation.clean_mv(episode.onset_s, episode.end_s)
    count, n_leads = clean.shape
    rng = np.random.default_rng(seed)

    source = wfdb.rdrecord(str(data / "nstdb" / "bw"))
    length = round(count / fs * source.fs) + 2
    starts = rng.integers(source.sig_len - length, size=n_leads)
    pieces = [source.p_signal[start : start + length, i % 2] for i, start in enumerate(starts)]
    wander = signal.resample_poly(np.transpose(pieces), int(fs), source.fs, padtype="line")[:count]
    wander = 0.05 * (wander - wander.mean(axis=0)) / wander.std(axis=0)
    mains = np.sin(2 * np.pi * 50 * np.arange(count) / fs)[:, None]
    dirty = clean + wander + mains + rng.uniform(-25, 25, n_leads)
    railed, loose, drifting = np.array_split(rng.permutation(n_leads)[: round(0.05 * n_leads)], 3)
    dirty[:, railed] = -259.5 + rng.normal(0, 0.002, (count, len(railed)))
    dirty[:, loose] += rng.normal(0, 0.5, (count, len(loose)))
    slow = signal.lfilter([1], [1, -0.98], rng.standard_normal((count, len(drifting))), axis=0)
    dirty[:, drifting] += 0.5 * slow / slow.std(axis=0)

    before, after = (
        np.nanmedian(column(windows_of(feed(describe(n_leads, fs), mv)), "ndi_pct"))
        for mv in (clean, dirty)
    )
    print(
        f"seed {seed}: median NDI {before:.2f} % clean, {100 * (after / before - 1):+.1f} % moved"
    )
    assert after == pytest.approx(before, rel=0.15)


def test_marked_leads_of_cinc2011_are_rejected_and_good_ones_kept(data):
    """A lead counts as rejected if it is out in more than half of its record's windows."""
    marked, rejected = [], []
    with (data / "cinc2011" / "bad_leads.csv").open() as file:
        for row in csv.DictReader(file):
            counts = np.loadtxt(data / "cinc2011" / f"{row['record']}.txt", delimiter=",")[:, 1:]
            windows = windows_of(feed(describe(ECG12_LEADS, 500, "5 uV"), counts))
            rejected += list((np.array([w.lead_reasons for w in windows]) != "").mean(axis=0) > 0.5)
            marked += [row[lead] == "1" for lead in ECG12_LEADS]
    marked, rejected = np.array(marked), np.array(rejected)
    print(f"rejected {rejected[marked].sum()} of {marked.sum()} marked leads;", end=" ")
    print(f"kept {(~rejected[~marked]).sum()} of {(~marked).sum()} others")
    assert rejected[marked].mean() > 0.85
    assert rejected[~marked].mean() < 0.02
