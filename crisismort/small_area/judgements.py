"""Features of the data and the model that are not errors, but that a reviewer should weigh."""

from collections.abc import Iterator

import numpy as np

from crisismort.inputs.problems import counted
from crisismort.small_area.audit import Caution
from crisismort.small_area.estimation import Estimation
from crisismort.small_area.excess import ACTUAL
from crisismort.small_area.households import copied_surveys
from crisismort.small_area.predictor_tables import standard_livelihoods
from crisismort.small_area.refits import refitted
from crisismort.small_area.terms import NEARLY_ZERO

LARGE_GAP, NEAR_CUT, NOTABLE_SHARE, LONG_SILENCE = 0.25, 0.01, 0.1, 6


def repeated_surveys(steps: Estimation) -> list[Caution]:
    """What the toll would be if surveys with the same households counted once."""
    if not (groups := copied_surveys(steps.data.households)):
        return []
    projection, scenario = steps.projections["cdr"], steps.settings.headline_scenario
    repeats = [name for names in groups for name in names[1:]]
    among = ~steps.data.sample.sites["survey_id"].isin(repeats).to_numpy()
    excess = refitted(projection, among=among).crisis_totals(scenario)["excess"]
    text = (
        f"{counted(len(repeats), 'survey has', 'surveys have')} the same households as another, as "
        f"{groups[0][1]} does with {groups[0][0]}. We cannot tell which is the copy, and keep them as given. "
        f"With only the first of each, the excess would be about {float(f'{excess:.2g}'):,.0f}."
    )
    matters = abs(excess / projection.crisis_totals(scenario)["excess"] - 1) > NOTABLE_SHARE
    return [Caution("Some surveys seem to be listed twice", text, matters)]


def _judgements(steps: Estimation) -> Iterator[str]:
    projection, grid = steps.projections["cdr"], steps.data.grid
    model, cells = projection.models[0], projection.cells
    surveys = model.observations.sites[model.used].drop_duplicates("survey_id")
    if "livelihood" in surveys and (
        displaced := (standard_livelihoods(surveys["livelihood"]) == "displaced").sum()
    ):
        yield (
            f"Of the {len(surveys)} surveys in the model, {displaced} sampled only displaced people, yet its "
            "predictions are applied to everyone."
        )
    days = projection.person_days(ACTUAL) * cells.crisis
    for term in model.design.terms:
        actual, calm = (
            projection.worlds[name].imputations[0][term.monthly]
            for name in (ACTUAL, steps.settings.headline_scenario)
        )
        if actual.dtype == object:
            continue
        if (silent := (actual == 0).all(axis=0)).sum() >= LONG_SILENCE:
            first, last = grid.months[silent][[0, -1]].strftime("%B %Y")
            yield (
                f"“{term.label}” is zero everywhere in {silent.sum()} months, from {first} to {last}. That "
                "more likely means that nothing was recorded than that nothing happened."
            )
        if not term.ordered:
            continue
        surveyed = np.mean(term.encode(projection.sites[0][term.column][model.used]) == 0)
        predicted = np.mean(term.encode(cells.take(actual)) == 0)
        if abs(surveyed - predicted) >= LARGE_GAP:
            yield (
                f"“{term.label}” is in its lowest band for {surveyed:.0%} of the surveys' averages, but for "
                f"{predicted:.0%} of single months. So the band does not mean the same in fitting as in "
                "prediction."
            )
        for cut in (cut for cut in (term.spec.cuts or [])[1:-1] if abs(cut) > NEARLY_ZERO):
            near = np.average(np.abs(cells.take(calm) / cut - 1) < NEAR_CUT, weights=days)
            if near >= NOTABLE_SHARE:
                yield (
                    f"In the headline's scenario, “{term.label}” lies within {NEAR_CUT:.0%} of the cut at "
                    f"{cut:g} for {near:.0%} of the person-time. A tiny change would move all of that to "
                    "another band."
                )


def judgements(steps: Estimation) -> list[str]:
    return [*steps.settings.remarks, *_judgements(steps)]
