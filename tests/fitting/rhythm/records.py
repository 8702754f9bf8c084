"""Public records as the rhythm classifier meets them: conditioned, with their reference rhythm.

A label is the set of classes that the reference allows, so that what it leaves open stays open.
"""

import csv
from dataclasses import dataclass

import numpy as np
import wfdb

from tests.validation import scoring
from torsoscope.core.analysis import Analysis
from torsoscope.core.stream import Chunk
from torsoscope.engine.conditioning import Conditioner
from torsoscope.engine.conditioning.quality import LeadQuality
from torsoscope.engine.leads.selection import select_leads
from torsoscope.sources import open_recording

SCORED = ("cudb", "vfdb", "mitdb", "cinc2015", "defibrillator")
DATABASES = (*SCORED, "qtdb", "ludb", "physiozoo")
OTHER, VT, VF = 1, 2, 4
ANY = OTHER | VT | VF
# The defibrillator's record: VF up to the shock in its log, and nothing known after it.
LP15 = ((0, OTHER | VT), (62, ANY), (70, VF), (494.4, ANY))
# These are one patient under two or three names.
SAME_PATIENT = {"f544s": "f543l", "f545l": "f543l", "sel102": "102"}


@dataclass
class Record:
    database: str
    name: str
    fs: float
    mv: np.ndarray  # (samples, leads)
    changes_s: np.ndarray
    labels: np.ndarray
    # An alarm's type, and the classes of which one must be seen before it if it is true.
    alarm: str = ""
    somewhere: int = 0

    @property
    def duration_s(self):
        return len(self.mv) / self.fs

    def label_at(self, t_s):
        return self.labels[np.searchsorted(self.changes_s, np.maximum(t_s, 0), "right") - 1]


def samples_of(recording):
    chunks = [item.data for item in recording.items() if isinstance(item, Chunk)]
    return recording.description, np.concatenate(chunks)


def conditioned(recording):
    """Yield the conditioner's signals and block, tick by tick."""
    return ticks_of(*samples_of(recording))


def ticks_of(description, data, arrhythmia=lambda: False):
    analysis = Analysis()
    leads = select_leads(description, analysis)
    quality = LeadQuality(leads.surface.labels)
    conditioner = Conditioner(leads, float(description.fs), 0.0, analysis.settings, quality)
    while (stop := conditioner.received + conditioner.wanted) <= len(data):
        conditioner.append(data[conditioner.received : stop])
        yield conditioner.signals, conditioner.tick(arrhythmia())[0]


def opened(path):
    return open_recording(path.with_suffix(".hea"))


def load(path):
    ticks = [
        (s.fs, s.ecg.view(block.start, block.stop).copy()) for s, block in conditioned(opened(path))
    ]
    return labelled(path, ticks[0][0], np.vstack([mv for _, mv in ticks]))


def labelled(path, fs, mv):
    database, alarm, somewhere = path.parent.name, "", 0
    changes = {0: OTHER}
    if database == "cudb":  # its VT carries no label
        times, states = scoring.rhythm_changes(path)
        changes = {
            t: VF if s == scoring.VF else OTHER | VT for t, s in zip(times, states, strict=True)
        }
    elif database == "vfdb":
        changes = noted_rhythms(path)
    elif database == "mitdb":
        changes = ventricular_runs(path)
    elif database == "defibrillator":
        changes = dict(LP15)
    elif database == "cinc2015":
        [row] = [row for row in rows_of(path.parent / "alarms.csv") if row["record"] == path.name]
        alarm = row["alarm"]
        changes = {0: OTHER | VT, len(mv) / fs - 2 * scoring.ALARM_S: OTHER}
        if row["true"] == "1" and alarm.startswith("Ventricular"):
            changes, somewhere = {0: ANY}, VF if alarm.endswith("Fib") else VT | VF
    times = sorted(changes)
    labels = np.array([changes[t_s] for t_s in times], np.uint8)
    return Record(database, path.name, fs, mv, np.array(times, float), labels, alarm, somewhere)


def rows_of(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def noted_rhythms(path):
    """Much that vfdb calls VT is polymorphic, so only its monomorphic spans rule out VF."""
    marks = wfdb.rdann(str(path), "atr")
    known = {"(VF": VF, "(VFIB": VF, "(VFL": VF, "(VT": VT | VF, "(NOISE": ANY, "(HGEA": OTHER | VT}
    changes = {0: ANY} | {
        sample / marks.fs: known.get(note.strip("\0 "), OTHER)
        for sample, note in zip(marks.sample, marks.aux_note, strict=True)
    }
    for span in rows_of(path.parent / "monomorphic.csv"):
        if span["record"] == path.name:
            start_s, end_s = float(span["start_s"]), float(span["end_s"])
            after = changes[max(t_s for t_s in changes if t_s <= end_s)]
            changes |= {start_s: VT, end_s: after}
    return changes


def ventricular_runs(path):
    """Flutter, and runs of ventricular beats at over 100 a minute: VT from four, open for three."""
    marks = wfdb.rdann(str(path), "atr")
    beats = [i for i, symbol in enumerate(marks.symbol) if symbol in scoring.BEAT_SYMBOLS]
    t_s, ventricular = marks.sample[beats] / marks.fs, np.array(marks.symbol)[beats] == "V"
    times, states = scoring.rhythm_changes(path)
    changes = {t: VF if s == scoring.VF else OTHER for t, s in zip(times, states, strict=True)}
    linked = ventricular[1:] & ventricular[:-1] & (np.diff(t_s) < 0.6)
    for first, last in np.flatnonzero(np.diff(np.r_[0, linked, 0])).reshape(-1, 2):
        if last - first >= 2:
            changes[t_s[first] - 0.1] = VT if last - first >= 3 else OTHER | VT
            changes[t_s[last] + 0.25] = OTHER
    return changes
