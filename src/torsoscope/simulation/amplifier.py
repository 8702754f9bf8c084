"""What the electrodes and the amplifier add to the heart's potentials."""

from collections.abc import Callable

import numpy as np

from torsoscope.core.arrays import Floats, Singles
from torsoscope.core.errors import InputError
from torsoscope.simulation import artefacts
from torsoscope.simulation.rigs import Layout
from torsoscope.simulation.scenario import Amplifier, BadLead
from torsoscope.simulation.seeding import generator, log_uniform
from torsoscope.simulation.spans import Spans, within
from torsoscope.simulation.subject import PACING_SITES, Subject
from torsoscope.simulation.truth import Truth

# Breathing and slow electrode drift.
WANDER_HZ = (0.07, 0.13, 0.21, 0.29)
# A stimulus is this much larger on the heart than on the skin.
SOCK_STIMULUS_GAIN = 5.0
LOOSE_MV = 0.5
LOOSE_HZ = (0.5, 30.0)
LOOSE_TERMS = 40
MAINS_RIDDEN_MV = 2.0
# A BioSemi channel that has lost its electrode rests just short of full scale.
RAILED_SHARE = 0.99
# An amplifier of small range records electrograms at a lower gain.
SOCK_RANGE_GAIN = 10.0

BIOSEMI_UV_PER_COUNT = 0.03125
# The signed 24-bit status word of a Mk2 in speed mode 4 with its CMS in range.
BIOSEMI_STATUS = 0x980000 - (1 << 24)
# The stimulator raises the lowest trigger bit with each pulse.
TRIGGER_S = 0.01


class Electronics:
    """Slow signals repeat after `period_s`, so that a looped recording has no step."""

    def __init__(
        self, settings: Amplifier, layout: Layout, subject: Subject, truth: Truth, period_s: float
    ) -> None:
        for bad in settings.bad_leads:
            if bad.label not in layout.labels:
                raise InputError(
                    f"This rig has no lead {bad.label!r} to spoil. "
                    f"Use a label from {layout.labels[0]} to {layout.labels[-1]}."
                )
        self._settings, self._layout, self._seed = settings, layout, subject.seed
        random = generator(subject.seed, "amplifier")
        inputs = len(layout.points_mm) + len(layout.sock_patches)

        wander_hz = np.ceil(np.array(WANDER_HZ) * period_s) / period_s
        self._hz = np.append(wander_hz, settings.mains_hz)
        wander_mv = [settings.wander_mv / np.sqrt(len(WANDER_HZ))] * len(WANDER_HZ)
        rms_mv = np.tile([*wander_mv, settings.mains_uv / 1000], 2)[:, None]
        # Each lead's share of the cosines and then the sines, (terms, leads).
        self._hum_mv = self._to_leads(rms_mv * random.standard_normal((len(rms_mv), inputs)))
        self._offset_mv = np.zeros(len(layout.labels), np.float32)
        if layout.rig.biosemi:
            self._hum_mv[[0, len(WANDER_HZ)]] += settings.common_mode_mv
            offset_mv = 0.0 if settings.range_mv else settings.offset_mv
            self._offset_mv += offset_mv * random.uniform(-1, 1, len(layout.labels))
        self._rail_mv = np.full(len(layout.labels), settings.range_mv or layout.rig.rail_mv, "f4")
        if settings.range_mv and layout.sock_patches:
            self._rail_mv[-len(layout.sock_patches) :] *= SOCK_RANGE_GAIN
        ring = generator(subject.seed, "ringing").standard_normal((1, inputs))
        self._ring_mv = self._to_leads(settings.ring_mv * ring)

        self._shock_mv = self._to_leads(settings.shock_mv * random.standard_normal((2, inputs)))
        self._stimulus_mv: dict[str, Singles] = {}
        for site in (*PACING_SITES, "RA"):
            if any(stimulus.site == site for stimulus in truth.stimuli):
                skin = subject.stimulus_field(site, layout.points_mm)
                sock = SOCK_STIMULUS_GAIN * random.standard_normal(len(layout.sock_patches))
                self._stimulus_mv[site] = self._to_leads(
                    settings.stimulus_mv * np.append(skin, sock)[None]
                )
        self._stimuli = Spans(truth.stimuli, lambda s: (s.t_s, s.t_s + artefacts.STIMULUS_SPAN_S))
        span_s = artefacts.shock_span_s(settings)
        self._shocks = Spans(truth.shocks, lambda s: (s.t_s, s.t_s + span_s))
        blanked = truth.shocks if settings.blank else []
        self._blanks = Spans(blanked, lambda s: (s.t_s, s.t_s + settings.blank_s))

    def disturb(self, leads_mv: Singles, t_s: Floats, block: int) -> None:
        """Add everything to one block, (samples, leads), in place."""
        angle = 2 * np.pi * np.outer(t_s, self._hz)
        leads_mv += np.hstack([np.cos(angle), np.sin(angle)]).astype(np.float32) @ self._hum_mv
        for stimulus, rows in self._stimuli.during(t_s):
            pulse = artefacts.stimulus(t_s[rows] - stimulus.t_s)
            leads_mv[rows] += pulse[:, None] * self._stimulus_mv[stimulus.site]
        for shock, rows in self._shocks.during(t_s):
            since_s, settings = t_s[rows] - shock.t_s, self._settings
            leads_mv[rows] += artefacts.shock(since_s, settings.polarization_s) @ self._shock_mv
            leads_mv[rows] += artefacts.ringing(since_s, settings)[:, None] * self._ring_mv
        leads_mv += self._offset_mv
        for bad in self._settings.bad_leads:
            rows = within(t_s, bad.start_s, np.inf if bad.end_s is None else bad.end_s)
            self._spoil(leads_mv[rows, self._layout.labels.index(bad.label)], t_s[rows], bad)
        if self._settings.noise_uv:
            leads_mv += self._noise_mv(len(t_s), block)
        np.clip(leads_mv, -self._rail_mv, self._rail_mv, out=leads_mv)

    def blank(self, leads_mv: Singles, t_s: Floats, before: Callable[[float], Singles]) -> None:
        """Blank each shock in place. `before` gives the last sample before a time."""
        for shock, rows in self._blanks.during(t_s):
            if self._settings.blank == "held":
                leads_mv[rows] = before(shock.t_s)
            else:
                leads_mv[rows] = np.nan if self._settings.blank == "missing" else 0

    def to_stream(self, leads_mv: Singles, t_s: Floats) -> Singles:
        """The rig's channels in its own unit, (samples, channels)."""
        layout = self._layout
        if not layout.has_trigger:
            return leads_mv
        data = np.zeros((len(t_s), len(layout.channels)), np.float32)
        status = BIOSEMI_STATUS if layout.rig.biosemi else 0
        data[:, 0] = status
        if layout.rig.biosemi:
            counts = np.rint(leads_mv * np.float32(1000 / BIOSEMI_UV_PER_COUNT))
            np.multiply(counts, np.float32(BIOSEMI_UV_PER_COUNT), out=data[:, layout.lead_columns])
        else:
            data[:, layout.lead_columns] = leads_mv
        for stimulus, _ in self._stimuli.during(t_s):
            data[within(t_s, stimulus.t_s, stimulus.t_s + TRIGGER_S), 0] = status + 1
        if bit := self._settings.defibrillator_bit:
            for shock, _ in self._shocks.during(t_s):
                data[within(t_s, shock.t_s, shock.t_s + TRIGGER_S), 0] += 1 << bit
        return data

    def _to_leads(self, inputs: Floats) -> Singles:
        """From one column per electrode to one per lead."""
        skin = len(self._layout.points_mm)
        leads = np.hstack([inputs[:, :skin] @ self._layout.derivation, inputs[:, skin:]])
        return leads.astype(np.float32)

    def _noise_mv(self, samples: int, block: int) -> Singles:
        random, layout = generator(self._seed, "noise", block), self._layout
        if layout.rig.grid:
            noise = random.standard_normal((samples, len(layout.labels)), np.float32)
        else:
            # III and the augmented leads are sums of I and II, noise and all.
            noise = self._to_leads(random.standard_normal((samples, len(layout.points_mm))))
            noise /= np.linalg.norm(layout.derivation[:, 0])
        noise *= self._settings.noise_uv / 1000
        return noise

    def _spoil(self, lead_mv: Singles, t_s: Floats, bad: BadLead) -> None:
        match bad.fault:
            case "railed":
                rail_mv = self._settings.range_mv or self._layout.rig.rail_mv
                lead_mv[:] = -RAILED_SHARE * rail_mv
            case "flat":
                lead_mv[:] = 0
            case "missing":
                lead_mv[:] = np.nan
            case "mains":
                lead_mv += MAINS_RIDDEN_MV * np.sin(2 * np.pi * self._settings.mains_hz * t_s)
            case "loose":
                random = generator(self._seed, f"loose {bad.label}")
                hz = log_uniform(random, LOOSE_HZ, (LOOSE_TERMS,))
                waves = np.sin(2 * np.pi * (np.outer(t_s, hz) + random.random(LOOSE_TERMS)))
                lead_mv += LOOSE_MV * np.sqrt(2 / LOOSE_TERMS) * waves.sum(axis=1)
