"""Measures each window, for the map and for the equivalent 12-lead ECG."""

from collections import deque

import numpy as np

from torsoscope.core.arrays import Floats, Mask, Singles
from torsoscope.core.labels import some
from torsoscope.core.marker import Measured
from torsoscope.core.montage import ECG12_LEADS
from torsoscope.core.results import Event
from torsoscope.core.ring import RingBuffer
from torsoscope.core.settings import WINDOW_S, Settings
from torsoscope.engine.failures import Failures
from torsoscope.engine.leads.stand_ins import StandIns
from torsoscope.engine.leads.twelve_lead import TwelveLead, limb_leads, redundant_leads
from torsoscope.engine.signals import Block, Signals
from torsoscope.markers.catalogue import ECG12_PREFIX, declared, families
from torsoscope.markers.twave.twave import Noise
from torsoscope.markers.vf.ndi import DIPOLE_RANK
from torsoscope.markers.vf.ndi_floor import usual_power
from torsoscope.markers.vf.window import Meter, WindowView

# With fewer, it is another lead set than the one that the 12-lead thresholds are for.
MIN_ECG12_LEADS = 8


class LeadSetMeters:
    """Every VF marker, on one ring."""

    def __init__(
        self, ring: RingBuffer, fs: float, labels: tuple[str, ...], n_constraints: int,
        settings: Settings, failures: Failures,
    ) -> None:  # fmt: skip
        self._ring = ring
        self._length = round(WINDOW_S * fs)
        self._limbs = limb_leads(labels)
        self._n_constraints = n_constraints
        self._usable, self._n_independent = b"", 0
        self._failures = failures
        self.noise_mv2: Floats | None = None
        self._meters: list[tuple[Meter, list[str]]] = [
            (module.Meter(fs, ring.n_leads, settings), [m.column for m in module.MARKERS])
            for module in families("vf")
        ]

    def measure(self, usable: Mask) -> Measured:
        if usable.tobytes() != self._usable:
            self._usable, redundant = usable.tobytes(), redundant_leads(self._limbs, usable)
            self._n_independent = int(usable.sum()) - self._n_constraints - len(redundant)
        window = WindowView(self._ring, self._length, usable, self._n_independent)
        window.noise_mv2 = self.noise_mv2
        out = Measured()
        for meter, columns in self._meters:
            try:
                meter.measure(window, out)
            except Exception as error:
                self._failures.add(", ".join(columns), error)
                out.reasons.update(dict.fromkeys(columns, "the computation failed"))
        return out


class WindowMarkers:
    def __init__(self, signals: Signals, settings: Settings, failures: Failures) -> None:
        self._signals = signals
        self._raw = settings.raw
        self.length = round(WINDOW_S * signals.fs)
        self._columns = [marker.column for marker in declared("vf")]
        self._columns12 = {column: ECG12_PREFIX + column for column in self._columns}
        self._without_twelve = dict.fromkeys(
            self._columns12.values(), "needs the 12-lead electrodes"
        )
        leads, fs = signals.leads, signals.fs
        constraints = int(leads.reference != "none")
        self._map = LeadSetMeters(
            signals.vf, fs, leads.surface.labels, constraints, settings, failures
        )
        self._twelve = TwelveLead(leads.ecg12) if leads.ecg12 else None
        self._stand_ins = StandIns(signals, leads.ecg12) if leads.ecg12 else None
        # The role and label of each 12-lead electrode that its neighbours stand in for.
        self.stand_ins: tuple[tuple[str, str], ...] = ()
        self._good: Mask | None = None
        self._good12 = np.ones(len(ECG12_LEADS), dtype=np.bool_)
        # For the latest blocks: the sample that ends it, and its usable derived leads.
        self._usable12: deque[tuple[int, Mask]] = deque(maxlen=signals.blocks.maxlen)
        self._ring12 = RingBuffer(4 * self.length, len(ECG12_LEADS))
        self._meters12 = LeadSetMeters(self._ring12, fs, ECG12_LEADS, 0, settings, failures)
        self._noises: tuple[Noise, ...] = ()

    def hear(self, noises: tuple[Noise, ...]) -> None:
        """Take the noise between the latest beats, for NDI's floor."""
        if noises is self._noises or not noises or self._signals.n_leads <= DIPOLE_RANK:
            return
        self._noises = noises
        samples = np.vstack([noise.mv for noise in noises])
        self._map.noise_mv2 = usual_power(samples, len(noises))
        if self._twelve is not None:
            self._meters12.noise_mv2 = usual_power(self._twelve.derive(samples), len(noises))

    def stand_in(self, block: Block) -> list[Event]:
        """Let neighbours replace the 12-lead electrodes that are bad in this block."""
        if self._stand_ins is None or block.good is self._good:
            return []
        self._good = block.good
        self._twelve = TwelveLead(self._stand_ins.update(block))
        self._good12 = self._twelve.usable(block.good)
        before, self.stand_ins = self.stand_ins, tuple(self._stand_ins.names.items())
        texts = [
            f"{role} ({label}) is bad: the 12-lead ECG estimates it from its neighbours "
            f"{some(self._stand_ins.neighbours(role))}."
            for role, label in self.stand_ins
            if (role, label) not in before
        ]
        return [Event(block.t_s, "warning", text) for text in texts]

    def extend(self, block: Block) -> Singles | None:
        """Derive the block's 12-lead signal, after `stand_in`, and return it for display."""
        if self._twelve is None:
            return None
        derived = self._twelve.derive(self._signals.vf.view(block.start, block.stop))
        self._ring12.append(derived)
        self._usable12.append((block.stop, self._good12))
        shown = derived.astype(np.float32)
        if 0 in self._good12.tobytes():
            # A lead made from a bad electrode would look like a bad heart.
            shown[:, ~self._good12] = np.nan
        return shown

    def measure(self, block: Block) -> tuple[int, Measured]:
        """The window that ends with `block`: its number of leads, and its markers."""
        signals, start = self._signals, block.stop - self.length
        usable = signals.good_throughout(start, block.stop)
        n_leads = int(np.count_nonzero(usable))
        if not signals.leads.surface:
            return 0, self._missing("needs surface leads")
        if not self._raw and signals.spans_artifact(start, block.stop):
            return 0, self._missing("artefact")
        if n_leads == 0:
            return 0, self._missing("no good lead")
        measured = self._map.measure(usable)
        if self._twelve is None:
            measured.reasons.update(self._without_twelve)
        else:
            self._measure_twelve(start, measured)
        return n_leads, measured

    def _measure_twelve(self, start: int, out: Measured) -> None:
        usable = self._good12
        for stop, in_block in reversed(self._usable12):
            if stop <= start:
                break
            if in_block is not self._good12:
                usable = usable & in_block
        names = self._columns12
        if np.count_nonzero(usable) < MIN_ECG12_LEADS:
            out.reasons.update(dict.fromkeys(names.values(), "a 12-lead electrode is bad"))
            return
        measured = self._meters12.measure(usable)
        for column, value in measured.values.items():
            out.values[names[column]] = value
        for column, reason in measured.reasons.items():
            out.reasons[names[column]] = reason

    def _missing(self, reason: str) -> Measured:
        return Measured(reasons=dict.fromkeys((*self._columns, *self._columns12.values()), reason))
