"""The tolls that an earlier study printed."""

import pandas as pd

from crisismort.inputs.tables import Table


def _keys(table: Table) -> pd.DataFrame:
    outcomes = table.text("outcome").str.lower()
    table.flag(~outcomes.isin(["cdr", "u5dr"]), "Its outcome is unknown.", "Write cdr or u5dr.")
    baselines = table.numbers("baseline", least=1, most=3, whole=True)
    return pd.DataFrame({"outcome": outcomes, "scenario": baselines.map("baseline-{:.0f}".format)})


def read_printed_tolls(table: Table) -> pd.DataFrame:
    """Excess deaths, with `level` and `area` as in `tolls.csv`."""
    tolls = _keys(table).assign(
        level=table.text("level"),
        area=table.text("area"),
        point=table.numbers("excess"),
        **{name: table.numbers(name, required=False) for name in ("lower", "upper", "percent")},
    )
    table.check()
    return tolls


def read_printed_camps(table: Table) -> pd.DataFrame:
    """Excess deaths by camp, where the camp `all` is its site's total."""
    camps = _keys(table).assign(
        **{name: table.text(name) for name in ("site", "camp")},
        **{name: table.numbers(name) for name in ("optimistic", "pessimistic")},
    )
    table.check()
    return camps
