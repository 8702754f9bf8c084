from typing import get_args

import pytest

from torsoscope.core.species import SPECIES, PresetName
from torsoscope.runs.choices import load_choices


def test_every_preset_has_its_time_scales():
    assert tuple(SPECIES) == get_args(PresetName)
    for species in SPECIES.values():
        assert species.qrs_ms < species.qt_ms < species.rr_ms
        assert species.cycle_min_ms < species.cycle_max_ms < species.rr_ms


@pytest.mark.parametrize(
    ("typed", "preset"),
    [("PIG", "pig"), ("Guinea Pig", "guinea-pig"), ("guinea_pig", "guinea-pig")],
)
def test_a_preset_may_be_typed_in_any_case(typed, preset, tmp_path):
    assert load_choices(preset=typed).settings["preset"] == preset
    config = tmp_path / "settings.toml"
    config.write_text(f'version = 1\npreset = "{typed}"\n')
    assert load_choices(config=config).settings["preset"] == preset
