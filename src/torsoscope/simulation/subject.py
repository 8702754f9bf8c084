"""One simulated subject: a heart in a torso, and its resting physiology, drawn from a seed."""

import numpy as np

from torsoscope.core.arrays import Floats
from torsoscope.simulation.scenario import Heart, Site
from torsoscope.simulation.seeding import generator
from torsoscope.simulation.torso import Torso
from torsoscope.simulation.ventricles import PURKINJE_SPEED, Sheet, build_ventricles

TORSO_HALF_AXES_MM = (165.0, 118.0, 260.0)
# The centre of the ventricles' base; the apex points left, forwards and down from it.
BASE_MM = (12.0, -2.0, 18.0)
APEX_DIRECTION = (0.68, -0.5, -0.54)
LV_WALL_DIRECTION = (0.62, 0.74, 0.22)

# The potential step that a wavefront makes outside the cells.
DOUBLE_LAYER_MV = 42.0
# Right, then left atrium: position from the base, and the P wave's dipole as an area vector.
ATRIA_MM = ((-40.0, 0.0, 15.0), (-10.0, 25.0, 25.0))
ATRIAL_MOMENTS_MM2 = ((55.0, -55.0, -165.0), (120.0, 45.0, -70.0))

# Where the His-Purkinje system first excites the muscle: sheet, angle, height, delay in ms.
BREAKTHROUGHS = (
    (Sheet.LV_CAVITY, 180, 0.55, 0.0),
    (Sheet.LV_CAVITY, 250, 0.5, 10.0),
    (Sheet.LV_CAVITY, 110, 0.35, 10.0),
    (Sheet.RV_FREE_WALL, 200, 0.45, 10.0),
)
# Epicardial pacing sites, as angle and height. The first two lie in the LAD's territory.
PACING_SITES: dict[Site, tuple[float, float]] = {
    "RV": (200, 0.3),
    "LV": (315, 0.45),
    "posterior": (70, 0.7),
}
# A paced wave enters the Purkinje layer late and against its branching.
RETROGRADE_SPEED = 0.9


class Subject:
    """Times are a human's, in ms. Sources are the ventricular patches, then the two atria."""

    def __init__(self, seed: int) -> None:
        random = generator(seed, "subject")

        def around(value: float, spread: float) -> float:
            return float(value * np.exp(spread * np.clip(random.standard_normal(), -2, 2)))

        self.seed = seed
        self.ventricles = ventricles = build_ventricles()
        build = around(1, 0.04)
        width, depth, height = (around(build * axis, 0.02) for axis in TORSO_HALF_AXES_MM)
        self.torso = Torso((width, depth, height))
        to_torso = _heart_axes(random) * around(build, 0.03)
        base_mm = np.array(BASE_MM) + random.uniform(-5, 5, 3)
        self.position_mm = base_mm + ventricles.position_mm @ to_torso
        self._area_mm2 = ventricles.area_mm2 @ to_torso * np.linalg.norm(to_torso[0])
        self._atria_mm = base_mm + np.array(ATRIA_MM)
        self._strength_mv = around(DOUBLE_LAYER_MV, 0.14)

        rate_bpm = around(70, 0.08)
        self.resting = Heart(
            rate_bpm=rate_bpm,
            qt_ms=around(415, 0.03) * (60 / rate_bpm) ** (1 / 3),
            dispersion_ms=around(20, 0.12),
            rr_sd_ms=15,
            jitter_ms=1,
            vf_cycle_ms=around(188, 0.06),
            dofetilide_ms=0,
            pinacidil_ms=0,
        )
        self.pr_ms = around(160, 0.08)
        self.drug_response = around(1, 0.15)

        starts = {
            ventricles.patch(sheet, angle, height): delay_ms * random.uniform(0.6, 1.4)
            for sheet, angle, height, delay_ms in BREAKTHROUGHS
        }
        self._slowness = slowness = around(1, 0.05)
        self._spreads_ms: dict[int, Floats] = {}
        self._lead_fields: dict[bytes, Floats] = {}
        self.sinus_ms = slowness * ventricles.arrival_ms(starts, PURKINJE_SPEED)
        self.site_patch = {
            site: ventricles.patch(Sheet.EPICARDIUM, *place) for site, place in PACING_SITES.items()
        }
        self.paced_ms = {site: self.spread_ms(*place) for site, place in PACING_SITES.items()}
        self.recovery_order = self._recovery_order(random)

    def spread_ms(self, angle_deg: float, height: float) -> Floats:
        """When a wave from this place on the epicardium reaches each patch."""
        patch = self.ventricles.patch(Sheet.EPICARDIUM, angle_deg, height)
        if patch not in self._spreads_ms:
            arrival_ms = self.ventricles.arrival_ms({patch: 0.0}, RETROGRADE_SPEED)
            self._spreads_ms[patch] = self._slowness * arrival_ms
        return self._spreads_ms[patch]

    def lead_field(self, points_mm: Floats) -> Floats:
        """Millivolts at points on the skin for a full action potential, (sources, points)."""
        if (key := points_mm.tobytes()) not in self._lead_fields:
            self._lead_fields[key] = self._solve_lead_field(points_mm)
        return self._lead_fields[key]

    def _solve_lead_field(self, points_mm: Floats) -> Floats:
        positions = np.vstack([self.position_mm, self._atria_mm])
        # Excited muscle is a sink for the tissue outside it.
        moments = np.vstack([-self._area_mm2, ATRIAL_MOMENTS_MM2])
        field = self._strength_mv * self.torso.lead_field(points_mm, positions, moments)
        # The base closes the surface, so that muscle at one potential is silent.
        patches, rim = field[: len(self.position_mm)], self.ventricles.rim
        patches[rim] -= patches.sum(axis=0) / rim.sum()
        return field - field.mean(axis=1, keepdims=True)

    def stimulus_field(self, site: Site, points_mm: Floats) -> Floats:
        """The pattern of a bipolar pacing pulse on the skin, with an RMS of one."""
        place = self._atria_mm[0] if site == "RA" else self.position_mm[self.site_patch[site]]
        direction = generator(self.seed, f"wire {site}").standard_normal((1, 3))
        pattern = self.torso.lead_field(points_mm, place[None], direction)[0]
        return (pattern - pattern.mean()) / pattern.std()

    def _recovery_order(self, random: np.random.Generator) -> Floats:
        """Sinus repolarization times with a mean of zero and an SD of one.

        The epicardium recovers before the lining and the apex and front before the base and back,
        which makes a normal T wave; smooth islands add the subject's own pattern.
        """
        ventricles = self.ventricles
        lining = np.choose(ventricles.sheet, [0.0, 0.45, 0.6, 0.35])
        waves = random.normal(0, 1 / 7, (3, 12))
        islands = np.cos(ventricles.position_mm @ waves + random.uniform(0, 2 * np.pi, 12))
        backwards = self.position_mm[:, 1] / self.position_mm[:, 1].std()
        order = lining + 1.0 * ventricles.height + 0.12 * backwards + 0.15 * islands.sum(axis=1)
        return (order - order.mean()) / order.std()


def _heart_axes(random: np.random.Generator) -> Floats:
    """The heart's axes as rows, in the torso's; each subject's lie some degrees apart."""
    wall, apex = np.array([LV_WALL_DIRECTION, APEX_DIRECTION]) + random.uniform(-0.12, 0.12, (2, 3))
    z = -apex / np.linalg.norm(apex)
    x = wall - (wall @ z) * z
    x /= np.linalg.norm(x)
    y = np.cross(z, x)
    return np.array([x, -y if y[2] > 0 else y, z])
