import pytest
from toy.analysis import ToyAnalysis

from crisismort.inputs.problems import InputError
from crisismort.inputs.settings import flatten, override, read_settings_file

GIVEN = {"method": "toy", "model": {"baseline": 80, "scale": 3}}


@pytest.mark.parametrize(
    ("as_published", "overrides", "scale"),
    [(False, {}, 3), (True, {}, 2), (True, {"model.scale": 5}, 5), (False, {"model": {"scale": 5}}, 5)],
)
def test_parameters_beat_as_published_which_beats_the_file(tmp_path, as_published, overrides, scale):
    model = ToyAnalysis(tmp_path, GIVEN, as_published, overrides).settings.model
    assert (model.scale, model.baseline) == (scale, 80)


def test_a_variant_keeps_earlier_changes_and_leaves_the_original(tmp_path):
    first = ToyAnalysis(tmp_path, GIVEN, True, {"seed": 7})
    second = first.but({"model.baseline": 1}).settings
    assert (second.seed, second.model.scale, second.model.baseline) == (7, 2, 1)
    assert first.settings.model.baseline == 80


def test_all_faults_are_reported_together(tmp_path):
    with pytest.raises(InputError) as raised:
        ToyAnalysis(tmp_path, GIVEN, False, {"model.basline": 1, "seed": -1})
    assert len(raised.value.problems) == 2
    assert "Did you mean baseline?" in str(raised.value)


def test_flattened_names_reach_their_values():
    settings = {"terms": [{"lag": 1}, {"lag": 2, "cuts": [1, 2]}], "seed": 1}
    assert flatten(settings) == {"terms.0.lag": 1, "terms.1.lag": 2, "terms.1.cuts": [1, 2], "seed": 1}
    changed = override(settings, {"terms.1.lag": 9})
    assert flatten(changed) == flatten(settings) | {"terms.1.lag": 9}
    with pytest.raises(InputError, match="items 0 to 1"):
        override(settings, {"terms.2.lag": 9})


@pytest.mark.parametrize("text", ["seed: !!python/object/apply:os.getpid []", "a: [1", "just text", ""])
def test_a_file_that_is_not_plain_settings_is_refused(tmp_path, text):
    (tmp_path / "crisis.yml").write_text(text)
    with pytest.raises(InputError, match=r"crisis\.yml"):
        read_settings_file(tmp_path / "crisis.yml")
