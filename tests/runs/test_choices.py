import pytest

from tests.feeding import describe
from torsoscope import Analysis, InputError, Settings
from torsoscope.engine.episodes.default_thresholds import default_thresholds
from torsoscope.runs.choices import load_choices
from torsoscope.runs.thresholds_file import write_thresholds


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_options_win_over_the_config_and_both_over_the_recording(tmp_path, encoding):
    config = tmp_path / "lab.toml"
    config.write_text('version = 1\npreset = "pig"\nmains_hz = 60 # µ\n', encoding=encoding)
    recorded = describe(2, 500, analysis=Analysis(Settings(mains_hz=50, run_beats=5)))
    settings = load_choices(config=config, preset="rabbit").resolve(recorded).settings
    assert settings == Settings(preset="rabbit", mains_hz=60, run_beats=5)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("mains = 50", "unknown field `mains`"),
        ("mains_hz = 55", "mains_hz"),
        ("cycle_min_ms = 300", "no cycle lies"),
        ("unit = 'mmHg'", "no unit of voltage"),
        ("version = 2", "upgrade"),
        ("version = '1'", "version = 1"),
        ("preset = pig", "line 1"),
    ],
)
def test_bad_settings_name_their_cause(tmp_path, text, cause):
    (tmp_path / "lab.toml").write_text(text)
    with pytest.raises(InputError, match=cause):
        load_choices(config=tmp_path / "lab.toml")


def test_thresholds_read_back_as_written(tmp_path):
    write_thresholds(tmp_path / "t.toml", default_thresholds(), {"ndi_pct": {"n_subjects": 30}})
    assert load_choices(thresholds=tmp_path / "t.toml").thresholds == default_thresholds()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "holds no threshold"),
        ("[ndi_pct]\nthreshold = 1", "direction"),
        ("[ndi_pct]\nthreshold = nan\ndirection = 'above'", "no number"),
        ("[qt_ms]\nthreshold = 1\ndirection = 'above'", "names no window marker"),
        ("[ndi]\nthreshold = 1\ndirection = 'above'", r"\[ndi\] is no marker; .* \[ndi_pct\]"),
    ],
)
def test_bad_thresholds_name_their_cause(tmp_path, text, cause):
    (tmp_path / "t.toml").write_text(text)
    with pytest.raises(InputError, match=cause):
        load_choices(thresholds=tmp_path / "t.toml")
