"""What the terminal tells of, and what it keeps quiet about."""

import os
import subprocess
import sys
from pathlib import Path

import msgspec
import pytest

from torsoscope.core.plain_words import in_plain_words
from torsoscope.core.results import Episode, Event
from torsoscope.live.analysis.news import News
from torsoscope.sources.lsl.quiet import quieted

FINDS_ITSELF = """
import sys, pylsl
from torsoscope.sources.lsl.quiet import quiet_liblsl
if sys.argv[1] == "quiet":
    quiet_liblsl()
outlet = pylsl.StreamOutlet(pylsl.StreamInfo("Quiet", source_id="quiet"))
print(pylsl.resolve_byprop("name", "Quiet", timeout=60)[0].session_id())
"""


def test_an_episode_is_told_of_once_at_each_end_and_a_shock_between():
    lines = []
    news = News(lines.append)
    episode = Episode(episode=1, onset_s=10.0, detected_s=12.0, initiation="induced")
    ended = msgspec.structs.replace(episode, end_s=31.5, termination="shocked")
    for result in (episode, episode, Event(20.0, "stimulus"), Event(31.5, "shock"), ended, ended):
        news.hear(type(result).__name__.lower(), result.row())
    assert lines == [
        "At 10.0 s: VF episode 1 began (induced)",
        "At 31.5 s: Shock",
        "At 31.5 s: VF episode 1 ended after 21.5 s (shocked)",
    ]


def test_stopping_a_run_during_vf_does_not_read_as_the_end_of_vf():
    lines = []
    episode = Episode(episode=1, onset_s=1.0, detected_s=3.0, end_s=9.0, termination="interrupted")
    News(lines.append).hear("episode", episode.row())
    assert "VF episode 1 was still going on after 8.0 s" in lines[-1]


def test_liblsl_is_silent_and_keeps_the_user_s_configuration(tmp_path):
    config = Path(os.environ["LSLAPICFG"]).read_text().partition("[log]")[0]
    (tmp_path / "lsl_api.cfg").write_text(config)
    environment = os.environ | {"LSLAPICFG": str(tmp_path / "lsl_api.cfg")}
    loud, quiet = (
        subprocess.run(
            [sys.executable, "-c", FINDS_ITSELF, how],
            capture_output=True,
            text=True,
            env=environment,
        )
        for how in ("loud", "quiet")
    )
    assert loud.stderr
    assert not quiet.stderr
    assert f"SessionID = {quiet.stdout.strip()}\n" in config


def test_a_log_that_was_asked_for_is_left_on():
    assert quieted("[log]\nlevel = 6\n") is None
    assert quieted("[log]\nfile = lsl.log\n") is None


class Step(msgspec.Struct):
    duration_s: float


def test_a_fault_within_a_list_is_put_in_plain_words():
    with pytest.raises(msgspec.ValidationError) as raised:
        msgspec.convert([{"duration_s": 1}, {"duration_s": "long"}], list[Step])
    assert in_plain_words(raised.value) == "2, duration_s: give a number, not text"
