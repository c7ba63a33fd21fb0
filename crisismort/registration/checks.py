"""What the records show by themselves, and how the priors and the fitted model compare with them."""

import warnings
from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy.stats import nbinom

from crisismort.cache import cached
from crisismort.registration import model
from crisismort.registration.deaths import negative_binomial
from crisismort.registration.grid import Grid
from crisismort.registration.model import Design, Parameters
from crisismort.registration.posterior import arviz, in_blocks
from crisismort.stats.draws import LIMITS, generator, quantiles
from crisismort.stats.tolls import Totals

UNRELIABLE_PARETO_K = 0.7


def recorded_excess(grid: Grid) -> pd.Series:
    """By cause, the excess if the records are taken at face value, over the cells that have a count."""
    post, observed = grid.periods.post, np.isfinite(grid.y)
    deaths, exposure = grid.recorded * observed, grid.exposure * observed
    at_risk = exposure[..., ~post].sum(-1, keepdims=True)
    rate = deaths[..., ~post].sum(-1, keepdims=True) / np.where(at_risk > 0, at_risk, np.nan)
    return pd.Series(np.nansum((deaths - rate * exposure)[..., post], (1, 2, 3, 4)), grid.labels["cause"])


def replicate_counts(parameters: Parameters, design: Design, seed: int) -> np.ndarray:
    """Counts that the model might have produced: draws × the grid."""
    rng = generator(seed, "replicates")
    blocks = in_blocks(parameters, design)
    return np.concatenate(
        [negative_binomial(model.expected_counts(p, design), model.dispersion(p), rng) for p in blocks]
    )


def predictive_totals(grid: Grid, replicates: np.ndarray, by: pd.Series) -> pd.DataFrame:
    """Recorded and replicated deaths by cause and by a label of the cells, over those that have a count."""
    cells = grid.cells
    totals = Totals({"cause": cells["cause"]}, [by.where(cells["y"].notna())])
    point, lower, upper = quantiles(totals.sums(replicates.reshape(len(replicates), -1).T), (0.5, *LIMITS))
    table = totals.keys.assign(
        recorded=totals.sums(cells["y"].fillna(0)), point=point, lower=lower, upper=upper
    )
    table = table[table["level"] == "cause"].drop(columns="level")
    return table.rename(columns={"area": "cause", "period": "group"})


def crisis_totals(grid: Grid, replicates: np.ndarray) -> pd.DataFrame:
    """By cause, the crisis's recorded and replicated deaths. A small miss in every period adds up here."""
    totals = predictive_totals(grid, replicates, grid.cells["post"].map({True: "crisis"})).set_index("cause")
    totals = totals.loc[grid.labels["cause"]].drop(columns="group")
    return totals.assign(reproduced=totals["recorded"].between(totals["lower"], totals["upper"]))


def predictive_checks(grid: Grid, replicates: np.ndarray) -> pd.DataFrame:
    """For each cause: how often the 95% interval holds a cell's count, and features of the counts."""
    rows = []
    for cause, y, copies in zip(grid.labels["cause"], grid.y, replicates.swapaxes(0, 1), strict=True):
        counts, copies = y[np.isfinite(y)], copies[:, np.isfinite(y)]
        lower, upper = quantiles(copies.T)
        both = np.vstack([counts, copies])
        features = {
            "Cells within their 95% interval (%)": 100 * ((both >= lower) & (both <= upper)).mean(1),
            "Cells with no death": (both == 0).sum(1),
            "Largest count": both.max(1),
            "SD of the counts": both.std(1),
        }
        rows += [(cause, name, v[0], *quantiles(v[1:], (0.5, *LIMITS))) for name, v in features.items()]
    table = pd.DataFrame(rows, columns=["cause", "feature", "recorded", "point", "lower", "upper"])
    return table.assign(reproduced=table["recorded"].between(table["lower"], table["upper"]))


def pointwise_log_likelihood(p: Parameters, design: Design, y: np.ndarray) -> np.ndarray:
    """Draws × the cells that have a count."""
    observed, mean = np.isfinite(y), model.expected_counts(p, design)
    size = np.broadcast_to(model.dispersion(p), mean.shape)[..., observed]
    return nbinom.logpmf(y[observed], size, size / (size + mean[..., observed]))


@cached
def leave_one_out(parameters: Parameters, design: Design, y: np.ndarray) -> pd.DataFrame:
    """Each cell's log predictive density when left out, by Pareto-smoothed importance sampling."""
    az = arviz()
    pointwise = np.concatenate(
        [pointwise_log_likelihood(p, design, y) for p in in_blocks(parameters, design)]
    )
    with warnings.catch_warnings(action="ignore"):  # of high Pareto k, which the table counts
        result = az.loo(az.from_dict(log_likelihood={"y": pointwise[None]}), pointwise=True, reff=1.0)
    return pd.DataFrame({"elpd": result.loo_i.to_numpy(), "pareto_k": result.pareto_k.to_numpy()})


def compare_predictions(models: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """Each model's leave-one-out score against the first's. Higher is better."""
    first = next(iter(models.values()))["elpd"]
    rows = {
        name: {
            "elpd": cells["elpd"].sum(),
            "difference": (cells["elpd"] - first).sum(),
            "standard_error": (cells["elpd"] - first).std() * np.sqrt(len(first)),
            "unreliable_cells": int((cells["pareto_k"] > UNRELIABLE_PARETO_K).sum()),
        }
        for name, cells in models.items()
    }
    return pd.DataFrame(rows).T.rename_axis("change").reset_index()
