"""What programs used, and what users stored, with an earlier release still works."""

import json
from pathlib import Path

import pytest
import yaml
from released import surface

import crisismort
from crisismort.crises import METHODS, method_class
from crisismort.inputs.settings import flatten
from crisismort.publish.comparison import comparison
from crisismort.report.parameters import FIXED, _paths, _setting

STORED = Path(__file__).parent / "format-1"


def test_no_released_name_has_gone():
    released = set(surface.recorded())
    assert {name.split()[0] for name in released} == {"python", "flag", "setting", "parameter"}
    assert sorted(released - set(surface.names())) == []


@pytest.mark.parametrize("method", METHODS)
def test_a_new_setting_makes_no_short_parameter_ambiguous(method):
    today = list(_paths(method_class(method).settings_class))
    recorded = set(surface.recorded())
    released = [path for path in today if f"setting {method} {path}" in recorded]
    short = [path.rpartition(".")[2] for path in released]
    for name, path in zip(short, released, strict=True):
        assert short.count(name) > 1 or _setting(name, today) == path
    for entry in recorded:
        if entry.startswith(f"parameter {method}/") and (name := entry.split()[-1]) not in FIXED:
            assert _setting(name, today) in released


@pytest.mark.parametrize("method", METHODS)
def test_stored_settings_open_with_every_value(method):
    written = flatten(yaml.safe_load((STORED / method / "crisis.yml").read_text()))
    opened = flatten(crisismort.load(STORED / method).settings.model_dump(mode="json", by_alias=True))
    for name, value in written.items():
        assert value == {} or opened[name] in (value, [value], str(value)), name


def test_stored_results_can_be_compared():
    shown = comparison(STORED / "results", STORED / "results")
    assert "Tolls: the same" in shown
    assert json.loads((STORED / "results" / "run.json").read_text())["headline"]["period"] in shown


def test_the_settings_of_a_stored_run_can_be_run_again(tmp_path):
    settings = json.loads((STORED / "results" / "run.json").read_text())["settings"]
    (tmp_path / "crisis.yml").write_text(yaml.safe_dump(settings))
    assert (
        flatten(settings).items()
        <= flatten(crisismort.load(tmp_path).settings.model_dump(mode="json")).items()
    )
