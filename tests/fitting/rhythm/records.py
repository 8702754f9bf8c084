"""Public records as the rhythm classifier meets them: conditioned, with their reference rhythm."""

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

ANNOTATED = ("cudb", "vfdb", "mitdb")
WITHOUT_VF = ("qtdb", "ludb")
OTHER, VF, VT, NOISE = range(4)


@dataclass
class Record:
    database: str
    name: str
    fs: float
    mv: np.ndarray  # (samples, leads)
    usable: np.ndarray  # likewise
    changes_s: np.ndarray
    rhythms: np.ndarray

    def reference(self, t_s):
        """The rhythm at each time, and for how long it has held."""
        span = np.searchsorted(self.changes_s, t_s, "right") - 1
        return self.rhythms[span], t_s - self.changes_s[span]


def conditioned(path):
    """Yield the conditioner's signals and block, tick by tick."""
    recording, analysis = open_recording(path.with_suffix(".hea")), Analysis()
    leads = select_leads(recording.description, analysis)
    quality = LeadQuality(leads.surface.labels)
    conditioner = Conditioner(leads, recording.description.fs, 0.0, analysis.settings, quality)
    data = np.concatenate([item.data for item in recording.items() if isinstance(item, Chunk)])
    while (stop := conditioner.received + conditioner.wanted) <= len(data):
        conditioner.append(data[conditioner.received : stop])
        yield conditioner.signals, conditioner.tick()[0]


def load(path):
    mv, usable = [], []
    for signals, block in conditioned(path):
        mv.append(signals.ecg.view(block.start, block.stop).copy())
        usable.append(np.broadcast_to(block.good & (not block.artifact), mv[-1].shape))
    database = path.parent.name
    changes = rhythm_changes(path) if database in ANNOTATED else (np.zeros(1), np.array([OTHER]))
    return Record(database, path.name, signals.fs, np.vstack(mv), np.vstack(usable), *changes)


def rhythm_changes(path):
    """The scorer's reference, with its unscored spans told apart into VT and noise."""
    times, states = scoring.rhythm_changes(path)
    marks = wfdb.rdann(str(path), "atr")
    notes = [(s / marks.fs, n) for s, n in zip(marks.sample, marks.aux_note, strict=True) if n]
    changes = {
        t: {scoring.OTHER: OTHER, scoring.VF: VF}.get(s, NOISE)
        for t, s in zip(times, states, strict=True)
    }
    for t_s, note in notes:
        if states[np.searchsorted(times, t_s, "right") - 1] == scoring.UNSCORED:
            changes[t_s] = VT if note.strip("\0 ") == "(VT" else NOISE
    ordered = sorted(changes)
    return np.array(ordered), np.array([changes[t_s] for t_s in ordered])
