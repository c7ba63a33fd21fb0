"""The regression's terms, their values in surveys and stratum-months, and its columns."""

from collections.abc import Mapping, Sequence
from itertools import product

import numpy as np
import pandas as pd

from crisismort.inputs.problems import Problem, Problems, refuse, some
from crisismort.stats.box_cox import SPARE_SURVEYS, estimable
from crisismort.survey_level.baselines import MODELLED
from crisismort.survey_level.predictors import banded, for_baseline, for_months, for_surveys
from crisismort.survey_level.rates import ACTUAL
from crisismort.survey_level.settings import STRATUM_TERMS, Model, Predictor, Spell, SurveyLevelSettings
from crisismort.survey_level.strata import EVERYONE, Geography

INTERCEPT = ("intercept", "")
SURVEYS = "surveys"


def defined_predictors(settings: SurveyLevelSettings) -> dict[str, Predictor]:
    during = Spell(start=settings.period.start, end=settings.period.end)
    return settings.predictors or {"crisis": Predictor(spells=[during], baseline=0)}


def choose_terms(
    settings: SurveyLevelSettings, surveys: pd.DataFrame, strata: pd.DataFrame
) -> tuple[list[str], list[Problem]]:
    """Those of the settings or else every predictor, with zone and livelihood where all surveys give them."""
    defined = defined_predictors(settings)
    known = [*STRATUM_TERMS, *defined]
    if unknown := sorted(set(settings.model.reference) - set(known)):
        raise refuse(f"model.reference names {some(unknown)}, which is not a term.", "Correct it.")
    if settings.model.terms is not None:
        terms = [":".join(part.strip() for part in term.split(":")) for term in settings.model.terms]
        if unknown := sorted({name for term in terms for name in term.split(":")} - set(known)):
            raise refuse(f"model.terms names {some(unknown)}.", f"Choose from {some(known, 20)}.")
        return terms, []
    terms, notices = [], []
    for name in STRATUM_TERMS:
        empty = surveys[name] == EVERYONE
        if empty.any() and not empty.all():
            what = f"The model leaves out {name}, which is empty for {some(empty.index[empty])}."
            notices.append(Problem(what, "Fill it in, or list it in model.terms."))
        elif not empty.any() and len({*strata[name], *surveys[name]}) > 1:
            terms.append(name)
    return [*terms, *defined], notices


def predictor_values(
    predictors: Mapping[str, Predictor],
    series: Mapping[str, pd.DataFrame],
    surveys: pd.DataFrame,
    grid: pd.DataFrame,
    geography: Geography,
    onset: pd.Period,
) -> dict[str, pd.DataFrame]:
    """Of the surveys, of the stratum-months in `grid`, and of the same under baseline 3."""
    months, areas, problems = pd.PeriodIndex(grid["month"].unique()), geography.strata["admin1"], Problems()
    frames = {SURVEYS: surveys, ACTUAL: grid, MODELLED: grid}
    values = {key: frame[list(STRATUM_TERMS)].copy() for key, frame in frames.items()}
    for name, predictor in predictors.items():
        values[SURVEYS][name] = for_surveys(series[name], predictor, surveys, geography.zones)
        for key, wide in (
            (ACTUAL, for_months(series[name], predictor, months)),
            (MODELLED, for_baseline(series[name], predictor, months, onset)),
        ):
            values[key][name] = wide[areas].to_numpy().T.ravel()
        if len(gaps := grid[values[ACTUAL][name].isna() | values[MODELLED][name].isna()]):
            what = f"{name} or its baseline is unknown for {some(gaps['admin1'].unique())}"
            remedy = f"Supply it from {predictor.lag} months earlier, or set markets.borrow for prices."
            problems.append(Problem(f"{what} in {some(gaps['month'].unique(), 3)}.", remedy))
    problems.raise_any()
    return values


def _stacked(values: Mapping[str, pd.DataFrame], predictors: Mapping[str, Predictor]) -> pd.DataFrame:
    """All the tables as one, so that they share their levels."""
    stacked = pd.concat(values).astype(dict.fromkeys(STRATUM_TERMS, "category"))
    for name, predictor in predictors.items():
        stacked[name] = banded(stacked[name], predictor)
    return stacked


def reference_levels(
    values: Mapping[str, pd.DataFrame], predictors: Mapping[str, Predictor], settings: Model
) -> dict[str, str]:
    """The level with which each term's others are compared."""
    banded_terms = _stacked(values, predictors).select_dtypes("category").items()
    return {str(name): settings.reference.get(name, of.cat.categories[0]) for name, of in banded_terms}


def designs(
    values: Mapping[str, pd.DataFrame],
    predictors: Mapping[str, Predictor],
    terms: Sequence[str],
    settings: Model,
) -> tuple[dict[str, pd.DataFrame], list[Problem]]:
    """Each table of values as columns of the regression. Surveys that lack a predictor are left out."""
    matrix = _matrix(_stacked(values, predictors), terms, settings.reference)
    lacking, notices = values[SURVEYS].isna(), []
    if (out := lacking.any(axis=1)).any() and not settings.coefficients:
        what = f"Left out of the model for lack of {some(lacking.columns[lacking.any()])}"
        notices.append(Problem(f"{what}: {out.sum()} of the surveys ({some(out.index[out])})."))
    parts = {key: matrix.loc[key] for key in values}
    return {**parts, SURVEYS: parts[SURVEYS][~out.to_numpy()]}, notices


def _matrix(values: pd.DataFrame, terms: Sequence[str], reference: Mapping[str, str]) -> pd.DataFrame:
    """One column per (term, level), except reference levels. Categorical columns of `values` have levels."""

    def columns(name: str) -> dict[str, np.ndarray]:
        if not isinstance(values[name].dtype, pd.CategoricalDtype):
            return {"per unit": values[name].to_numpy(float)}
        levels = list(values[name].cat.categories)
        omitted = reference.get(name, levels[0])
        if omitted not in levels:
            raise refuse(f"model.reference.{name} cannot be {omitted}.", f"Choose from {some(levels, 12)}.")
        return {level: (values[name] == level).to_numpy(float) for level in levels if level != omitted}

    matrix = {INTERCEPT: np.ones(len(values))}
    for term in terms:
        for parts in product(*(columns(name).items() for name in term.split(":"))):
            levels, vectors = zip(*parts, strict=True)
            matrix[term, ":".join(levels)] = np.prod(vectors, axis=0)
    return pd.DataFrame(matrix, values.index).rename_axis(columns=["term", "level"])


def determined_columns(surveys: pd.DataFrame, needed: pd.DataFrame, outcome: str) -> pd.MultiIndex:
    """The columns to fit. Refuses a model that the surveys cannot fit, or that must predict the unseen."""
    matrix = surveys.to_numpy()
    kept: list[int] = []
    for column in range(matrix.shape[1]):
        if len(matrix) and np.linalg.matrix_rank(matrix[:, [*kept, column]]) > len(kept):
            kept.append(column)
    if len(matrix) < len(kept) + SPARE_SURVEYS:
        what = f"{len(matrix)} usable surveys are too few for a model of the {outcome.upper()}"
        remedy = f"It needs {SPARE_SURVEYS} more surveys than coefficients: add some, or shorten model.terms."
        raise refuse(f"{what} with {matrix.shape[1]} coefficients.", remedy)
    if not estimable(matrix, needed.to_numpy()).all():
        dropped = surveys.columns.delete(kept)
        unseen = [f"{term} ({level})" for term, level in dropped if needed[term, level].any()]
        raise refuse(
            f"The surveys cannot determine the effect on the {outcome.upper()} of "
            f"{some(unseen or [term for term, _ in dropped])}, which the toll needs.",
            "Add surveys made under those conditions and outside them, merge bands, or drop the term.",
        )
    return surveys.columns[kept]
