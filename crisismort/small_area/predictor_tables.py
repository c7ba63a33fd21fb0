"""Each source of predictors, read and laid on the grid."""

import re

import pandas as pd

from crisismort.inputs.problems import InputError, Problems, refuse
from crisismort.inputs.settings import SETTINGS_FILE
from crisismort.inputs.spellings import as_text, is_missing
from crisismort.inputs.tables import Table
from crisismort.small_area.grid import Values
from crisismort.small_area.reader import Reader
from crisismort.small_area.settings import Predictor

LIVELIHOOD_COLUMNS = ("lhz", "livelihood")
# In order, since "agropastoral" also contains "pastoral".
LIVELIHOODS = {
    r"agro[\W_]*past": "agropastoralists",
    "agri": "agriculturalists",
    "past": "pastoralists",
    "river": "riverine",
    "fish": "fishing",
    "urban": "urban",
    "displ|idp": "displaced",
    "refug": "refugee",
}


def standard_livelihoods(written: pd.Series) -> pd.Series:
    """The usual names of livelihoods. Text that resembles none of them stays as it is."""
    named = written.copy()
    for pattern, name in reversed(LIVELIHOODS.items()):
        named[written.str.contains(pattern, case=False)] = name
    return named


def holds_text(table: Table, column: str) -> bool:
    """For columns of no stated kind: categories are R's factors, or values that are mostly not numbers."""
    table.require(column)
    cells = table.cells[table.find(column)]
    if isinstance(cells.dtype, pd.CategoricalDtype):
        return True
    distinct = [text for value in cells.unique() if not is_missing(value) and (text := as_text(value))]
    words = [text for text in distinct if not re.fullmatch(r"[-+−]?[\d\s.,']+(e[-+]?\d+)?", text, re.I)]
    return 2 * len(words) >= len(distinct) > 0


def read_values(table: Table, columns: list[str], text: bool) -> pd.DataFrame:
    table.require(*columns)
    values = pd.DataFrame(
        {name: (table.text if text else table.numbers)(name, required=False) for name in columns}
    )
    for name in set(LIVELIHOOD_COLUMNS) & set(columns) if text else ():
        values[name] = standard_livelihoods(values[name])
    return values


def _aggregate(
    reader: Reader, keys: pd.DataFrame, values: pd.DataFrame, spec: Predictor
) -> tuple[pd.DataFrame, pd.DataFrame]:
    if spec.place == "admin1" and "admin2" in keys:
        regions = reader.grid.areas.set_index("admin2")["admin1"]
        keys = keys.assign(admin1=keys["admin2"].map(regions)).drop(columns="admin2")
    if spec.time == "year" and "month" in keys:
        keys = keys.assign(year=keys["month"].dt.year).drop(columns="month")
    if spec.time == "static":
        keys = keys.drop(columns=["month", "year", "month_of_year"], errors="ignore")
    rows = keys.join(values).groupby(list(keys.columns), as_index=False).agg(str(spec.aggregate))
    return rows[keys.columns], rows[values.columns]


def read_predictor(reader: Reader, spec: Predictor) -> Values:
    table = reader.open(spec.table, [reader.names.admin2, "month", *(spec.columns or [])])
    structural = reader.key_columns(table) | {spec.reshape_by and table.find(spec.reshape_by)}
    columns = [name for name in spec.columns or table.columns if table.find(name) not in structural]
    if not columns or (
        spec.text and (spec.aggregate or spec.smooth or spec.per or spec.relative or spec.rolling_months > 1)
    ):
        remedy = "List its columns of numbers, or drop the options that need numbers."
        raise InputError(table.problem("It has no column that can be prepared as asked.", remedy))
    keys, values = reader.keys(table), read_values(table, columns, spec.text)
    if spec.reshape_by:
        keys["kind"] = table.text(spec.reshape_by)
    table.check()
    if keys.empty:
        reader.notices.append(table.problem("None of its rows lies within the analysis.", "Check its dates."))
    if spec.aggregate:
        incomplete = values.loc[keys.index].isna().any(axis=1)
        if incomplete.any():
            what = f"{incomplete.sum():,} rows have an empty value, and are left out of the {spec.aggregate}."
            reader.notices.append(table.problem(what, "Fill them in.", incomplete.index[incomplete]))
        keys, values = _aggregate(reader, keys[~incomplete], values, spec)
    if not spec.reshape_by:
        return reader.lay(table, keys, values)
    laid: Values = {}
    for kind, rows in keys.groupby("kind"):
        laid |= reader.lay(table, rows.drop(columns="kind"), values.add_suffix(f"_{kind}"))
    return laid


def read_predictors(reader: Reader, predictors: dict[str, Predictor]) -> dict[str, Values]:
    """Each source's variables, before any gap is filled."""
    sources: dict[str, Values] = {}
    problems = Problems()
    for name, spec in predictors.items():
        with problems.gathering():
            values = read_predictor(reader, spec)
            if shared := [(other, v) for other, known in sources.items() for v in values if v in known]:
                what = f"The predictors {shared[0][0]} and {name} both have a column {shared[0][1]}."
                raise refuse(what, "Rename one of them.", SETTINGS_FILE)
            sources[name] = values
    problems.raise_any()
    return sources


def read_imputed(reader: Reader, spec: Predictor, variables: list[str]) -> Values:
    table = reader.open(str(spec.imputed), [reader.names.admin2, "month", *variables])
    return reader.lay(table, reader.keys(table), read_values(table, variables, spec.text))
