"""Refits under other priors, other forms of the model, and the original's choices."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from crisismort.inputs.settings import corrections
from crisismort.registration.analysis import RegistrationAnalysis
from crisismort.registration.deaths import HEADLINE_SCENARIO
from crisismort.registration.tables import ALL_CAUSES
from crisismort.stats.tolls import total

Changes = dict[str, dict[str, Any]]
MAIN = "Main analysis"
# A refit only has to place a median, so it is short, and is lengthened once if its totals have not mixed.
CHAINS, DRAWS = 2, (400, 1600)
HIGHEST_RHAT, LEAST_ESS, MOST_DIVERGENT = 1.05, 100, 0.02


def other_priors(analysis: RegistrationAnalysis) -> Changes:
    """Priors that a reasonable analyst might hold instead, set relative to those in force."""
    priors = analysis.priors

    def moved(name: str, by: float) -> dict[str, Any]:
        return {f"priors.{name}.mean": (priors[name].mean + by).tolist()}

    def scaled(factor: float, *names: str) -> dict[str, Any]:
        return {f"priors.{name}.sd": (priors[name].sd * factor).tolist() for name in names}

    changes = {
        "Registration expected to hold up": scaled(0.4, "kappa_post", "gamma_conf", "delta_age_scale"),
        "Registration expected to collapse": moved("kappa_post", -1) | moved("gamma_conf", -0.5),
        "Vaguer priors on the crisis's effects": scaled(2, "beta_conf", "kappa_post", "gamma_conf"),
    }
    if "kappa0" in priors:
        changes["Registration always better"] = moved("kappa0", 1)
        changes["Registration always worse"] = moved("kappa0", -1)
    return changes


def other_models(analysis: RegistrationAnalysis) -> Changes:
    """The model with one extension added or, if it has that extension, removed."""
    model, labels = analysis.settings.model, analysis.grid.labels
    parts = {
        "mislabelling": ("mislabelled causes", True, False, labels["cause"][1:]),
        "population_error": ("a 10% error in population", 0.1, 0, True),
    }
    changes: Changes = {}
    for setting, (words, on, off, possible) in parts.items():
        if getattr(model, setting):
            changes[f"Without {words.replace('a 10% ', '')}"] = {f"model.{setting}": off}
        elif possible:
            changes[f"With {words}"] = {f"model.{setting}": on}
    return changes


def other_choices(analysis: RegistrationAnalysis) -> Changes:
    """Each corrected setting, switched between our default and the original's value."""
    changes = {}
    for name, field, published in corrections(analysis.settings_class):
        other = field.default if getattr(analysis.settings, name) == published else published
        changes[f"{field.title}: {other}"] = {name: other}
    return changes


def has_mixed(analysis: RegistrationAnalysis) -> bool:
    fit = analysis.fit
    totals = fit.summary[fit.summary["variable"].str.startswith("true_deaths")]
    mixed = (totals["rhat"] < HIGHEST_RHAT) & (totals["ess_bulk"] >= LEAST_ESS)
    return bool(mixed.all() and fit.diverged.mean() <= MOST_DIVERGENT)


def refit(analysis: RegistrationAnalysis, changes: Mapping[str, Any]) -> RegistrationAnalysis:
    if set(changes) == {"true_deaths"}:  # the same fit serves
        return analysis.but(changes)
    for draws in DRAWS:
        other = analysis.but({**changes, "sampler.chains": CHAINS, "sampler.draws": draws})
        if has_mixed(other):
            break
    return other


def refits(analysis: RegistrationAnalysis, changes: Changes) -> dict[str, RegistrationAnalysis]:
    return {MAIN: analysis} | {name: refit(analysis, change) for name, change in changes.items()}


def compare_tolls(analyses: Mapping[str, RegistrationAnalysis]) -> pd.DataFrame:
    """True and excess deaths in the crisis under each. A fit that has not mixed gets no numbers."""
    rows = []
    for name, analysis in analyses.items():
        tolls, row = analysis.death_tables()[0], dict[str, Any](change=name, mixed=has_mixed(analysis))
        for prefix, quantity, scenario in (("", "excess", HEADLINE_SCENARIO), ("true_", "actual", "")):
            toll = total(tolls, ALL_CAUSES, quantity, scenario)
            row |= {
                prefix + key: toll[key] if row["mixed"] else np.nan for key in ("point", "lower", "upper")
            }
        rows.append(row)
    return pd.DataFrame(rows)
