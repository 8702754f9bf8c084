"""A recording over disks that fail, with its waits shortened."""

import itertools
import random
import shutil
from types import SimpleNamespace

import numpy as np
import pytest
import pyxdf

from tests.sources.reading import notes, placed, samples
from tests.support import wait_until
from torsoscope.core.stream import Action, Annotation, Channel, Chunk, Gap, StreamDescription
from torsoscope.live.recording import part, recorder, take, unsaved
from torsoscope.sources import open_recording
from torsoscope.sources.xdf.parts import MISSING, one_of_each

COUNTER = StreamDescription("Counter", 1000, (Channel("A", unit="mV"),))


@pytest.fixture(autouse=True)
def _quick(monkeypatch):
    for name, seconds in {"ALARM_S": 0.1, "RETRY_S": 0.02, "_TICK_S": 0.005}.items():
        monkeypatch.setattr(take, name, seconds)
    monkeypatch.setattr(take, "PATIENCE_S", 60)
    monkeypatch.setattr(part, "WRITE_EVERY_S", 0.005)
    monkeypatch.setattr(part, "SYNC_EVERY_S", 0.01)


class Sender:
    def __init__(self, folder, problems):
        self.recorder = recorder.Recorder(folder, problems)
        self.recorder.begin(COUNTER, "")
        self.take, self.sent, self._starts = self.recorder.take, [], itertools.count(0, 100)

    def send(self, *items):
        """A tenth of a second, and then the items."""
        counter = next(self._starts) + np.arange(100.0)
        for item in (Chunk(counter[:, None], counter / 1000), *items):
            self.sent.append(item)
            self.recorder.put(item)

    def save(self, *items):
        self.send(*items)
        wait_until(lambda: not self.recorder.status()["unsaved_s"], "a disk to confirm it")

    def assert_whole_from_each_part(self):
        self.recorder.close()
        assert self.take.error is None
        sent = np.vstack([item.data for item in self.sent if isinstance(item, Chunk)])
        for path in self.take.parts:
            recording = open_recording(path)
            assert np.array_equal(samples(recording), sent)
            assert placed(recording.items()) == placed(self.sent)


@pytest.mark.parametrize("fault", ["full", "gone", "stuck", "stuck-sync"])
def test_it_goes_on_in_the_spare_with_no_sample_lost_or_doubled(
    folders, problems, faults, fault, monkeypatch
):
    monkeypatch.setattr(take, "PATIENCE_S", 0.3)
    sender = Sender(folders[0], problems)
    sender.save(Action("phase", "Dof"))
    faults[folders[0]] = fault
    sender.save(Gap(0.5), Action("note", "during"))
    sender.save(Annotation("S1"))
    status = sender.recorder.status()
    assert (status["state"], status["file"]) == ("on", str(sender.take.parts[-1]))
    assert sender.take.parts[-1].parent == folders[1]
    faults.clear()
    sender.assert_whole_from_each_part()
    assert any(str(folders[1]) in line for line in problems.lines())
    assert one_of_each(sender.take.parts) == sender.take.parts[:1]

    def as_others_read_it():
        streams = [s for path in sender.take.parts for s in pyxdf.load_xdf(path)[0]]
        return [x for s in streams if s["info"]["name"] == ["Counter"] for (x,) in s["time_series"]]

    wait_until(lambda: as_others_read_it() == list(range(300)), "the surplus to be cut off")


def test_with_both_disks_out_it_waits_in_memory_and_beyond_that_states_a_gap(
    folders, problems, faults, monkeypatch
):
    sender = Sender(folders[0], problems)
    sender.save()
    monkeypatch.setattr(unsaved, "MAX_BYTES", 8000)
    faults.update(dict.fromkeys(folders, "full"))
    for _ in range(10):
        sender.send()
    sender.recorder.put(Action("note", "kept"))
    wait_until(lambda: "No space" in (sender.recorder.status()["error"] or ""), "the alarm")
    status = sender.recorder.status()
    assert (status["state"], status["file"]) == ("failed", str(sender.take.path))
    del faults[folders[0]]
    wait_until(lambda: sender.recorder.status()["state"] == "on", "the alarm's end")
    sender.save()
    sender.recorder.close()
    recording = open_recording(sender.take.path)
    assert samples(recording)[:, 0].tolist() == [*range(400), *range(1100, 1200)]
    (at, gap), note = placed(recording.items())
    assert (at, gap.duration_s, note) == (400, pytest.approx(0.7), (400, Action("note", "kept")))
    assert any("0.7 s are missing" in line for line in problems.lines())
    assert not any("STOPPED" in line for line in problems.lines())
    assert not list(folders[1].glob("*"))


def test_the_end_does_not_wait_for_ever_and_says_what_was_lost(
    folders, problems, faults, monkeypatch
):
    monkeypatch.setattr(recorder, "GIVE_UP_AFTER_S", 0.2)
    sender = Sender(folders[0], problems)
    sender.save()
    faults.update(dict.fromkeys(folders, "stuck"))
    sender.send()
    sender.recorder.close()
    assert "on no disk" in sender.take.error


def test_a_deleted_part_is_a_gap_and_the_phase_and_the_time_are_kept(folders, problems):
    sender = Sender(folders[0], problems)
    sender.save(Action("phase", "Dof"), Gap(2.0))
    shutil.rmtree(folders[0])
    sender.save()
    sender.recorder.close()
    recording = open_recording(sender.take.parts[-1])
    assert placed(recording.items()) == [(0, Gap(2.1, MISSING)), (0, Action("phase", "Dof"))]
    assert samples(recording)[:, 0].tolist() == list(range(100, 200))
    assert "Part 1 of the recording (2.1 s) was not found" in notes(recording)


def test_parts_are_found_while_they_grow_and_after_they_are_moved(
    folders, problems, faults, tmp_path
):
    sender = Sender(folders[0], problems)
    sender.save()
    early = open_recording(sender.take.path)
    faults[folders[0]] = "full"
    sender.save()
    assert len(samples(early.grown())) == 200
    sender.recorder.close()
    first, second = sender.take.parts
    second = second.rename(tmp_path / "renamed.xdf")
    assert str(folders[1]) in notes(open_recording(first))
    first = first.rename(tmp_path / "first.xdf")
    for path in (first, second):
        assert samples(open_recording(path), 0.05)[:, 0].tolist() == list(range(50, 200))


@pytest.mark.parametrize("seed", range(3))
def test_any_run_of_faults_and_changes_of_shape_reads_back_as_sent(
    folders, problems, faults, seed, monkeypatch
):
    monkeypatch.setattr(take, "PATIENCE_S", 0.02)
    chance, sender = random.Random(seed), Sender(folders[0], problems)
    others = [Gap(0.25), Action("note", "n"), StreamDescription("Other", 500, COUNTER.channels)]
    sender.save()
    for _ in range(8):
        failing = sender.take.parts[-1].parent
        faults.clear()
        faults[failing] = chance.choice(["full", "gone", "stuck", "stuck-sync"])
        (sender.save if chance.random() < 0.6 else sender.send)(*chance.sample(others, 1))
    faults.clear()
    sender.assert_whole_from_each_part()
    assert len(sender.take.parts) > 2


def test_a_chunk_that_no_file_can_hold_costs_only_itself(folders, problems):
    sender = Sender(folders[0], problems)
    sender.save(Chunk(np.zeros((50, 3))))
    sender.save()
    sender.recorder.close()
    recording = open_recording(sender.take.path)
    assert (len(samples(recording)), recording.duration_s) == (200, 0.25)
    assert any("could not be recorded" in line for line in problems.lines())


def test_a_filling_disk_is_warned_of_well_ahead(folders, problems, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=3_000_000_000))
    recording = recorder.Recorder(folders[0], problems)
    channels = tuple(Channel(f"A{i}", unit="uV") for i in range(281))
    recording.begin(StreamDescription("BioSemi", 2048, channels), "")
    recording.put(Chunk(np.zeros((27, 281), np.float32), np.arange(27) / 2048))
    wait_until(lambda: "3.0 GB are free, enough for 22 min" in str(problems.lines()), "it")
    assert recording.status()["low"]
    recording.close()
