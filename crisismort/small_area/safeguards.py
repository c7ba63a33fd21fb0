"""Signs that a toll cannot be taken at face value. They are shown with every result, and on the summary."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from crisismort.inputs.months import month
from crisismort.inputs.problems import Problem, refuse, some
from crisismort.inputs.settings import SETTINGS_FILE
from crisismort.small_area.candidates import unmoved_lags
from crisismort.small_area.excess import ACTUAL, Projection
from crisismort.small_area.grid import Grid
from crisismort.small_area.settings import MODEL_NAMES
from crisismort.stats.tolls import select

FAR_ABOVE, NOTABLE_SHARE = 3, 0.05
RUNAWAY_REMEDY = (
    "A continuous predictor probably goes far beyond its surveyed range there: cut it into bands."
)


def refuse_impossible(tolls: pd.DataFrame) -> None:
    cells = select(tolls, level="admin2", period="months", quantity=["actual", "counterfactual"])
    days = {period: month(period).days_in_month for period in cells["period"].unique()}
    if len(beyond := cells[cells["point"] > cells["person_days"] / cells["period"].map(days)]):
        places = some(dict.fromkeys(beyond["area"] + " in " + beyond["period"]))
        raise refuse(
            f"The model predicts more deaths than there are people, for {places}.",
            RUNAWAY_REMEDY,
            SETTINGS_FILE,
        )


def _runaway_rates(projection: Projection) -> Iterator[Problem]:
    cells, highest = projection.cells, max(m.site_rates[m.used].max() for m in projection.models)
    for name in (ACTUAL, projection.settings.headline_scenario):
        deaths = projection.deaths(name) * cells.crisis
        far = deaths > FAR_ABOVE * highest * projection.person_days(name)
        if (share := deaths[far].sum() / deaths.sum()) >= NOTABLE_SHARE:
            where = f" in the scenario {name}" if name else ""
            what = (
                f"Of the deaths that the {MODEL_NAMES[projection.outcome]} predicts{where}, {share:.0%} come "
                f"from rates over {FAR_ABOVE} times any that it fits to a survey, in "
                f"{some(cells.frame['admin2'][far].unique())}."
            )
            yield Problem(what, RUNAWAY_REMEDY)


def _patchy_baselines(projection: Projection, grid: Grid) -> Iterator[Problem]:
    panel = projection.worlds[ACTUAL].imputations[0]
    modelled = {term.monthly for term in projection.models[0].design.terms}
    for rule in projection.settings.scenarios[projection.settings.headline_scenario].rules:
        if rule.baseline and rule.predictor in modelled:
            known = pd.notna(
                panel[str(rule.predictor)][:, grid.between(rule.baseline.start, rule.baseline.end)]
            )
            # Months that no area has, such as those before a lag begins, bias nothing.
            if (gaps := ~known[:, known.any(axis=0)]).size and gaps.mean() >= NOTABLE_SHARE:
                what = (
                    f"The baseline of {rule.predictor} lacks {gaps.mean():.0%} of its values, and uses only "
                    "the rest."
                )
                yield Problem(what, "If those gaps are zeros, set the source's start to the baseline's.")


def alarms(projection: Projection, grid: Grid) -> list[Problem]:
    name, scenario = MODEL_NAMES[projection.outcome], projection.settings.headline_scenario
    found = [*_runaway_rates(projection), *_patchy_baselines(projection, grid), *projection.cells.notices]
    found += unmoved_lags(projection, projection.models[0].design.terms)
    if np.array_equal(projection.rates(ACTUAL, 0), projection.rates(scenario, 0)):
        what = f"The scenario {scenario} changes nothing that the {name} uses, so it cannot show an excess."
        found.append(Problem(what, "Give it a rule for a predictor in the model, or force one in."))
    if any(model.mixed and not model.mixed.converged for model in projection.models):
        found.append(Problem(f"The {name} did not converge with mixed effects.", "Try fixed effects."))
    return found
