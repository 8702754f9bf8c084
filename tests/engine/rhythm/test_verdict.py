import pytest

from torsoscope.engine.rhythm.verdict import RunVerdict, Verdict

HOP_S = 0.1
BEATS, DOUBTFUL, VF = -10.0, -1.0, 6.0


def after(*spells):
    """The verdict once each (log-odds, seconds) has been heard in turn; None is a shock."""
    verdict = Verdict(HOP_S)
    for spell in spells:
        if spell is None:
            verdict.shock()
            continue
        for _ in range(round(spell[1] / HOP_S)):
            verdict.step(spell[0])
    return verdict.vf


def test_one_wild_hop_changes_nothing():
    assert not after((BEATS, 5), (1000, HOP_S))
    assert after((VF, 5), (-1000, HOP_S))


def test_clear_evidence_changes_the_verdict_within_a_second_or_so():
    assert after((BEATS, 5), (VF, 0.5))
    assert not after((VF, 5), (BEATS, 0.5))
    assert not after((VF, 60), (BEATS, 1.6))


def test_doubt_leaves_the_verdict_standing():
    assert not after((BEATS, 60), (DOUBTFUL, 60))
    assert after((BEATS, 60), (VF, 5), (DOUBTFUL, 60))


def test_vf_that_has_lasted_outlives_a_spell_of_noise():
    assert not after((BEATS, 60), (VF, 2), (-4.0, 3))
    assert after((BEATS, 60), (VF, 30), (-4.0, 3))


def test_vf_must_stand_out_from_what_came_before():
    assert after((BEATS, 60), (1.0, 3))
    assert not after((DOUBTFUL, 60), (1.0, 3))


def test_after_a_shock_vf_must_be_seen_anew_but_less_of_it_will_do():
    assert not after((VF, 5), None, (-2.0, 2))
    assert after((VF, 5), None, (1.0, 0.5))
    assert not after((VF, 5), None, (BEATS, 11), (1.0, 0.5))


def test_spells_of_doubt_between_beats_do_not_add_up():
    assert not after((BEATS, 120), *[(BEATS, 2), (0.0, 3)] * 10)


def test_a_run_is_seen_within_a_few_hops_and_outlasts_doubt():
    run, seen = RunVerdict(HOP_S), []
    for log_odds in [BEATS] * 5 + [2.0] * 3 + [DOUBTFUL] * 50 + [BEATS] * 2:
        run.step(log_odds)
        seen.append(run.on)
    assert (any(seen[:5]), all(seen[7:58]), seen[-1]) == (False, True, False)


@pytest.mark.parametrize("background", [-9.0, -5.0, -2.0, -0.5])
@pytest.mark.parametrize("log_odds", [-4.0, -2.0, -0.7, 0.3, 0.7, 1.5])
def test_a_steady_rhythm_does_not_begin_and_end_vf_by_turns(background, log_odds):
    verdict = Verdict(HOP_S)
    for _ in range(3000):
        verdict.step(background)
    assert sum(verdict.step(log_odds) for _ in range(1200)) <= 1
