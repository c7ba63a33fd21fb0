"""Death rates from household counts, including those of abridged questionnaires."""

import pandas as pd

from crisismort.inputs.problems import Problem, counted, some
from crisismort.inputs.tables import Table
from crisismort.stats.survey_errors import clustered_rates
from crisismort.stats.tolls import PER_PERSON_DAYS

REQUIRED = ("survey_id", "cluster", "members", "deaths", "deaths_u5")
# The largest count that the original study accepted from one household.
PLAUSIBLE = {
    "members": 20,
    "members_u5": 10,
    "deaths": 10,
    "deaths_u5": 5,
    "births": 5,
    "joined": 10,
    "joined_u5": 5,
    "left": 10,
    "left_u5": 5,
}


def person_periods(counts: pd.DataFrame, under5_share: float) -> tuple[pd.Series, pd.Series]:
    """Recall periods lived in each household of one survey, at all ages and under five (Table 14).

    A column that is empty throughout was not asked. Without births the questionnaire is abridged, and
    the members on the day stand for the whole period.
    """
    asked, n = counts.notna().any(), counts.fillna(0)
    children = n["members_u5"] if asked["members_u5"] else n["members"] * under5_share
    exits = n["deaths"] + n["left"] - n["births"] - n["joined"]
    exits_u5 = n["deaths_u5"] + n["left_u5"] - n["births"] - n["joined_u5"]
    return n["members"] + (exits / 2 if asked["births"] else 0), children + exits_u5 / 2


def rates_from_households(
    table: Table, surveys: pd.DataFrame, under5_share: float
) -> tuple[pd.DataFrame, list[Problem]]:
    """Rates, errors, deaths and person-time of each survey that has households, indexed like `surveys`."""
    table.require(*REQUIRED)
    ids, clusters = table.text("survey_id"), table.text("cluster", required=False).str.normalize("NFKC")
    counts = pd.DataFrame({n: table.numbers(n, required=False, least=0, whole=True) for n in PLAUSIBLE})
    unknown = ~ids.isin(surveys.index) & ids.notna()
    what = f"These surveys are not in the table of surveys: {some(ids[unknown].unique())}."
    table.flag(unknown, what, "Add them there, with their month and place.")
    table.check()

    ages_asked = counts["members_u5"].notna().groupby(ids).transform("any")
    doubtful = (
        (counts > pd.Series(PLAUSIBLE)).any(axis=1)
        | (counts["members"] == 0)
        | (counts["members_u5"] > counts["members"])
        | (counts["deaths_u5"] > counts["deaths"])
        | counts[["members", "deaths", "deaths_u5"]].isna().any(axis=1)
        | (ages_asked & counts["members_u5"].isna())
        | (clusters.isna() & ~ids.map(surveys["exhaustive"]).astype(bool))
    )
    sums = counts[~doubtful & ages_asked].groupby(ids).sum()
    shares = sums["members_u5"] / sums["members"]
    # The original draws a share 1,000 times and keeps the median rate, which is the rate at the median share.
    usual = shares.groupby(surveys["livelihood"]).median()
    otherwise = shares.median() if len(shares) else under5_share

    days = pd.DataFrame(0.0, counts.index, ["person_days", "person_days_u5"])
    for survey, own in counts[~doubtful].groupby(ids):
        about = surveys.loc[survey]
        periods = person_periods(own, usual.get(about["livelihood"], otherwise))
        days.loc[own.index] = pd.concat(periods, axis=1).clip(lower=0).to_numpy() * about["recall_days"]
    kept = counts.join(days)[days["person_days"] > 0]

    computed = pd.DataFrame({"households": kept.groupby(ids).size()}, dtype=float)
    for outcome, suffix in (("cdr", ""), ("u5dr", "_u5")):
        deaths, exposure = columns = [f"deaths{suffix}", f"person_days{suffix}"]
        # A baby who was born and died in the period adds no time, but the death must still count.
        at_risk = kept.loc[kept[columns].any(axis=1), columns]
        units = at_risk.groupby([ids[at_risk.index], clusters[at_risk.index].fillna("")]).sum()
        rate, computed[f"{outcome}_error"] = clustered_rates(units[deaths], units[exposure])
        computed[columns] = kept[columns].groupby(ids).sum()
        computed[outcome] = (rate * PER_PERSON_DAYS).reindex(computed.index).where(computed[exposure] > 0)
    lost = counts.drop(kept.index)
    what = (
        f"Left out for missing or implausible counts: {counted(len(lost), 'household')}, "
        f"with {counted(lost['deaths'].sum(), 'death')}."
    )
    return computed, [table.problem(what, rows=lost.index)] if len(lost) else []
