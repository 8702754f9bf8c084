from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from torsoscope.core.errors import InputError
from torsoscope.simulation import simulate

STREAMS = Path(__file__).parents[2] / "streams"
SINUS = 'steps = [{ do = "sinus", duration_s = 5 }]\n'


def test_the_example_scenario_does_what_it_says():
    truth = simulate(STREAMS / "example-scenario.toml").truth
    assert (truth.rig, len(truth.bad_leads)) == ("vest", 2)
    assert [phase.phase for phase in truth.phases] == ["Baseline", "Dof + Pin"]
    assert truth.phases[0].qt_ms == pytest.approx(420, abs=1)
    assert {beat.kind for beat in truth.beats} == {"normal", "premature", "paced"}
    assert {stimulus.site for stimulus in truth.stimuli} == {"RA", "LV"}
    assert truth.episodes[-1].initiation == "spontaneous"


@pytest.mark.parametrize(("species", "s1_ms", "qt_ms"), [("human", 125, 100), ("rabbit", 300, 240)])
def test_a_scenarios_times_are_converted_to_the_rigs_species(species, s1_ms, qt_ms):
    scenario = {
        "species": species,
        "heart": {"qt_ms": 240},
        "steps": [{"do": "pace", "s1_ms": 300}],
    }
    truth = simulate(scenario, "rabbit").truth
    assert 1000 * (truth.stimuli[1].t_s - truth.stimuli[0].t_s) == pytest.approx(s1_ms)
    assert truth.phases[0].qt_ms == pytest.approx(qt_ms, abs=1)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (SINUS, "version"),
        ("version = 2\n" + SINUS, "upgrade"),
        ("version = 1\nsteps = [", "TOML"),
        ("version = 1\nsteps = []", "steps"),
        ('version = 1\nsteps = [{ do = "dance" }]', "dance"),
        ("version = 1\nheart = { rate = 60 }\n" + SINUS, "`rate`"),
        ("version = 1\nheart = { qt_ms = nan }\n" + SINUS, "qt_ms"),
        ('version = 1\nrig = "sofa"\n' + SINUS, "tank, "),
        ('version = 1\namplifier.bad_leads = [{ label = "Z", fault = "flat" }]\n' + SINUS, "H32"),
    ],
)
def test_a_bad_scenario_is_refused_in_one_line_with_its_cause(tmp_path, text, cause):
    path = tmp_path / "mine.toml"
    path.write_text(text)
    with pytest.raises(InputError, match=cause) as refusal:
        simulate(path)
    assert "\n" not in str(refusal.value)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"scenario": "inductoin"}, "induction"),
        ({"scenario": "sinus", "seed": -1}, "seed"),
        ({"scenario": "sinus", "duration_s": 0}, "above 0"),
        ({"scenario": "sinus", "noise": 3}, "`noise`"),
    ],
)
def test_bad_arguments_are_refused(arguments, cause):
    with pytest.raises(InputError, match=cause):
        simulate(**arguments)


interval_ms = st.floats(40, 1000)
steps = st.one_of(
    st.fixed_dictionaries(
        {
            "do": st.just("sinus"),
            "duration_s": st.floats(0, 3),
            "premature_every": st.integers(2, 4),
        }
    ),
    st.fixed_dictionaries({"do": st.just("pause"), "duration_s": st.floats(0, 1)}),
    st.fixed_dictionaries(
        {
            "do": st.just("pace"),
            "s1_count": st.integers(1, 3),
            "s1_ms": interval_ms,
            "s2_ms": st.lists(interval_ms, max_size=2),
            "atrial_s1": st.booleans(),
            "rest_s": st.floats(0, 1),
        }
    ),
    st.fixed_dictionaries(
        {"do": st.just("vf"), "duration_s": st.just(1)}, optional={"induce": st.just({})}
    ),
    st.fixed_dictionaries(
        {"do": st.just("change")},
        optional={
            "rate_bpm": st.floats(20, 500),
            "qt_ms": st.floats(80, 900),
            "dispersion_ms": st.floats(0, 100),
            "pinacidil_ms": st.floats(0, 300),
        },
    ),
)


@given(st.lists(steps, min_size=1, max_size=4), st.sampled_from(["ecg12", "rabbit"]))
def test_any_valid_steps_give_beats_in_order_and_a_plausible_signal(steps, rig):
    simulation = simulate({"steps": steps}, rig)
    assert (np.diff([beat.qrs_on_s for beat in simulation.truth.beats]) > 0).all()
    assert np.abs(simulation.clean_mv()).max() < 20
