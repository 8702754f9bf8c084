"""Prints the figures behind limits that the manual states and no test measures.

TORSOSCOPE_DATA=... python -m tests.validation.limits
"""

import os
from pathlib import Path

import torsoscope
from tests.validation import hearts
from torsoscope.simulation import simulate


def v_index_by_rate():
    for rate_bpm in (100, 130):
        beats = torsoscope.analyze(simulate("sinus", "ecg12", rate_bpm=rate_bpm)).beats
        given = beats.v_index_ms.notna().sum()
        print(f"simulated, {rate_bpm} a minute: a V-index in {given} of {len(beats)} beats")


def tank_qrs(data):
    beat = hearts.utah_beats(data)["tank"]
    mv, _ = hearts.repeated(beat, [600], 10)
    qrs_ms = torsoscope.analyze(mv, fs=hearts.FS, unit="mV", preset="pig").beats.qrs_ms.median()
    print(f"tank beat: QRS {qrs_ms:.0f} ms; model-labelled {beat.qrs_end - beat.qrs_on} ms")


if __name__ == "__main__":
    v_index_by_rate()
    tank_qrs(Path(os.environ["TORSOSCOPE_DATA"]))
