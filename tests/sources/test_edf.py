import edfio
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.sources.reading import labels, notes, placed, samples, types
from torsoscope.core.errors import InputError
from torsoscope.core.stream import Annotation, Gap
from torsoscope.sources import open_recording

FS = 200
WAVE = np.random.default_rng(0).uniform(-3, 3, 4 * FS)
STATUS = np.repeat([-6815744, -6815616], 2 * FS).astype(np.int32)


def edf_bytes(signals=(("ECG II", FS, "mV"),), annotations=None):
    made = [
        edfio.EdfSignal(WAVE[: 4 * fs], fs, label=label, physical_dimension=unit)
        for label, fs, unit in signals
    ]
    patient = edfio.Patient(name="Secret_Name")
    return edfio.Edf(made, patient=patient, annotations=annotations).to_bytes()


def opened(folder, content, **options):
    (folder / "a.edf").write_bytes(content)
    return open_recording(folder / "a.edf", **options)


def test_biosemi_bdf_gives_edfios_values_and_a_raw_status_word(tmp_path):
    lead = edfio.BdfSignal(WAVE, FS, label="A1", physical_dimension="uV")
    status = edfio.BdfSignal.from_digital(
        STATUS, FS, label="Status", physical_dimension="uV", physical_range=(-1, 1)
    )
    content = bytearray(edfio.Bdf([lead, status]).to_bytes())
    content[192:197] = b"24BIT"
    recording = opened(tmp_path, content)
    assert samples(recording)[:, 0] == pytest.approx(lead.data, abs=1e-9)
    assert np.array_equal(samples(recording, 1.5)[:, 1], STATUS[300:])
    assert types(recording) == ["", "Trigger"]
    assert recording.description.referenced is False


def test_mixed_rates_give_the_ecg_unless_another_rate_is_named(tmp_path):
    signals = [("EEG", 50, "uV"), ("EEG", 50, "uV"), ("ECG II", FS, "mV"), ("LV", FS, "mmHg")]
    recording = opened(tmp_path, edf_bytes(signals))
    assert (labels(recording), types(recording)) == (["II", "LV"], ["", "AUX"])
    assert "EEG at 50 Hz" in notes(recording)
    assert labels(opened(tmp_path, edf_bytes(signals), fs=50)) == ["EEG", "EEG (2)"]


def test_a_record_count_of_minus_one_is_taken_from_the_size(tmp_path):
    content = edf_bytes()
    recording = opened(tmp_path, content[:236] + b"-1      " + content[244:])
    assert samples(recording)[:, 0] == pytest.approx(WAVE, abs=1e-3)
    assert "not closed" in notes(recording)


def test_discontinuous_records_give_gaps_and_annotations_keep_their_time(tmp_path):
    content = edf_bytes(annotations=[edfio.EdfAnnotation(8.5, None, "Schock ü")])
    content = content.replace(b"EDF+C", b"EDF+D").replace(b"+3\x14\x14", b"+8\x14\x14")
    recording = opened(tmp_path, content)
    assert placed(recording.items()) == [
        (600, Gap(5.0, "the recording was paused")),
        (700, Annotation("Schock ü", "note")),
    ]
    assert recording.duration_s == 9
    with pytest.raises(InputError, match="Record 4"):
        opened(tmp_path, content.replace(b"+8\x14\x14", b"+1\x14\x14"))


def test_a_note_in_the_list_that_keeps_the_time_makes_no_gap(tmp_path):
    content = edf_bytes(annotations=[edfio.EdfAnnotation(3.5, None, "room for more text")])
    content = content.replace(b"EDF+C", b"EDF+D")
    for record in (3, 2, 1):
        content = content.replace(b"+%d\x14\x14" % record, b"+%d\x14\x14" % (record + 5))
    content = content.replace(b"+0\x14\x14\0\0\0\0\0\0", b"+5\x14\x14Start\x14")
    recording = opened(tmp_path, content)
    assert recording.duration_s == 4
    assert (0, Annotation("Start", "note")) in placed(recording.items())


def test_a_missing_unit_is_asked_for(tmp_path):
    with pytest.raises(InputError, match="--unit"):
        opened(tmp_path, edf_bytes([("II", FS, "")]))


@given(size=st.integers(0, 512 + 8 * FS - 1))
def test_any_truncation_gives_the_whole_records_or_a_clear_error(tmp_path_factory, size):
    records = max(0, size - 512) // (2 * FS)
    try:
        recording = opened(tmp_path_factory.getbasetemp(), edf_bytes()[:size])
    except InputError:
        assert not records
    else:
        assert samples(recording)[:, 0] == pytest.approx(WAVE[: records * FS], abs=1e-3)
        assert "cut short" in notes(recording)


@settings(max_examples=120)
@given(
    at=st.sampled_from([184, 236, 244, 252, *range(464, 528, 8), 688, 696]),
    text=st.sampled_from(["", "0", "-1", "1", "99999999", "1e308", "1e-300", "nan", "inf", "x"]),
)
def test_a_damaged_header_number_gives_samples_or_an_error_without_the_name(
    tmp_path_factory, at, text
):
    content = edf_bytes(annotations=[])
    damaged = content[:at] + text.ljust(8).encode() + content[at + 8 :]
    try:
        recording = opened(tmp_path_factory.getbasetemp(), damaged)
        said = repr(recording.description)
        assert np.isfinite(samples(recording)).all()
    except InputError as error:
        said = str(error)
    assert "a.edf" in said
    assert "Secret" not in said
