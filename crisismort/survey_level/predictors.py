"""Predictors by area and month, and their values for surveys, stratum-months and baseline 3."""

import numpy as np
import pandas as pd

from crisismort.inputs.months import month, month_range
from crisismort.inputs.problems import Problem, refuse
from crisismort.inputs.tables import Table
from crisismort.inputs.text import fold
from crisismort.survey_level.settings import Predictor
from crisismort.survey_level.strata import Geography, area_names, months_of, rows_with, unmatched_notice

MONTHS_BEFORE_DECLINE = 3


def from_table(
    whole: Table, name: str, predictor: Predictor, geography: Geography
) -> tuple[pd.DataFrame, list[Problem]]:
    """Months × areas. Several rows for an area-month, such as its districts, are averaged or added."""
    column = predictor.column or name
    whole.require(column)
    table = whole.where(~rows_with(whole, predictor.without).any(axis=1))
    names, months = area_names(table), months_of(table)
    values = table.numbers(column, required=False, least=0 if predictor.per_people else -np.inf)
    table.check()
    grouped = values.groupby([months, geography.places.match(names)])
    if not grouped.ngroups:
        raise refuse(f"No row gives {name} for a known area.", "Check the areas' names.", table.file)
    grid = {"index": month_range(months.min(), months.max()), "columns": geography.zones.index}
    if predictor.per_people:
        people = geography.strata.groupby("admin1")["population"].sum().reindex(geography.zones.index)
        counts = grouped.sum(min_count=1).unstack(fill_value=0).reindex(**grid, fill_value=0)
        series = counts * predictor.per_people / people.where(people > 0)
    else:
        series = grouped.mean().unstack().reindex(**grid)
    return series, unmatched_notice(table, names, geography.places)


def from_spells(
    name: str, predictor: Predictor, geography: Geography, months: pd.PeriodIndex
) -> pd.DataFrame:
    series = pd.DataFrame(0.0, months, geography.zones.index)
    for spell in predictor.spells:
        areas = [] if spell.areas else list(series.columns)
        for place in spell.areas:
            in_zone = geography.zones.index[geography.zones.map(fold) == fold(place)]
            areas += list(in_zone) or [geography.area(place, f"predictors.{name}.spells")]
        during = (months >= month(spell.start)) & (months <= month(spell.end or str(months[-1])))
        series.loc[during, list(dict.fromkeys(areas))] = spell.value
    return series


def _mean_until(series: pd.DataFrame, last: pd.Period, months: int) -> pd.Series:
    """Each area's mean over so many months, of those that have a value."""
    return series.reindex(month_range(last - (months - 1), last)).mean()


def for_surveys(
    series: pd.DataFrame, predictor: Predictor, surveys: pd.DataFrame, zones: pd.Series
) -> pd.Series:
    """The lagged mean over each survey's recall period and areas."""
    periods = list(zip(surveys["last"], surveys["months"], strict=True))
    means = {
        (last, months): _mean_until(series, last - predictor.lag, months) for last, months in set(periods)
    }

    def value(areas: tuple[str, ...], zone: str, by_area: pd.Series) -> float:
        if areas:
            return float(np.mean([by_area[area] for area in areas]))
        return (
            by_area[zones == zone].dropna().median() if predictor.unlocated is None else predictor.unlocated
        )

    rows = zip(surveys["areas"], surveys["zone"], periods, strict=True)
    return pd.Series([value(areas, zone, means[period]) for areas, zone, period in rows], surveys.index)


def for_months(series: pd.DataFrame, predictor: Predictor, months: pd.PeriodIndex) -> pd.DataFrame:
    """The lagged, centred running mean."""
    reach = predictor.window // 2
    padded = series.reindex(month_range(months[0] - reach, months[-1] + reach) - predictor.lag).to_numpy()
    windows = np.lib.stride_tricks.sliding_window_view(padded, predictor.window, axis=0)
    return pd.DataFrame(np.ma.masked_invalid(windows).mean(axis=2).filled(np.nan), months, series.columns)


def for_baseline(
    series: pd.DataFrame, predictor: Predictor, months: pd.PeriodIndex, onset: pd.Period
) -> pd.DataFrame:
    """The same, had there been no crisis."""
    values = for_months(series, predictor, months)
    if not isinstance(predictor.baseline, str):
        values[:] = predictor.baseline
    elif predictor.baseline == "before-decline":
        for area in series.columns:
            peak = onset - 1
            if between := predictor.peak_between:
                candidates = series[area].reindex(month_range(between.start, between.end)).dropna()
                peak = candidates.idxmax() if len(candidates) else peak
            level = _mean_until(series[[area]], peak, MONTHS_BEFORE_DECLINE).iloc[0]
            values.loc[months > peak, area] = level
    return values


def band_labels(predictor: Predictor) -> list[str]:
    cuts = [f"{cut:,.10g}" for cut in predictor.cuts]
    inner = [f"{cuts[at]} to under {cuts[at + 1]}" for at in range(len(cuts) - 1)]
    return predictor.labels or [f"under {cuts[0]}", *inner, f"{cuts[-1]} or more"]


def banded(values: pd.Series, predictor: Predictor) -> pd.Series:
    if not predictor.cuts:
        return values
    # Rounding keeps a mean of equal values that lie on a cut from falling just below it.
    edges = [-np.inf, *predictor.cuts, np.inf]
    return pd.cut(values.round(9), edges, right=False, labels=band_labels(predictor))
