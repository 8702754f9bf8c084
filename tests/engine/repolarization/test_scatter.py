"""The margins of a phase, on made-up markers whose true median is zero."""

import numpy as np
import pytest
from scipy.signal import lfilter

from tests.report.folders import beats
from torsoscope.engine.repolarization.scatter import Scatter
from torsoscope.engine.repolarization.summary import Tally


def margins(values, column="kurt"):
    scatter = Scatter(column)
    for value in values.tolist():
        scatter.add(value)
    return scatter.margins()


@pytest.mark.parametrize(("n_beats", "memory"), [(12, 0), (40, 0.5), (300, 0), (600, 0.8)])
def test_they_hold_the_truth_also_when_beats_resemble_their_neighbours(n_beats, memory):
    noise = np.random.default_rng(0).normal(size=(2, 200, n_beats + 20))
    phases, baselines = lfilter([1], [1, -memory], noise)[:, :, 20:]
    margin, least_change = np.transpose([margins(values) for values in phases])
    medians = np.median(phases, axis=1)
    changes = medians - np.median(baselines[:, :10], axis=1)
    assert np.mean(np.abs(medians) < margin) > 0.9
    assert np.mean(np.abs(changes) < least_change) > 0.9
    assert np.median(least_change) < 2 * 1.96 * changes.std()


def test_a_marker_that_rests_on_many_beats_needs_many_more():
    values = np.random.default_rng(0).normal(size=300)
    assert margins(values[:200], "v_index_ms") is None
    assert margins(values, "v_index_ms")


def test_a_phases_row_has_them():
    tally = Tally(1, "Dof", 0.0)
    for value in np.random.default_rng(0).normal(2.5, 0.1, 50).tolist():
        tally.add(*beats("Dof", count=1, kurt=value))
    row = tally.summary().row()
    assert 0.01 < row["margin_kurt"] < row["least_change_kurt"] < 0.2
