"""`torsoscope review`, as a user and as a page would use it."""

import base64
import json
import shutil
import signal
from pathlib import Path
from types import SimpleNamespace

import msgspec
import numpy as np
import pytest
import zmq

from tests.dashboard.process import fetch
from tests.feeding import fibrillation
from tests.live.harness import Running, table
from torsoscope.cli import main
from torsoscope.review.opening import folder_for
from torsoscope.runs.analyze import analyze_into
from torsoscope.runs.batch import folders_for
from torsoscope.runs.reader import Run
from torsoscope.simulation import simulate

pytestmark = pytest.mark.xdist_group("review")

RELEASED = Path(__file__).parents[1] / "released" / "544d602" / "run"
TOKEN = "sesame"


@pytest.fixture
def review_here(tmp_path, monkeypatch, capsys):
    """The command in this process, which saves loading the engine each time."""

    def run(*arguments):
        monkeypatch.chdir(tmp_path)
        monkeypatch.setattr("sys.argv", ["torsoscope", "review", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
        stdout, stderr = capsys.readouterr()
        return SimpleNamespace(returncode=ended.value.code or 0, stdout=stdout, stderr=stderr)

    return run


def opened(review):
    return review.first("status", lambda status: status["state"] == "REVIEW")["review"]


def test_a_released_run_is_reviewed_and_corrected_through_the_page(tmp_path):
    folder = shutil.copytree(RELEASED, tmp_path / "run")
    with Running("review", folder, env={"TORSOSCOPE_TOKEN": TOKEN}) as review:
        address = review.url.partition("?")[0] + "command"

        def post(token=TOKEN, origin=None, **request):
            headers = {"Content-Type": "application/json", "Authorization": f"Bearer {token}"}
            headers |= {"Origin": origin} if origin else {}
            status, body = fetch(address, json.dumps(request).encode(), **headers) or (0, "")
            return json.loads(body) if status == 200 else {"ok": False, "status": status}

        revision = opened(review)["revision"]
        review.until(lambda: post(command="overview")["ok"], "the page's server")
        assert post(command="undo", token="guess")["status"] == 401
        assert post(command="undo", origin="http://elsewhere.example")["status"] == 403
        assert "token" in review.command("overview")["error"]

        seen = post(command="moment", t_s=20, start_s=19, end_s=21, leads=["V1"])
        (trace,) = seen["trace"]
        assert len(base64.b64decode(trace["surface"])) == 4 * trace["n"] >= 4000
        expected = next(row for row in table(RELEASED, "windows") if row["t_s"] == "20.0")
        assert seen["window"]["ndi_pct"] == float(expected["ndi_pct"])

        misfit = post(command="correct", kind="episode", entry={"at_s": 3, "reject": True})
        assert not misfit["ok"]
        assert "3" in misfit["error"]
        assert post(command="correct", kind="episode", entry={"at_s": 20, "onset_s": 16})["ok"]
        # Any other tab hears of it.
        review.next("status", lambda s: s["review"]["revision"] != revision)
        review.until(lambda: table(folder, "episodes")[0]["onset_s"] == "16.0", "the correction")
        assert post(command="note", t_s=5, text="=here")["kept_in"] == str(folder)
        assert post(command="undo")["ok"]
        assert post(command="redo")["ok"]

        # The review process is killed, and then the file is written by hand.
        next(c for c in review.children() if "torsoscope.review" in c.cmdline()).kill()
        review.problem("review process died")
        with (folder / "corrections.toml").open("a") as file:
            file.write('\n[[phase]]\nat_s = 2.0\nname = "By hand"\n')
        review.until(lambda: table(folder, "phases")[0]["phase"] == "By hand", "the phase")
        assert "=here" in [event["text"] for event in post(command="overview")["events"]]
        assert review.end(signal.SIGTERM) == 0
    assert "3 corrections" in review.output


def test_a_slow_question_holds_up_no_other(whole):
    with Running("review", whole.folder) as review, zmq.Context.instance().socket(zmq.REQ) as slow:
        slow.linger = 0
        slow.connect(f"tcp://127.0.0.1:{review.first('status')['commands']}")
        slow.send(msgspec.msgpack.encode({"command": "moment", "t_s": 30}))
        assert review.command("find", kind="note", t_s=0)["t_s"] == 7
        assert not slow.poll(0)  # it has the engine to load
        assert slow.poll(120_000)
        assert review.end() == 0


def test_a_run_without_its_recording_has_its_tables_and_says_how_to_name_it(
    whole, tmp_path, review_here
):
    folder = shutil.copytree(whole.folder, tmp_path / "deep" / "down" / "run")
    info = json.loads((folder / "run.json").read_text())
    early = {key: value for key, value in info.items() if not key.startswith("recording")}
    (folder / "run.json").write_text(json.dumps(early))
    with Running("review", folder) as review:
        seen = review.command("moment", t_s=20.0, start_s=19.0, end_s=21.0)
        assert (seen["window"]["rhythm"], seen["trace"]) == ("vf", [])
        assert "--recording" in seen["signal_error"] == review.command("overview")["signal_error"]
    (wrong,) = RELEASED.glob("*.xdf")
    refused = review_here(folder, "--recording", wrong, "--apply")
    assert refused.returncode == 1
    assert "is not the recording" in refused.stderr
    assert review_here(folder, "--recording", whole.file, "--apply").returncode == 0


def test_apply_follows_the_file_and_a_faulty_one_changes_nothing(whole, tmp_path, review_here):
    folder = shutil.copytree(whole.folder, tmp_path / "run")
    (folder / "corrections.toml").write_text("version = 1\n[[episode]]\nat_s = 20\nreject = true\n")
    done = review_here(folder, "--apply")
    assert (done.returncode, done.stdout) == (0, f"{folder}: 1 correction\n")
    assert table(folder, "episodes") == []
    (folder / "corrections.toml").write_text("version = 1\n[[episode]]\nat_s = 20\nonset = 1\n")
    done = review_here(folder, "--apply")
    assert done.returncode == 1
    assert done.stderr.count("\n") == 1
    assert "onset" in done.stderr
    assert table(folder, "episodes") == []


def test_a_file_is_analysed_once_and_never_over_another_files_run(whole, tmp_path, review_here):
    (file,) = shutil.copytree(RELEASED, tmp_path / "live").glob("*.xdf")
    assert folder_for(file, None) == (tmp_path / "live", True)
    file = shutil.copy(file, tmp_path / "run.xdf")
    shutil.copytree(whole.folder, tmp_path / "out" / "run")
    assert review_here(file, "--out", tmp_path / "out", "--apply").returncode == 0
    assert table(tmp_path / "out" / "run", "beats") == table(whole.folder, "beats")
    assert len(table(tmp_path / "out" / "run (2)", "episodes")) == 1
    assert folder_for(file, tmp_path / "out") == (tmp_path / "out" / "run (2)", True)
    assert folder_for(file, tmp_path / "out", anew=True) == (tmp_path / "out" / "run (2)", False)


def test_a_rewritten_file_is_analysed_again_as_before(tmp_path, review_here):
    def write(bpm):
        samples = simulate("sinus", "ecg12", duration_s=6, rate_bpm=bpm).clean_mv()[:, :2]
        np.save(file, samples)

    def n_beats(*options):
        assert review_here(file, "--out", tmp_path, "--apply", *options).returncode == 0
        return len(table(tmp_path / "heart", "beats"))

    file = tmp_path / "heart.npy"
    write(60)
    slow = n_beats("--fs", 1000, "--unit", "mV", "--preset", "pig")
    write(60)
    assert folder_for(file, tmp_path)[1]
    write(100)
    assert n_beats() > slow + 1
    assert Run(tmp_path / "heart").info["settings"]["preset"] == "pig"


@pytest.mark.parametrize(("asked", "span_s"), [({"end_s": 3}, (1, 3)), ({}, (1, 5))])
def test_a_grown_file_is_analysed_again_over_the_part_that_was_asked_for(
    tmp_path, review_here, asked, span_s
):
    file, samples = tmp_path / "heart .npy", fibrillation(2, 500, 5)
    np.save(file, samples[:2000])
    (folder,) = folders_for([file], tmp_path).values()
    analyze_into(folder, file, fs=500, unit="mV", start_s=np.int64(1), **asked)
    np.save(file, samples)
    assert "analysing it again" in review_here(file, "--out", tmp_path, "--apply").stdout
    info = Run(folder).info
    assert (info["start_s"], info["end_s"]) == span_s


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["nowhere"], "does not exist"),
        (["."], "no readable run.json"),
        ([RELEASED, "--preset", "pig"], "name its recording"),
    ],
)
def test_what_cannot_be_reviewed_is_refused_in_one_line(arguments, words, tmp_path, review_here):
    done = review_here(*arguments)
    assert done.returncode == 1
    assert done.stderr.count("\n") == 1
    assert words in done.stderr
    assert not list(tmp_path.iterdir())
