"""The chapter on prediction quotes the stored studies, and they meet the targets that it claims."""

import pytest

from crisismort.inputs.folders import BUNDLED
from crisismort.report import words
from crisismort.studies import stored_study


def signed(value):
    return words.number(value, decimals=2)


def with_limits(row, suffix=""):
    skill = signed(row["skill" + suffix])
    return (
        f"**{skill}**" if row["lower" + suffix] > 0 else f"*{skill}*" if row["upper" + suffix] < 0 else skill
    )


def skill_rows(outcome):
    table = stored_study("small-area-skill").query("outcome == @outcome and method != 'constant'")
    for method, rows in table.groupby("method", sort=False):
        yield f"`{method}`", *(with_limits(row) for _, row in rows.iterrows())


def forecast_rows():
    table = stored_study("small-area-forecasts").query("path == 'unchanged' and method != 'constant'")
    for method, rows in table.query("method != 'own past'").groupby("method", sort=False):
        yield f"`{method}`", *(with_limits(r, s) for _, r in rows.iterrows() for s in ("", "_own_past"))


def calibration_rows():
    for (trial, outcome), rows in stored_study("small-area-calibration").groupby(
        ["trial", "outcome"], sort=False
    ):
        shares = [rows["bias"].iloc[0], rows["bias"].iloc[-1], *rows["coverage"]]
        name = trial[0].upper() + trial[1:] + ", under five" * (outcome == "u5dr")
        yield name, *(words.percent(share, 0) for share in shares)


TABLES = {
    "cdr": lambda: skill_rows("cdr"),
    "u5dr": lambda: skill_rows("u5dr"),
    "forecasts": forecast_rows,
    "calibration": calibration_rows,
}


def markdown(name):
    return "\n".join(f"| {' | '.join(row)} |" for row in TABLES[name]())


@pytest.mark.parametrize("name", TABLES)
def test_the_chapter_prints_the_stored_table(name):
    assert markdown(name).count("\n") >= 8
    assert markdown(name) in (BUNDLED / "book" / "methods" / "prediction.md").read_text(encoding="utf-8")


def test_the_default_interval_is_calibrated_when_the_predictors_are_right():
    table = stored_study("small-area-calibration").query("interval == 'default'")
    right = table[table["trial"].str.contains("right predictors|mixed")]
    assert len(right) == 5 and (right["droughts"] >= 200).all()
    assert right["coverage"].between(0.92, 0.98).all()
