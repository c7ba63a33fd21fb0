import pytest
import yaml

import crisismort
from crisismort.inputs.folders import BUNDLED
from crisismort.publish.closing import _checksums
from crisismort.publish.parameters import parameter_rows


def listed(crisis, **changes):
    return dict(parameter_rows(crisismort.load(crisis, **changes).settings.model_dump(mode="json")))


def test_the_parameters_leave_out_what_other_pages_show():
    rows = listed("somalia-2011")
    assert "spar: 0.5" in rows["markets"]
    assert "caveat" not in rows["(top level)"]
    assert not [section for section in rows if section.startswith(("variants", "printed", "published"))]


def test_a_section_shows_its_defaults_and_an_entry_only_its_own_values():
    rows = listed("simulated-drought", population={"growth": 0.1 + 0.2}, predictors={"x": {"table": "x.csv"}})
    assert "draws: " in rows["(top level)"]
    assert "growth: 0.3;" in rows["population"]
    assert rows["predictors.x"] == "table: x.csv"


def test_a_folder_of_many_files_takes_one_row():
    inputs = {"areas.csv": "a", "few/one.csv": "b"} | {f"surveys/{n}.csv": "c" for n in range(40)}
    assert [name for name, _ in _checksums(inputs)] == ["areas.csv", "few/one.csv", "surveys/ (40 files)"]


@pytest.fixture
def checklist():
    return yaml.safe_load((BUNDLED / "book" / "gather.yml").read_text())


def test_the_checklist_and_the_notebooks_name_the_same_pages(checklist):
    places = {place for item in checklist for place in item.get("where", [])}
    pages = {file.stem for file in BUNDLED.glob("notebooks/*/*.py")}
    assert len(checklist) == 18
    assert places - {"method", "parameters", "sources", "downloads", "rerun"} == pages
