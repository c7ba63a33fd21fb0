"""The design of the regression, its validation, and printed coefficients in place of a fit."""

from collections.abc import Mapping, Sequence
from itertools import product

import numpy as np
import pandas as pd

from crisismort.inputs.problems import refuse, some
from crisismort.inputs.tables import Table
from crisismort.stats.box_cox import SPARE_SURVEYS, BoxCoxModel, SurveyRegression, estimable
from crisismort.stats.draws import Z95

INTERCEPT = ("intercept", "")
CLOSE = (0.5, 1.0)


def design(values: pd.DataFrame, terms: Sequence[str], reference: Mapping[str, str]) -> pd.DataFrame:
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


def read_coefficients(table: Table) -> pd.DataFrame:
    table.require("outcome", "term", "level", "coefficient")
    printed = pd.DataFrame(
        {
            "outcome": table.text("outcome").str.lower(),
            "term": table.text("term"),
            "level": table.text("level", required=False).fillna(""),
            "coefficient": table.numbers("coefficient"),
            "error": table.numbers("error", required=False, least=0),
        }
    )
    table.flag(printed.duplicated(["outcome", "term", "level"]), "A coefficient is repeated.", "Keep one.")
    table.check()
    return printed


def effects(coefficients: pd.DataFrame) -> pd.DataFrame:
    """All but the intercept, with a label and 95% limits."""
    rows = coefficients[coefficients["term"] != INTERCEPT[0]]
    simple = rows["term"].str.replace("_", " ") + ": " + rows["level"]
    first = rows["term"].str.split(":").str[0].str.replace("_", " ")
    return rows.assign(
        effect=simple.mask(
            rows["term"].str.contains(":"), first + ": " + rows["level"].str.replace(":", " × ")
        ),
        lower=rows["coefficient"] - Z95 * rows["error"],
        upper=rows["coefficient"] + Z95 * rows["error"],
    )


def printed_model(
    table: Table, outcome: str, columns: pd.MultiIndex, power: float, mean: float
) -> BoxCoxModel:
    """Printed coefficients are on the transform divided by G^(λ−1), where G is the geometric `mean`."""
    rows = read_coefficients(table)
    printed = rows[rows["outcome"] == outcome].set_index(["term", "level"])["coefficient"]
    if odd := set(columns) ^ set(printed.index):
        listed = some(f"{term} ({level})" for term, level in sorted(odd))
        what = f"Its {outcome.upper()} coefficients and the model differ in {listed}."
        raise refuse(what, "Make model.terms, the labels and model.reference agree with it.", table.file)
    return BoxCoxModel(power, printed[columns].to_numpy() * mean ** (power - 1))


def validation(
    regression: SurveyRegression, power: float, resamples: int, rng: np.random.Generator
) -> dict[str, float]:
    """Errors are unweighted and on the scale of rates. The left-out R² is the original's approximation."""
    surveys = regression.diagnostics(power)
    missed, missed_out = (surveys[column] - surveys["observed"] for column in ("fitted", "left_out"))
    mse, mse_out, r2 = (missed**2).mean(), (missed_out**2).mean(), regression.adjusted_r2(power)
    return {
        "surveys": len(surveys),
        "unpredictable": int(missed_out.isna().sum()),
        "box_cox": power,
        "box_cox_likeliest": regression.likeliest_power(),
        "adjusted_r2": r2,
        "adjusted_r2_left_out": 1 + mse_out / mse * (r2 - 1),
        "mse": mse,
        "mse_left_out": mse_out,
        "mse_bootstrap": regression.bootstrap_error(power, resamples, rng),
        "mse_constant": float(np.var(regression.rates)),
        "fitted_to_observed": surveys["fitted"].sum() / surveys["observed"].sum(),
        **{f"within_{gap}": (missed.abs() <= gap).mean() for gap in CLOSE},
        **{f"within_{gap}_left_out": (missed_out.dropna().abs() <= gap).mean() for gap in CLOSE},
    }
