"""Scores `torsoscope analyze` output against PhysioNet's reference annotations.

    python -m tests.validation.scoring {vf,qrs,twave,vt,alarms,endings} RECORDS_DIR OUT_DIR

RECORDS_DIR holds WFDB records, and OUT_DIR/<record>/ their tables. Prints one JSON object.
A record without output counts as all missed.
"""

import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import wfdb

SETTLE_S = 3.0  # not scored after a change of reference rhythm
MIN_EPISODE_S = 5.0
QRS_TOLERANCE_S = 0.15
T_TOLERANCE_S = 0.15
ALARM_S = 16.0  # a CinC 2015 label speaks of the seconds before its alarm
END_TOLERANCE_S = 1.0
BEAT_SYMBOLS = set("NLRBAaJSVrFejnE/fQ?")
OTHER, VF, UNSCORED = 0, 1, 2


def table(out, record, name, columns):
    path = out / record.name / name
    return pd.read_csv(path, usecols=columns) if path.exists() else pd.DataFrame(columns=columns)


def rhythm_changes(record):
    """Times and new states. Flutter counts as VF; labelled VT and noise are not scored."""
    ann = wfdb.rdann(str(record), "atr")
    fs = wfdb.rdheader(str(record)).fs
    times, states, bracketed = [0.0], [OTHER], False
    for sample, symbol, note in zip(ann.sample, ann.symbol, ann.aux_note):
        note = note.strip("\0 ")
        if symbol in ("[", "]"):
            bracketed = symbol == "["
            state = VF if bracketed else OTHER
        elif note.startswith("(") and not bracketed:
            state = {"(VF": VF, "(VFIB": VF, "(VFL": VF, "(VT": UNSCORED, "(NOISE": UNSCORED}.get(
                note, OTHER
            )
        else:
            continue
        if state != states[-1]:
            times.append(sample / fs)
            states.append(state)
    return np.array(times), np.array(states)


def nearest_error(found, truth):
    """Signed distance from each true time to the nearest found one; inf if none was found."""
    found = np.sort(found[np.isfinite(found)])
    if not len(found):
        return np.full(len(truth), np.inf)
    right = np.searchsorted(found, truth).clip(0, len(found) - 1)
    before, after = found[(right - 1).clip(0)] - truth, found[right] - truth
    return np.where(abs(before) < abs(after), before, after)


def percent(part, whole):
    return round(100 * float(part) / whole, 2) if whole else None


def score_vf(records, out):
    """Compare the `rhythm` known at each half second with the reference."""
    hits = vf_total = rejections = other_total = false_runs = 0
    delays = []
    for record in records:
        if record.name == "cu02":  # its VT carries no label
            continue
        header = wfdb.rdheader(str(record))
        duration = header.sig_len / header.fs
        times, states = rhythm_changes(record)
        rows = table(out, record, "windows.csv", ["t_s", "rhythm"])
        row_t = np.r_[0.0, rows.t_s.to_numpy(float)]
        row_vf = np.r_[False, (rows.rhythm == "vf").to_numpy(bool)]
        grid = np.arange(0.5, duration, 0.5)
        said = row_vf[np.searchsorted(row_t, grid, "right") - 1]
        span = np.searchsorted(times, grid, "right") - 1
        settled = grid - times[span] >= SETTLE_S
        is_vf, is_other = settled & (states[span] == VF), settled & (states[span] == OTHER)
        hits += (said & is_vf).sum()
        vf_total += is_vf.sum()
        rejections += (~said & is_other).sum()
        other_total += is_other.sum()
        for start, stop in np.flatnonzero(np.diff(np.r_[0, said, 0])).reshape(-1, 2):
            false_runs += bool(is_other[start:stop].all())
        for onset, end, state in zip(times, np.r_[times[1:], duration], states):
            if state == VF and end - onset >= MIN_EPISODE_S:
                flagged = row_t[row_vf & (row_t >= onset) & (row_t <= end)]
                delays.append(flagged[0] - onset if len(flagged) else np.inf)
    found = [d for d in delays if np.isfinite(d)]
    return {
        "sensitivity_pct": percent(hits, vf_total),
        "specificity_pct": percent(rejections, other_total),
        "episodes": len(delays),
        "episodes_found": len(found),
        "median_delay_s": round(float(np.median(found)), 2) if found else None,
        "false_episodes_per_h": round(false_runs / (other_total / 7200), 2),
    }


def score_qrs(records, out):
    """Beat detection outside VF and flutter; one detection matches one reference beat."""
    matched = n_truth = n_found = 0
    for record in records:
        ann = wfdb.rdann(str(record), "atr")
        fs = wfdb.rdheader(str(record)).fs
        times, states = rhythm_changes(record)
        truth = ann.sample[[s in BEAT_SYMBOLS for s in ann.symbol]] / fs
        found = table(out, record, "beats.csv", ["t_s"]).t_s.to_numpy(float)
        truth, found = (
            t[states[np.searchsorted(times, t, "right") - 1] != VF] for t in (truth, found)
        )
        error = nearest_error(found, truth)
        matched += len(np.unique((truth + error)[abs(error) <= QRS_TOLERANCE_S].round(5)))
        n_truth += len(truth)
        n_found += len(found)
    return {
        "beats": n_truth,
        "sensitivity_pct": percent(matched, n_truth),
        "precision_pct": percent(matched, n_found),
    }


def t_marks(record, extension, fs):
    ann = wfdb.rdann(str(record), extension)
    symbols = [*ann.symbol, ""]
    peaks = [i for i, s in enumerate(symbols) if s == "t" and symbols[i + 1] == ")"]
    return {"t_peak_s": ann.sample[peaks] / fs, "t_end_s": ann.sample[[i + 1 for i in peaks]] / fs}


def score_twave(records, out):
    """Pooled errors: QTDB against the beat's all-lead marks, LUDB lead by lead."""
    errors = {"t_peak_s": [], "t_end_s": []}
    for record in records:
        header = wfdb.rdheader(str(record))
        if record.with_suffix(".q1c").exists():
            pairs = [("q1c", table(out, record, "beats.csv", list(errors)))]
        else:
            rows = table(out, record, "beat_leads.csv", ["lead", *errors])
            names = rows.lead.astype(str).str.lower()
            pairs = [(lead, rows[names == lead.lower()]) for lead in header.sig_name]
        for extension, rows in pairs:
            for column, truth in t_marks(record, extension, header.fs).items():
                errors[column].extend(nearest_error(rows[column].to_numpy(float), truth))
    result = {}
    for column, values in errors.items():
        ms = 1000 * np.array([e for e in values if abs(e) <= T_TOLERANCE_S])
        result[column[:-2]] = {
            "marks": len(values),
            "found_pct": percent(len(ms), len(values)),
            "mean_ms": round(ms.mean(), 1) if len(ms) else None,
            "sd_ms": round(ms.std(), 1) if len(ms) else None,
            "median_abs_ms": round(np.median(abs(ms)), 1) if len(ms) else None,
        }
    return result


def score_vt(records, out):
    """vfdb: is the VT of `monomorphic.csv` shown as monomorphic (mean over spans), and VF not?"""
    spans = pd.read_csv(records[0].parent / "monomorphic.csv", dtype={"record": str})
    in_vt, in_vf = [], []
    for record in records:
        rows = pd.read_csv(out / record.name / "windows.csv")
        morphology = rows.get("morphology", rows.rhythm.map({"vt": "monomorphic"}))
        monomorphic = rows.rhythm.isin(["vt", "vf"]) & (morphology == "monomorphic")
        for span in spans[spans.record == record.name].itertuples():
            in_vt.append(monomorphic[rows.t_s.between(span.start_s + SETTLE_S, span.end_s)].mean())
        ann = wfdb.rdann(str(record), "atr")
        times = ann.sample / wfdb.rdheader(str(record)).fs
        is_vf = np.array([note.strip("\0 ") in ("(VF", "(VFIB") for note in ann.aux_note])
        latest = np.searchsorted(times, rows.t_s, "right") - 1
        in_vf.extend(monomorphic[is_vf[latest] & (rows.t_s - times[latest] >= SETTLE_S)])
    return {
        "vt_monomorphic_pct": percent(sum(in_vt), len(in_vt)),
        "vf_monomorphic_pct": percent(sum(in_vf), len(in_vf)),
    }


def score_alarms(records, out):
    """CinC 2015: the rhythms shown before each alarm, against the experts' verdict on it."""
    alarms = pd.read_csv(records[0].parent / "alarms.csv", index_col="record")
    for record in records:
        rows = table(out, record, "windows.csv", ["t_s", "rhythm"])
        shown = set(rows.rhythm[rows.t_s > 60 - ALARM_S])
        alarms.loc[record.name, ["vf", "ventricular"]] = "vf" in shown, bool(shown & {"vf", "vt"})
    kind, true = alarms.alarm.str[:13], alarms.true == 1
    vt, vf = kind == "Ventricular_T", kind == "Ventricular_F"
    neither = ~((vt | vf) & true)

    def share(column, chosen):
        return percent(alarms[column][chosen].sum(), chosen.sum())

    return {
        "true_vf": f"{alarms.vf[vf & true].sum()} of {(vf & true).sum()}",
        "false_vf_pct": share("vf", neither),
        "true_vt_seen_pct": share("ventricular", vt & true),
        "false_vt_seen_pct": share("ventricular", vt & ~true),
    }


def score_endings(records, out):
    """How and when episodes end, against `endings.csv`. Right is the same way, within 1 s."""
    endings = pd.read_csv(records[0].parent / "endings.csv")
    right = called_self = 0
    for ending in endings.itertuples():
        found = table(out, Path(ending.record), "episodes.csv", ["onset_s", "end_s", "termination"])
        for episode in (
            found[(found.onset_s < ending.end_s - 2) & (found.end_s > ending.end_s - 5)]
            .tail(1)
            .itertuples()
        ):
            same = episode.termination == ending.termination
            right += same and abs(episode.end_s - ending.end_s) <= END_TOLERANCE_S
            called_self += not same and episode.termination == "self-terminated"
    return {
        "endings": len(endings),
        "right": int(right),
        "shocks_called_self_terminated": int(called_self),
    }


SCORERS = {
    "vf": score_vf,
    "qrs": score_qrs,
    "twave": score_twave,
    "vt": score_vt,
    "alarms": score_alarms,
    "endings": score_endings,
}


def records_in(folder):
    return sorted(p.with_suffix("") for p in Path(folder).glob("*.hea"))


if __name__ == "__main__":
    if len(sys.argv) != 4 or sys.argv[1] not in SCORERS or not records_in(sys.argv[2]):
        sys.exit(__doc__)
    print(json.dumps(SCORERS[sys.argv[1]](records_in(sys.argv[2]), Path(sys.argv[3]))))
