"""One real beat, repeated at a chosen cycle, with its ST segment lengthened at will."""

from dataclasses import dataclass, replace

import numpy as np
import wfdb

from torsoscope.sources import open_recording

FIRST_S = 0.4
# Of the beat's own baseline, this much is kept before its QRS and after its T wave.
MARGIN_S = 0.02


@dataclass(frozen=True)
class RealBeat:
    """From before the P wave to after the T wave, in mV. Marks are samples."""

    name: str
    labels: list
    fs: float
    mv: np.ndarray
    qrs_on: int
    qrs_end: int
    t_peak: int
    t_end: int

    @property
    def qt_s(self):
        return (self.t_end - self.qrs_on) / self.fs

    def lengthened(self, share):
        """The time from the QRS end to the T end grows by `share`, all of it in the ST segment."""
        extra, knee = round(share * (self.t_end - self.qrs_end)), (self.qrs_end + self.t_peak) // 2
        old = np.array([0, self.qrs_end, knee, len(self.mv) - 1])
        rows = np.interp(np.arange(len(self.mv) + extra), old + extra * (old >= knee), old)
        mv = np.column_stack([np.interp(rows, np.arange(len(lead)), lead) for lead in self.mv.T])
        return replace(self, mv=mv, t_peak=self.t_peak + extra, t_end=self.t_end + extra)

    def repeated(self, cycle_s, n_beats, overlap):
        """The signal and its QRS onsets. With `overlap` the P wave rides on the T wave before it;
        without, whatever does not fit between the T wave and the next QRS is cut out."""
        cycle, margin = round(cycle_s * self.fs), round(MARGIN_S * self.fs)
        spare = len(self.mv) if overlap else cycle - (self.t_end - self.qrs_on) - margin
        before = min(self.qrs_on, spare)
        beat = self.mv[self.qrs_on - before :][: None if overlap else cycle]
        beat = beat - np.linspace(beat[0], beat[-1], len(beat))
        onsets = round(FIRST_S * self.fs) + cycle * np.arange(n_beats)
        shape = (onsets[-1] + len(beat) + round(0.2 * self.fs), len(self.labels))
        mv = np.random.default_rng(0).normal(0, 0.002, shape)
        for onset in onsets:
            mv[onset - before :][: len(beat)] += beat
        return mv, onsets / self.fs


def utah_beats(data):
    """Marks read from plots of the RMS; the 490-lead sock's QRS onset and T end are its lab's."""
    tank, sock = (
        np.vstack([chunk.data for chunk in open_recording(data / name, fs=1000).items()])
        for name in ("utah_tank/cool1-atdr-run1.mat", "utah_sock490/rsm10jan01-cs-0004.mat")
    )
    for name, mv, marks in (
        ("tank", tank[60:420, :192] / 1000, (98, 140, 260, 300)),
        ("sock", tank[60:420, 192:320] / 1000, (98, 140, 265, 300)),
        ("sock490", sock[130:555, ::4], (121, 162, 335, 393)),
    ):
        yield RealBeat(
            name, [f"E{i}" for i in range(mv.shape[1])], 1000.0, mv.astype(float), *marks
        )


def ludb_beats(data):
    """The third marked beat of each record in which lead II has P, QRS and T in order."""
    for header in sorted((data / "ludb").glob("*.hea")):
        path = str(header.with_suffix(""))
        marks = wfdb.rdann(path, "ii")
        first = "".join(marks.symbol).find("(p)(N)(t)", 12)
        if first >= 0:
            record, at = wfdb.rdrecord(path), marks.sample[first : first + 9]
            start = at[0] - 10
            mv = record.p_signal[start : at[8] + 30]
            yield RealBeat(header.stem, record.sig_name, record.fs, mv, *(at[[3, 5, 7, 8]] - start))
