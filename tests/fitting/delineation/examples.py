"""Turns annotated recordings into what the networks and the lead scorer are fitted to."""

import math
from dataclasses import dataclass

import numpy as np
from msgspec.structs import replace

from tests.engine.delineation.driving import empty_signals
from tests.fitting.delineation.invented import invented_fibrillation, invented_record
from tests.fitting.delineation.rebuilt import rebuilt_record, whole_beats
from tests.fitting.delineation.recordings import QRS_ON, T_END, T_PEAK
from torsoscope.core.ring import RingBuffer
from torsoscope.core.settings import Settings
from torsoscope.engine.delineation import Delineator, reasons
from torsoscope.engine.delineation.outline import Outline, outline
from torsoscope.engine.delineation.t_wave import no_t_wave
from torsoscope.engine.delineation.woody import Family
from torsoscope.engine.signals import Block

N_INVENTED, N_FIBRILLATIONS = 4000, 300
# How many leads each variant of a record has.
VARIANT_LEADS = {
    "ludb": (12, 12, 12, 12, 3, 2, 2, 2, 2, 2, 1, 1),
    "qtdb": (2,) * 22 + (1,) * 4,
    "cudb": (1,) * 12,
}
REBUILT_LEADS = {"ludb": (12,) * 66 + (8, 6, 3, 2, 2, 2, 1, 1) * 2, "qtdb": (2, 2, 1) * 5}
STRETCHES, SLIGHT_STRETCHES = (0.4, 1.5), (0.88, 1.12)
# The second opinion sees this many variants of each record, with any of these numbers of leads.
PLAIN_VARIANTS, PLAIN_LEADS = 20, (1, 2, 2, 2, 2, 2, 3, 12)
EXCERPT_BEATS = 8
# A mark this near to the window's close (rows) cannot be told from one beyond it.
EDGE_ROWS = 2


@dataclass(frozen=True)
class Example:
    """One beat. Marks are rows of its family's grid; NaN: unknown; inf: not in the window."""

    record: tuple[str, str]
    outline: Outline
    family: Family
    qrs_on: float
    all_lead: np.ndarray
    per_lead: np.ndarray


def delineated(record, find):
    """What a Delineator makes of the whole record, handed over at once."""
    signals = empty_signals(record.mv.shape[1], record.fs)
    signals.ecg = RingBuffer(*record.mv.shape)
    signals.ecg.append(record.mv)
    block = Block(0, len(record.mv), len(record.mv) / record.fs, np.ones(signals.n_leads, bool))
    signals.blocks.append(block)
    delineator = Delineator(signals, Settings(), find)
    return delineator.step(block, record.beats) + delineator.finish()


def examples_of(record):
    found = []

    def collect(cut, family):
        beat = record.beats.index(cut.qrs)
        all_lead, per_lead = (
            (marks[beat] - cut.qrs.t_s) / family.grid_s
            for marks in (record.all_lead, record.per_lead)
        )
        if np.isnan(all_lead[T_END]):
            return no_t_wave(cut, reasons.UNCLEAR)
        for marks in (all_lead, per_lead):
            marks[marks > len(family.average) - EDGE_ROWS] = np.inf
        peak, end = all_lead[[T_PEAK, T_END]]
        if np.isfinite(peak + end):
            family.t_rows = (max(0.0, 2.5 * peak - 1.5 * end), end)
        average = family.average.astype(np.float32)
        light = replace(family, average=average, latest=average)
        qrs_on = (cut.qrs_on_s - cut.qrs.t_s) / family.grid_s
        name = (record.source, record.name)
        found.append(Example(name, outline(cut, family), light, qrs_on, all_lead, per_lead))
        return no_t_wave(cut, reasons.UNCLEAR)

    delineated(record, collect)
    return found


def variants(record, noise, rng):
    """The record's marked beats at other speeds, on fewer leads, and less well recorded."""
    marked = np.flatnonzero(~np.isnan(record.all_lead[:, T_END]))
    for index, count in enumerate(VARIANT_LEADS[record.source] if len(marked) else ()):
        variant = _some_leads(_some_beats(record, marked, rng), count, rng)
        variant = variant.with_u_waves(rng) if rng.random() < 0.4 else variant
        variant = variant.worn(noise, rng) if index > 1 else variant
        limits = STRETCHES if index % 4 == 1 and record.source != "cudb" else SLIGHT_STRETCHES
        yield variant.stretched(math.exp(rng.uniform(*np.log(limits))))


def rebuilt(record, noise, rng):
    beats = whole_beats(record) if np.isfinite(record.all_lead[:, QRS_ON]).any() else ()
    for count in REBUILT_LEADS[record.source] if len(beats) else ():
        variant = _some_leads(rebuilt_record(record, rng.choice(beats), rng), count, rng)
        yield variant.worn(noise, rng, highpass_chance=0.15) if rng.random() < 0.4 else variant


def _some_beats(record, marked, rng):
    first = max(0, min(rng.choice(marked) - 2, marked[-1] + 2 - EXCERPT_BEATS))
    return record.excerpt(first, first + EXCERPT_BEATS)


def _some_leads(record, count, rng):
    """Two leads are often mixed anew, as another pair of electrodes would see the heart."""
    record = record.of_leads(rng.permutation(record.mv.shape[1])[:count])
    if count == 2 and rng.random() < 0.6:
        return record.mixed(np.eye(2) + rng.normal(0, 0.5, (2, 2)))
    return record


def plain_examples(records, noise):
    """Real beats with their own waves and nearly their own speed, on few leads."""
    rng = np.random.default_rng(1)
    for record in records:
        marked = np.flatnonzero(np.isfinite(record.all_lead[:, T_END]))
        for _ in range(PLAIN_VARIANTS if len(marked) else 0):
            variant = _some_leads(_some_beats(record, marked, rng), rng.choice(PLAIN_LEADS), rng)
            factor = math.exp(rng.uniform(*np.log(SLIGHT_STRETCHES)))
            yield from examples_of(variant.worn(noise, rng).stretched(factor))


def training_examples(records, noise):
    """By kind: real beats varied, real beats rebuilt, and invented ones."""
    rng, kinds = np.random.default_rng(0), {"varied": [], "rebuilt": [], "invented": []}
    for record in records:
        for kind, make in (("varied", variants), ("rebuilt", rebuilt)):
            for variant in make(record, noise, rng):
                kinds[kind] += examples_of(variant)
    for make, count in ((invented_record, N_INVENTED), (invented_fibrillation, N_FIBRILLATIONS)):
        for seed in range(count):
            kinds["invented"] += examples_of(make(seed))
    return kinds
