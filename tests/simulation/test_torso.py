import numpy as np
import pytest

from torsoscope.simulation.subject import Subject
from torsoscope.simulation.torso import Torso


@pytest.mark.parametrize("position", [(0, 0, 0), (30, -40, 20)])
def test_a_dipole_in_an_insulated_sphere_gives_the_closed_form(position):
    radius, position, moment = 100.0, np.array(position, float), np.array([1.0, -2.0, 0.5])
    sphere = Torso((radius, radius, radius), squareness=2)
    random = np.random.default_rng(0)
    points = sphere.wall(random.uniform(0, 360, 200), random.uniform(-99, 99, 200))

    # The gradient of the sphere's Neumann function with respect to the source's position.
    away = points - position
    distance = np.linalg.norm(away, axis=1, keepdims=True)
    along = (points * away).sum(axis=1, keepdims=True) / radius
    image = (points / radius + away / distance) / (radius * (distance + along))
    expected = (2 * away / distance**3 + image) @ moment / (4 * np.pi)

    found = sphere.lead_field(points, position[None], moment[None])[0]
    assert np.std(found - expected) < 0.005 * np.std(expected)


def test_the_ventricular_surface_is_closed_but_for_its_flat_base():
    area = Subject(0).ventricles.area_mm2
    assert np.abs(area.sum(axis=0)[:2]).max() < 0.01 * np.linalg.norm(area, axis=1).sum()


@pytest.mark.parametrize("seed", range(4))
def test_every_patch_lies_inside_the_torso_and_is_reached_by_every_wave(seed):
    subject = Subject(seed)
    a, b, _ = subject.torso.half_axes_mm
    x, y, _ = subject.position_mm.T
    assert np.hypot(x / a, y / b).max() < 0.9
    assert 60 < subject.sinus_ms.max() < 100
    assert all(100 < paced_ms.max() < 200 for paced_ms in subject.paced_ms.values())
