"""Runs a Delineator by itself, on a conditioned signal and known beats."""

import numpy as np

from torsoscope.core.leads import Leads, LeadSet
from torsoscope.core.montage import Electrode
from torsoscope.core.settings import Settings
from torsoscope.engine.delineation import Delineator
from torsoscope.engine.signals import TICK_S, Block, Qrs, Signals

REPORT_DELAY_S = 0.2


def lead_set(electrodes):
    return LeadSet(tuple(range(len(electrodes))), tuple(electrodes), (1.0,) * len(electrodes))


def empty_signals(n_leads, fs):
    surface = lead_set([Electrode(str(lead)) for lead in range(n_leads)])
    return Signals(Leads(surface, LeadSet(), (), "none", 0, None, ()), fs, fs, 0.0)


def normal_beats(times_s):
    cycles_ms = [None, *(1000 * np.diff(times_s))]
    return [Qrs(float(t_s), "normal", rr) for t_s, rr in zip(times_s, cycles_ms, strict=True)]


def ticks(mv, fs, beats, *, settings=None, find=None, stimuli_s=(), good=None, artefact_s=(0, 0),
          delay_s=REPORT_DELAY_S):  # fmt: skip
    """Yield each tick's time and delineated beats; the last item is what `finish` returns."""
    signals = empty_signals(mv.shape[1], fs)
    delineator = Delineator(signals, settings or Settings(), find)
    good = np.ones(mv.shape[1], bool) if good is None else good
    waiting = list(beats)
    for tick in range(1, int(np.ceil(len(mv) / fs / TICK_S)) + 1):
        t_s, start = tick * TICK_S, signals.ecg.stop
        stop = min(len(mv), round(t_s * fs))
        signals.ecg.append(mv[start:stop])
        spikes = tuple(s for s in stimuli_s if int(s / TICK_S) == tick - 1)
        block = Block(start, stop, t_s, good, artefact_s[0] < t_s <= artefact_s[1], spikes)
        signals.blocks.append(block)
        reported = []
        while waiting and (waiting[0].t_s + delay_s <= t_s or stop == len(mv)):
            reported.append(waiting.pop(0))
        yield t_s, delineator.step(block, reported)
    yield len(mv) / fs, delineator.finish()


def delineate(mv, fs, beats, **options):
    return [beat for _, done in ticks(mv, fs, beats, **options) for beat in done]
