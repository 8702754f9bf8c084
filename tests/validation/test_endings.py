"""How real episodes end. The shock rules were written with these records in view."""

import numpy as np
import pandas as pd
import pytest
import wfdb

from torsoscope import analyze

RAIL_MV = 5.12
BEFORE_S, AFTER_S = 14, 17


@pytest.mark.xdist_group("cudb")
def test_episodes_end_the_right_way_within_a_second(score):
    figures = score("endings", "cudb")
    assert figures["right"] >= 16 / 18 * figures["endings"]
    assert figures["shocks_called_self_terminated"] == 0


def test_so_they_do_if_the_rail_is_clipped_and_not_missing(data):
    for ending in pd.read_csv(data / "cudb" / "endings.csv").drop_duplicates("record").itertuples():
        record = wfdb.rdrecord(str(data / "cudb" / ending.record))
        start_s = max(0, int(ending.end_s) - BEFORE_S)
        mv = record.p_signal[start_s * record.fs : int(ending.end_s + AFTER_S) * record.fs]
        episode = analyze(np.nan_to_num(mv, nan=-RAIL_MV), fs=record.fs, unit="mV")["episodes"][0]
        assert episode["termination"] == ending.termination, ending
        assert start_s + episode["end_s"] == pytest.approx(ending.end_s, abs=1), ending


def test_a_defibrillators_own_recording_is_one_episode_shocked_when_its_log_says(data):
    [episode] = analyze(data / "defibrillator" / "lp15.hea")["episodes"]
    assert (episode["termination"], episode["n_shocks"]) == ("shocked", 1)
    assert episode["end_s"] == pytest.approx(494.4, abs=0.1)
