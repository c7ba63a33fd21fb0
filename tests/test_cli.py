import json

import pandas as pd
import pytest
from toy.crisis import write_crisis

from crisismort.cli import main
from crisismort.crises import METHODS, bundled_crises


@pytest.fixture
def run(capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("CRISISMORT_DATA", raising=False)

    def command(*arguments, status=0):
        assert main([str(argument) for argument in arguments]) == status
        printed = capsys.readouterr()
        return printed.err if status else printed.out

    return command


@pytest.fixture
def toy(tmp_path, monkeypatch):
    monkeypatch.setitem(METHODS, "small-area", "toy.analysis:ToyAnalysis")
    return write_crisis(tmp_path / "Crise à moi")


def test_estimate_prints_the_headline_and_writes_the_tables(run, toy, tmp_path):
    assert "1,680 excess deaths (95% interval" in run("estimate", toy, "--out", "out")
    tolls = pd.read_csv(tmp_path / "out" / "tolls.csv")
    assert ",".join(tolls) == "outcome,quantity,scenario,level,area,period,person_days,point,lower,upper"
    assert list(json.loads((tmp_path / "out" / "run.json").read_text())["inputs"]) == ["areas.csv"]


@pytest.mark.parametrize(
    ("name", "text", "expected"),
    [
        ("seed", "3", 3),
        ("title", "War: part #2", "War: part #2"),
        ("title", "2020-01-01", "2020-01-01"),
        ("title", "null", None),
        ("model", "{baseline: -1}", {"baseline": -1, "scale": 1}),
        ("model.baseline", "1e2", {"baseline": 100, "scale": 1}),
    ],
)
def test_parameters_are_typed(run, toy, tmp_path, name, text, expected):
    run("estimate", toy, "-p", name, text)
    assert json.loads((tmp_path / "results/run.json").read_text())["settings"][name.split(".")[0]] == expected


def test_compare_shows_the_settings_and_tolls_that_differ(run, toy):
    run("estimate", toy, "--out", "a")
    run("estimate", toy, "--out", "b", "--as-published")
    shown = run("compare", "a", "b")
    assert "model.scale: 1.0 -> 2.0" in shown
    assert f"+{12 * (150 + 200 + 90):,}" in shown
    assert "Inputs: the same" in shown
    assert "Tolls: the same" in run("compare", "a", "a")


def test_check_lists_every_problem(run, toy):
    assert "suffice" in run("check", toy)
    write_crisis(toy, deaths=(-1, 5, -1))
    for command in ("check", "build"):
        assert run(command, toy, status=2).splitlines() == [
            f"Error: areas.csv, row {row}: Deaths are negative. Correct them." for row in (2, 4)
        ]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["estimate", "nowhere"], "neither a bundled crisis"),
        (["estimate", "Crise à moi", "-p", "sede", "2"], "Did you mean seed?"),
        (["estimate", "Crise à moi", "-p", "model", "{a"], "not valid YAML"),
        (["estimate", "Crise à moi", "--out", "Crise à moi/areas.csv"], "areas.csv"),
        (["compare", ".", "."], "no run.json"),
    ],
)
def test_bad_input_gives_a_message(run, toy, arguments, message):
    assert message in run(*arguments, status=2)


@pytest.mark.parametrize("command", ["estimate", "build"])
def test_naming_a_crisis_without_its_data_is_an_error(run, command, tmp_path):
    assert "CRISISMORT_DATA" in run(command, "somalia-2017", status=2)
    assert not list(tmp_path.iterdir())


def test_list_says_which_data_are_at_hand(run):
    rows = {line.split()[0]: line for line in run("list").splitlines()[1:]}
    assert list(rows) == bundled_crises()
    assert "to download" in rows["somalia-2017"]
    assert rows["simulated-drought"].split()[1:] == ["small-area", "simulated"]


@pytest.mark.parametrize("method", METHODS)
def test_new_writes_a_crisis_that_passes_the_check_and_overwrites_nothing(run, method, tmp_path):
    run("new", "ma crise", "--method", method)
    assert f"suffice for the {method} method" in run("check", "ma crise")
    (tmp_path / "ma crise" / "crisis.yml").write_text("mine")
    assert "already holds" in run("new", "ma crise", "--method", method, status=2)
    assert (tmp_path / "ma crise" / "crisis.yml").read_text() == "mine"


def test_study_stores_its_table(run, tmp_path, monkeypatch):
    studies = {"count": lambda runs=5: pd.DataFrame({"runs": [runs]})}
    monkeypatch.setattr("crisismort.studies.available_studies", lambda: studies)
    run("study", "count", "--runs", "2", "--out", ".")
    assert (tmp_path / "count.csv").read_text() == "runs\n2\n"
    assert "Choose from count" in run("study", "other", status=2)
