"""Which variables may enter a model, and what the user should know about the ones that did."""

from collections.abc import Sequence
from itertools import compress

import numpy as np
import pandas as pd

from crisismort.inputs.problems import Problem, Problems, counted, some
from crisismort.inputs.settings import SETTINGS_FILE
from crisismort.small_area.excess import MOST_UNPREDICTED, Projection, World, predictable, unpredicted_share
from crisismort.small_area.grid import Grid, Values
from crisismort.small_area.predictors import split_lag
from crisismort.small_area.settings import MODEL_NAMES, SmallAreaSettings
from crisismort.small_area.terms import Term, variants

MOST_LOST = 0.2


def _costly(terms: list[Term], sites: Values) -> list[Term]:
    """Free terms that many sites lack. Fewer sites give a lower score, so these would win for no merit."""
    known = {term: np.isfinite(term.encode(sites[term.column])) for term in terms}
    usable = np.ones(len(next(iter(sites.values()))), dtype=bool)
    for name in {term.variable for term in terms if term.spec.force == "in"}:
        usable &= np.any([known[term] for term in terms if term.variable == name], axis=0)
    free = (term for term in terms if term.spec.force != "in")
    return [term for term in free if (usable & ~known[term]).sum() > MOST_LOST * usable.sum()]


def candidate_terms(
    settings: SmallAreaSettings, sites: Values, actual: World, grid: Grid
) -> tuple[list[Term], list[bool], list[Problem]]:
    """Every allowed variant, whether each is known widely enough to be chosen, and notices of the rest."""
    terms, eligible, notices, problems = [], [], Problems(), Problems()
    for name, spec in settings.variables.items():
        if spec.force == "out":
            continue
        found = variants(name, spec, sites, actual.imputations[0])
        shares = [unpredicted_share(predictable([term], [actual]), term.lag, actual, grid) for term in found]
        terms += found
        eligible += [share <= MOST_UNPREDICTED for share in shares]
        if not found:
            known = some(sorted({split_lag(column)[0] for column in sites}), 40)
            what = f"The variable {name}{'' if spec.lag is None else f' at lag {spec.lag}'} does not exist."
            remedy = f"Check its source's lags and completeness. The variables are {known}."
        elif min(shares) > MOST_UNPREDICTED:
            extent = "its last month" if min(shares) == 1 else f"{min(shares):.0%} of its person-time"
            what = f"{name} cannot predict the crisis, being missing or beyond its cuts for {extent}."
            remedy = "Fill its gaps, widen its cuts or force it out."
        else:
            continue
        (problems if spec.force == "in" else notices).append(Problem(what, remedy, SETTINGS_FILE))
    if settings.corrections.score:
        for term in _costly(list(compress(terms, eligible)), sites):
            eligible[terms.index(term)] = False
            what = (
                f"{term.name} cannot be chosen, as it would leave out over {MOST_LOST:.0%} of the surveyed "
                "places."
            )
            notices.append(Problem(what, "Fill its gaps, or force it in.", SETTINGS_FILE))
    if not any(eligible) and not problems:
        problems += notices or [
            Problem("Every variable is forced out.", "Allow at least one.", SETTINGS_FILE)
        ]
    problems.raise_any()
    return terms, eligible, notices


def unknown_rule_columns(settings: SmallAreaSettings, panel: Values) -> list[Problem]:
    rules = (
        (name, rule.predictor) for name, scenario in settings.scenarios.items() for rule in scenario.rules
    )
    remedy = "Name it with all its suffixes, the lag included."
    return [
        Problem(
            f"The scenario {name} changes {column}, which does not exist, so to no effect.",
            remedy,
            SETTINGS_FILE,
        )
        for name, column in rules
        if column and column not in panel
    ]


def baselines_off_the_grid(settings: SmallAreaSettings, grid: Grid) -> list[Problem]:
    first, last = str(grid.months[0]), str(grid.months[-1])
    spans = (rule.baseline for scenario in settings.scenarios.values() for rule in scenario.rules)
    return [
        Problem(
            f"The baseline {span.in_words} reaches beyond the months that are kept, {first} to {last}, and "
            "is cut short.",
            "Raise periods.years_before or periods.years_after.",
            SETTINGS_FILE,
        )
        for span in dict.fromkeys(spans)
        if span and (span.start < first or span.end > last)
    ]


def level_support(projection: Projection) -> pd.DataFrame:
    """For each category in the model, the surveys and deaths behind it, at their fewest over imputations."""
    rows = []
    for at, (model, sites) in enumerate(zip(projection.models, projection.sites, strict=True)):
        seen, days = model.observations, projection.person_days("")
        for term in model.design.terms:
            codes = term.encode(sites[term.column])
            cells = [
                term.encode(projection.cells.take(w.imputations[at][term.monthly]))
                for w in projection.worlds.values()
            ]
            for level, name in enumerate(term.levels):
                here, stand_in = model.used & (codes == level), model.design.merged.get((term.name, level))
                rows.append(
                    {
                        "term": term.name,
                        "label": term.label,
                        "level": name,
                        "surveys": len(set(seen.survey[here])),
                        "deaths": seen.deaths[here].sum(),
                        "person_time": max(
                            np.average(
                                (c == level)[projection.cells.crisis], weights=days[projection.cells.crisis]
                            )
                            for c in cells
                        ),
                        "merged": stand_in is not None,
                    }
                )
    table = pd.DataFrame(
        rows, columns=["term", "label", "level", "surveys", "deaths", "person_time", "merged"]
    )
    summary = {"surveys": "min", "deaths": "min", "person_time": "mean", "merged": "sum"}
    return table.groupby(["term", "label", "level"], sort=False, as_index=False).agg(summary)


def unmoved_lags(projection: Projection, terms: Sequence[Term]) -> list[Problem]:
    outcome, notices = projection.outcome, []
    for name, scenario in projection.settings.scenarios.items():
        named = {rule.predictor for rule in scenario.rules if rule.predictor and outcome in rule.outcomes}
        for term in terms:
            others = [column for column in named if split_lag(column)[0] == term.variable]
            if others and term.monthly not in named:
                what = (
                    f"The scenario {name} changes {some(others)}, "
                    f"but the {MODEL_NAMES[outcome]} uses {term.monthly}, "
                    "which therefore keeps its crisis values."
                )
                notices.append(
                    Problem(what, f"Name {term.monthly} in the rule, or fix the lag.", SETTINGS_FILE)
                )
    return notices


def model_notices(projection: Projection) -> list[Problem]:
    model, name, notices = projection.models[0], MODEL_NAMES[projection.outcome], []
    seen = model.observations
    if (lost := (seen.weights > 0) & ~model.used).any():
        surveys = sorted(set(seen.sites["survey_id"][lost]))
        what = (
            f"The {name} leaves out {counted(seen.households[lost].sum(), 'household')} with "
            f"{counted(seen.deaths[lost].sum(), 'death')}, from {counted(len(surveys), 'survey')}, because "
            f"a predictor is missing or beyond its cuts during their recall: {some(surveys)}."
        )
        notices.append(Problem(what))
    for row in level_support(projection).query("merged > 0 and person_time > 0").itertuples():
        when = f" in {row.merged} of {len(projection.models)} imputations" * (len(projection.models) > 1)
        what = (
            f"Too few surveys have deaths in the category “{row.level}” of “{row.label}”{when}, so the "
            f"{name} gives it the rate of the nearest band, or of the reference category."
        )
        notices.append(Problem(what, "Consider other cuts."))
    return notices
