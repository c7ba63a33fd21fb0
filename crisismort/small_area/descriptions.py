"""Settings and data in the words and shapes that the report's pages share."""

import re

import numpy as np
import pandas as pd

from crisismort.inputs.problems import some
from crisismort.small_area.estimation import Estimation
from crisismort.small_area.predictors import split_lag
from crisismort.small_area.settings import Rule, SmallAreaSettings
from crisismort.small_area.survey_list import month_coverage

OUTCOME_NAMES = {"cdr": "All ages", "u5dr": "Under five"}
REGRESSION_ONLY = (
    "The report's tolls come from the method “{method}”. Every figure on this page is of the published "
    "regression instead, and so is what it calls the headline. See [other models](prediction.md)."
)
# The conventional emergency levels, per 10,000 person-days.
THRESHOLDS = {"cdr": {"Emergency threshold": 1.0}, "u5dr": {"Emergency threshold": 2.0}}
# Our own ordering of the domains in the method paper's causal framework, from far to near.
STAGES = {
    "1. The shock": "climate|armed|insecurity$|conflict",
    "2. Living conditions": "food|livelihood|displacement|feeding|violence",
    "3. Services": "service|treatment",
    "4. Illness and injury": "nutrition|epidemic|disease|injur|health|addiction",
}


def causal_stage(domain: str) -> str:
    return next((stage for stage, words in STAGES.items() if re.search(words, domain, re.I)), "Not placed")


def scenario_names(settings: SmallAreaSettings) -> dict[str, str]:
    """The headline's scenario first."""
    names = dict.fromkeys([settings.headline_scenario, *settings.scenarios])
    return {name: settings.scenarios[name].label or name.capitalize() for name in names}


def column_name(column: str, settings: SmallAreaSettings) -> str:
    spec = settings.variables.get(column) or settings.variables.get(split_lag(column)[0])
    return spec.label if spec and spec.label else column


def rule_in_words(rule: Rule, settings: SmallAreaSettings) -> str:
    if rule.table:
        words = f"Taken from {rule.table.rpartition('/')[2]}"
    elif rule.value is not None:
        words = f"Set to {rule.value}"
    elif rule.factor is not None:
        words = "As it was" if rule.factor == 1 else f"Multiplied by {rule.factor:g}"
    else:
        usual = {"mean": "Mean", 0.5: "Median"}.get(rule.quantile or 0, f"Quantile {rule.quantile}")
        own = "everywhere" if rule.within == "all" else f"the same {getattr(settings.areas, rule.within)}"
        words = f"{usual} of {some(rule.comparable) or own}" + " and calendar month" * rule.seasonal
        words += f", {rule.baseline.in_words}" if rule.baseline else ", month by month"
    words += f", or the actual value if {rule.keep}" if rule.keep else ""
    words += f"; only in {some(rule.only)}" if rule.only else ""
    words += f"; except in {some(rule.exceptions)}" if rule.exceptions else ""
    return words + (f" ({OUTCOME_NAMES[rule.outcomes[0]].lower()} only)" if len(rule.outcomes) == 1 else "")


def scenario_table(settings: SmallAreaSettings) -> pd.DataFrame:
    """What each scenario assumes: a row per quantity, a column per scenario."""
    columns = {}
    for name, label in scenario_names(settings).items():
        scenario, said = settings.scenarios[name], {}
        if scenario.reference:
            said["Death rate"] = [f"Each {settings.areas.admin2}'s own mean, {scenario.reference.in_words}"]
        for rule in filter(lambda rule: rule.outcomes, scenario.rules):
            what = (
                column_name(rule.predictor, settings) if rule.predictor else str(rule.population).capitalize()
            )
            said.setdefault(what, []).append(rule_in_words(rule, settings))
        columns[label] = {what: "; then ".join(parts) for what, parts in said.items()}
    return pd.DataFrame(columns).fillna("As it was").rename_axis("Quantity")


def survey_coverage(steps: Estimation) -> pd.DataFrame:
    """By area and month of the analysis: the people, and the share of the month that surveys recall."""
    grid, sites = steps.data.grid, steps.data.sample.sites
    covered = np.zeros(grid.shape)
    np.maximum.at(covered, sites["area"].to_numpy(), month_coverage(sites, grid.months))
    cells = grid.frame(population=steps.people.total, covered=covered)
    return cells[cells["month"].isin(grid.months[grid.between()])]
