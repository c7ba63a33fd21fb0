"""Baselines 1 and 2: pools of surveys that stand for normal times."""

import numpy as np
import pandas as pd

from crisismort.inputs.months import month
from crisismort.inputs.problems import refuse
from crisismort.inputs.text import fold
from crisismort.survey_level.markets import TermsOfTrade
from crisismort.survey_level.settings import Baselines

MEANINGS = {
    "baseline-1": "the mortality of surveys made while purchasing power held up, or before a set date",
    "baseline-2": "the mortality of surveys made where the IPC found little or no food insecurity",
    "baseline-3": "the model's prediction had the crisis not changed its predictors",
}


def scenario(baseline: int) -> str:
    return f"baseline-{baseline}"


def food_secure(surveys: pd.DataFrame, trade: TermsOfTrade, settings: Baselines) -> pd.Series:
    """Surveys whose terms of trade never fell below the reference month's, during recall or just before."""
    reference = month(settings.reference_month) if settings.reference_month else trade.wage.index[0]
    if reference not in trade.wage.index:
        raise refuse("There are no prices for baselines.reference_month.", "Choose a month that has some.")
    herders = {fold(name) for name in settings.goat_livelihoods}

    def secure(areas: tuple[str, ...], livelihood: str, last: pd.Period, months: int) -> bool:
        series = trade.goat if trade.goat is not None and fold(livelihood) in herders else trade.wage
        end = (last - series.index[0]).n + 1
        start = end - months - settings.months_before
        if not areas or start < 0 or end > len(series):
            return False
        local = series.to_numpy()[:, series.columns.get_indexer(areas)].mean(axis=1)
        return bool((local[start:end] >= local[series.index.get_loc(reference)]).all())

    rows = surveys[["areas", "livelihood", "last", "months"]].itertuples(index=False)
    return pd.Series([secure(*row) for row in rows], surveys.index)


def pool_chances(weights: pd.Series, livelihoods: pd.Series, wanted: pd.Series, favour: float) -> np.ndarray:
    """The chance of each survey (columns) standing for each of the `wanted` livelihoods (rows)."""
    alike = wanted.to_numpy()[:, None] == livelihoods.to_numpy()
    chances = weights.to_numpy() * np.where(alike, favour, 1)
    return chances / chances.sum(axis=1, keepdims=True)
