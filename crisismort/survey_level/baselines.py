"""Baselines 1 and 2: pools of surveys that stand for normal times."""

import numpy as np
import pandas as pd

from crisismort.inputs.months import month, month_range
from crisismort.inputs.problems import refuse
from crisismort.inputs.text import fold
from crisismort.survey_level.markets import TermsOfTrade
from crisismort.survey_level.settings import Baselines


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
        local = series[list(areas)].mean(axis=1, skipna=False)
        watched = local.reindex(month_range(last - (months + settings.months_before - 1), last))
        return bool((watched >= local[reference]).all())

    rows = surveys[["areas", "livelihood", "last", "months"]].itertuples(index=False)
    return pd.Series([secure(*row) for row in rows], surveys.index)


def pool_chances(weights: pd.Series, livelihoods: pd.Series, wanted: pd.Series, favour: float) -> np.ndarray:
    """The chance of each survey (columns) standing for each of the `wanted` livelihoods (rows)."""
    alike = wanted.to_numpy()[:, None] == livelihoods.to_numpy()
    chances = weights.to_numpy() * np.where(alike, favour, 1)
    return chances / chances.sum(axis=1, keepdims=True)
