"""Reading the table of counts: every row checked, labelled and placed in time."""

import unicodedata
from dataclasses import dataclass

import numpy as np
import pandas as pd

from crisismort.inputs.problems import InputError, Problem, Problems, some
from crisismort.inputs.spellings import is_missing
from crisismort.inputs.tables import Table
from crisismort.inputs.text import fold
from crisismort.registration.labels import natural_order, order_ages, order_causes
from crisismort.registration.model import AXES
from crisismort.registration.periods import Periods, read_periods
from crisismort.registration.settings import RegistrationSettings

COLUMNS = ("region", "time", "age", "sex", "cause", "y", "exposure", "conflict")
UNKNOWN = {"", "unknown", "unk", "missing", "unspecified", "notstated", "notspecified", "inconnu", "inconnue"}
TOTALS = {"total", "totals", "all", "both", "allages", "allcause", "allcauses", "bothsexes", "cdr"}
NO_REGION = -1


@dataclass(frozen=True)
class Counts:
    """`cells` has one row per cell: its position on each axis, then `y` and `exposure`."""

    cells: pd.DataFrame
    covariates: dict[str, pd.DataFrame]  # by column of the file: its values, or one dummy per category
    labels: dict[str, list[str]]
    periods: Periods
    notices: list[Problem]


def _plain(label: str) -> str:
    """Unlike `fold`, this keeps the punctuation that tells 1-4 from 14."""
    return " ".join(unicodedata.normalize("NFKC", label).casefold().split()).rstrip(".")


def _labels(table: Table, name: str, notices: list[Problem]) -> pd.Series:
    """A column of labels, missing where the region is unknown."""
    labels = table.text(name, required=name != "region")
    if name == "region":
        labels = labels.mask(labels.map(lambda label: is_missing(label) or fold(label) in UNKNOWN))
    spellings = labels.value_counts().sort_index().sort_values(ascending=False, kind="stable").index
    usual = {_plain(label): label for label in reversed(spellings)}
    merged = labels.map({label: usual[_plain(label)] for label in spellings})
    if (respelt := labels.notna() & (merged != labels)).any():
        what = f"{name} {some(labels[respelt].unique())} was read as {some(merged[respelt].unique())}."
        notices.append(table.problem(what, rows=labels.index[respelt]))
    if len(usual) > 1:
        what = f"{name} has a total beside its parts, which would count deaths twice."
        table.flag(labels.map(fold).isin(TOTALS), what, "Remove these rows, or rename the label.")
    return merged


def _covariate(table: Table, name: str) -> pd.DataFrame:
    texts = table.text(name, required=False)
    blank = texts.map(is_missing).astype(bool)
    if name == "conflict" or blank.all() or texts[~blank].str.fullmatch(r"[-+−\d.,eE '%]+").any():
        return table.numbers(name).to_frame()
    table.flag(blank, f"{name} is empty.", "Fill it in.")
    categories = natural_order(texts[~blank].unique())
    return pd.DataFrame({f"{name}={each}": (texts == each) * 1.0 for each in categories[1:] or categories})


def _without_duplicates(
    table: Table, cells: pd.DataFrame, others: pd.DataFrame, summing: bool, notices: list[Problem]
) -> pd.DataFrame:
    repeated = cells.duplicated(list(AXES), keep=False)
    if not repeated.any():
        return cells
    what = "Several rows have the same region, time, age, sex and cause."
    if not summing:
        remedy = "Keep one, or set duplicates to sum if they count different deaths."
        raise InputError(table.problem(what, remedy, cells.index[repeated]))
    keys = [cells[axis] for axis in AXES]
    differing = others.reindex(cells.index).groupby(keys).transform("nunique").gt(1).any(axis=1)
    remedy = "Give each the whole cell's values, or merge them yourself."
    table.flag(differing, "Rows to be summed differ in exposure or in a covariate.", remedy)
    table.check()
    notices.append(table.problem(what, "Their deaths were summed.", cells.index[repeated]))
    summed = cells.assign(y=cells["y"].groupby(keys).transform("sum", skipna=False))
    return summed.drop_duplicates(list(AXES))


def read_counts(table: Table, settings: RegistrationSettings) -> Counts:
    exposure = table.find("exposure", "pop") or "exposure"
    names = list(dict.fromkeys(["conflict", *settings.mortality_covariates, *settings.reporting_covariates]))
    table.require(*dict.fromkeys([*COLUMNS[:6], exposure, *names]))
    if not len(table):
        raise InputError(table.problem("It has no rows.", "Add the counts below the header."))
    notices: list[Problem] = []
    problems = Problems()
    cells = pd.DataFrame({axis: _labels(table, axis, notices) for axis in AXES[:-1]})
    located = table.where(cells["region"].notna())
    if not len(located):
        raise InputError(table.problem("No row has a region.", "Name it, even if there is only one."))
    covariates = {}
    with problems.gathering():
        cells["y"] = table.numbers("y", required=False, least=0, most=1e9, whole=True)
        cells["exposure"] = located.numbers(exposure)
        table.flag(cells["exposure"] <= 0, f"{exposure} is not above 0.", "Correct it, or remove the row.")
        covariates = {name: _covariate(located, name) for name in names}
    labels = {axis: natural_order(cells[axis].dropna().unique()) for axis in AXES[:-1]}
    with problems.gathering():
        labels["age"] = order_ages(labels["age"], settings.ages, table.file)
    with problems.gathering():
        deaths = cells.reindex(columns=["cause", "y"]).groupby("cause")["y"].sum()
        labels["cause"] = order_causes(deaths, settings.causes, table.file)
    with problems.gathering():
        # Faults in other columns must not hide a fault in the times.
        clock = Table(table.cells, table.file, table.sheet, table.reading)
        periods, cells["time"] = read_periods(clock, settings.onset, settings.time_unit)
    if "time" in cells and "y" in cells and cells[["cause", "age", "sex"]].notna().all(axis=None):
        for axis, ordered in labels.items():
            cells[axis] = pd.Index(ordered).get_indexer(cells[axis])  # NO_REGION where unknown
        with problems.gathering():
            others = pd.concat([cells.filter(["exposure"]), *covariates.values()], axis=1)
            cells = _without_duplicates(table, cells, others, settings.duplicates == "sum", notices)
    Problems([*table.problems, *problems]).raise_any()
    labels["time"] = list(periods.labels)
    known = cells.index[np.asarray(cells["region"] != NO_REGION)]
    return Counts(cells, {name: c.loc[known] for name, c in covariates.items()}, labels, periods, notices)
