"""Whether the surveys can carry a model at all, judged without fitting one."""

from crisismort.inputs.problems import Problem, Problems, counted
from crisismort.small_area.data import CrisisData
from crisismort.small_area.estimation import SPARE_SURVEYS
from crisismort.small_area.settings import OUTCOMES, SmallAreaSettings

# Errors clustered by survey are commonly held to be too small with fewer clusters than this.
FEW_SURVEYS = 30
WIDER = "Add surveys, widen periods.analysis, or use the survey-level method."


def sufficiency(data: CrisisData, settings: SmallAreaSettings) -> list[Problem]:
    """Refuses what no model could be fitted to, and gives notice of what is thin."""
    where = settings.surveys.table if settings.surveys else settings.prepared and settings.prepared.households
    file, sites = str(where).rpartition("/")[2], data.sample.sites
    used = sites[sites["weight"] > 0]
    surveys, areas = used["survey_id"].nunique(), used["admin2"].nunique()
    forced = sum(variable.force == "in" for variable in settings.variables.values())
    needed = 1 + max(forced, 1) + SPARE_SURVEYS
    problems, notices = Problems(), []
    if surveys < needed:
        what = f"The model needs at least {needed} usable surveys, and has {surveys}."
        problems.append(Problem(what, WIDER, file))
    elif areas < 2 and settings.model.unit == "area":
        what = f"All the surveys are of one {settings.areas.admin2}, so none can be held out to test a model."
        problems.append(Problem(what, "Add surveys from elsewhere, or set model.unit to survey.", file))
    for outcome, who in zip(OUTCOMES, ("a death", "a death under five"), strict=True):
        seen = data.sample.observations(outcome)
        if surveys and not (seen.deaths * seen.weights).any():
            problems.append(Problem(f"No usable survey records {who}.", "Check the columns of deaths.", file))
    problems.raise_any()
    if surveys < FEW_SURVEYS:
        what = f"The model rests on {counted(surveys, 'survey')}, so its intervals may be too narrow."
        notices.append(Problem(what, "Keep it to few variables.", file))
    if not used["recall_end"].ge(settings.periods.crisis.start).any():
        what = "Every survey ended before the crisis began, so the toll is wholly an extrapolation."
        notices.append(Problem(what, file=file))
    return notices
