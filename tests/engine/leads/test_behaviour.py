import numpy as np
import pytest

from tests.feeding import column, describe, events_of, feed, fibrillation, windows_of
from torsoscope import open_recording
from torsoscope.core.channel_choices import ChannelChoices
from torsoscope.core.leads import COUNTER, OPEN, SQUARE
from torsoscope.core.results import Beat
from torsoscope.core.stream import Action, Chunk
from torsoscope.engine.leads.behaviour import judge_behaviour

FS = 500
N = np.arange(6 * FS)


def noise(n_leads, mv=0.003):
    return np.random.default_rng(1).normal(0, mv, (len(N), n_leads))


def sinus(n_leads):
    phase = N / FS % 0.8
    beat = np.exp(-(((phase - 0.3) / 0.012) ** 2)) + 0.3 * np.exp(-(((phase - 0.55) / 0.05) ** 2))
    return beat[:, None] * np.linspace(0.6, 1.2, n_leads) + noise(n_leads)


@pytest.mark.parametrize(
    ("channel", "verdict"),
    [
        (N, COUNTER),
        (N % 16, COUNTER),
        (N // 8 % 256, COUNTER),
        (100 - N / 1000, COUNTER),
        (N // 125 % 2 + noise(1)[:, 0], SQUARE),
        (noise(3)[:, 2] + np.sin(2 * np.pi * 50 * N / FS), OPEN),
        (0.02 * sinus(1)[:, 0] + noise(3)[:, 2], ""),
        (np.round(noise(1)[:, 0] > 0) * 0.005 + 0.02 * sinus(1)[:, 0], ""),
        (np.clip(5 * fibrillation(1, FS, 6)[:, 0], -1, 1), ""),
    ],
)
def test_what_a_channel_beside_a_lead_is(channel, verdict):
    assert judge_behaviour(np.c_[sinus(1), channel][: 2 * FS], FS) == ["", verdict]


def test_floating_inputs_are_found_as_the_majority_but_no_lead_in_vf_however_small():
    leads = fibrillation(16, FS, 6) * np.geomspace(1, 0.05, 16)
    floating = noise(48, 0.02).cumsum(axis=0)
    verdicts = judge_behaviour(np.c_[leads, floating][: 2 * FS], FS)
    assert verdicts == [""] * 16 + [OPEN] * 48
    assert not any(judge_behaviour(leads[: 2 * FS], FS))


def test_an_unnamed_counter_changes_no_beat_whatever_the_chunks():
    def beats(results):
        return [round(r.t_s, 2) for r in results if isinstance(r, Beat)]

    data = np.c_[N / 1000, sinus(1)]
    whole, cut = feed(describe(2, FS), data), feed(describe(2, FS), *np.array_split(data, 83))
    assert beats(whole) == beats(cut) == beats(feed(describe(1, FS), data[:, 1:]))
    (event,) = events_of(whole, "lead_bad", "lead_good")
    assert (event.t_s, event.text) == (0.05, f"E1: {COUNTER}")
    assert events_of(cut, "lead_bad", "lead_good") == [event]


def test_the_user_s_word_ends_the_doubt():
    data = np.c_[N / 1e5, sinus(1)]
    chosen = feed(describe(2, FS), data, channels=ChannelChoices(surface=("E1",)))
    restored = feed(describe(2, FS), data[:FS], Action("restore", "E1"), data[FS:])
    assert windows_of(chosen)[-1].n_leads == windows_of(restored)[-1].n_leads == 2


def test_an_input_that_is_plugged_in_later_returns():
    data = sinus(3)
    data[: 2 * FS + 100, 2] = noise(5)[: 2 * FS + 100, 4]
    events = events_of(feed(describe(3, FS), data), "lead_bad", "lead_good")
    assert [(e.t_s, e.text) for e in events] == [(2.0, f"E3: {OPEN}"), (4.0, "E3")]


def test_inputs_that_were_never_connected_change_no_amplitude():
    def amplitudes(data):
        results = feed(describe(data.shape[1], FS), data)
        assert not events_of(results, "warning")
        return np.nanmedian(column([r for r in results if isinstance(r, Beat)], "t_amplitude_mv"))

    leads = sinus(16) * np.resize([1, -1], 16)
    railed = np.full((len(N), 48), -262.0)
    assert amplitudes(np.c_[leads, railed]) == pytest.approx(amplitudes(leads), rel=0.01)


@pytest.mark.parametrize("folder", ["cudb", "vfdb"])
def test_no_stretch_of_recorded_vf_is_doubted(data, folder):
    recording = open_recording(min((data / folder).glob("*.hea")))
    mv = np.concatenate([i.data for i in recording.items() if isinstance(i, Chunk)])
    fs = recording.description.fs
    for start in range(0, len(mv), round(2 * fs)):
        assert not any(judge_behaviour(mv[start : start + round(2 * fs)], fs)), start / fs
