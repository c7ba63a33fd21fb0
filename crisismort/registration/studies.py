"""How well the model recovers a known truth."""

from itertools import product
from pathlib import Path
from typing import Any

import pandas as pd

from crisismort.registration.analysis import RegistrationAnalysis
from crisismort.registration.deaths import SCENARIOS
from crisismort.registration.sensitivity import has_mixed, refit
from crisismort.registration.simulator import CAUSES, COUNTS_FILE
from crisismort.registration.tables import ALL_CAUSES, BEFORE, whole_area
from crisismort.stats.parallel import parallel_map
from crisismort.stats.tolls import total

CRISIS = {
    "method": "registration",
    "data": {"counts": COUNTS_FILE},
    "onset": 9,
    "mortality_covariates": ["facility"],
    "reporting_covariates": ["facility"],
    "simulation": {"regions": 3, "months": 16, "age_groups": [0, 15, 60]},
}


def _recover(case: tuple[int, bool, bool]) -> list[dict[str, Any]]:
    seed, wrong_labels, extension = case
    changes: dict[str, Any] = {"seed": seed, "simulation.seed": seed, "model.mislabelling": extension}
    changes |= {} if wrong_labels else {"simulation.mislabelled": (0, 0)}
    analysis = refit(RegistrationAnalysis(Path(__file__).parent, CRISIS, False, {}), changes)
    (tolls, completeness), (true_tolls, truth) = analysis.death_tables(), analysis.true_tables
    found = []
    for outcome, period in product([ALL_CAUSES, *CAUSES], ["crisis", BEFORE]):
        known, row = whole_area(truth, outcome, period)["true"], whole_area(completeness, outcome, period)
        found.append(("true", outcome, period, known, *row[["true", "true_lower", "true_upper"]]))
    for scenario in SCENARIOS:
        toll, row = (total(table, ALL_CAUSES, "excess", scenario) for table in (true_tolls, tolls))
        found.append(
            (f"excess, {scenario}", ALL_CAUSES, "crisis", toll["point"], *row[["point", "lower", "upper"]])
        )
    keys = {"wrong_labels": wrong_labels, "extension": extension, "seed": seed, "mixed": has_mixed(analysis)}
    names = ("quantity", "outcome", "period", "truth", "point", "lower", "upper")
    return [keys | dict(zip(names, row, strict=True)) for row in found]


def recovery(runs: int = 20) -> pd.DataFrame:
    """Simulations with and without wrong labels, each fitted with and without the extension for them."""
    both = (False, True)
    cases = [(seed, wrong, extension) for extension in both for wrong in both for seed in range(1, runs + 1)]
    return pd.DataFrame([row for rows in parallel_map(_recover, cases, "Fitting") for row in rows]).round(1)


def recovery_summary(study: pd.DataFrame) -> pd.DataFrame:
    """Per setting and quantity: the estimate over the truth, and how many 95% intervals hold the truth."""
    study = study.assign(
        ratio=study["point"] / study["truth"], covered=study["truth"].between(study["lower"], study["upper"])
    )
    groups = study.groupby(["quantity", "outcome", "period", "wrong_labels", "extension"], sort=False)
    ratios = {"ratio": ("ratio", "median"), "lowest": ("ratio", "min"), "highest": ("ratio", "max")}
    counts = {"covered": ("covered", "sum"), "mixed": ("mixed", "sum"), "runs": ("seed", "size")}
    return groups.agg(**ratios, **counts).reset_index()


def typical_recovery(study: pd.DataFrame) -> pd.Series:
    """The summary's row for the headline under the default model, with correct labels."""
    rows = recovery_summary(study).query("quantity == 'excess, pre-onset' and ~wrong_labels and ~extension")
    return rows.iloc[0]


STUDIES = {"registration-recovery": recovery}
