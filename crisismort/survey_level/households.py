"""Death rates from household counts, including those of abridged questionnaires."""

import numpy as np
import pandas as pd

from crisismort.inputs.problems import Problem, some
from crisismort.inputs.tables import Table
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


def rate_and_error(deaths: pd.Series, person_days: pd.Series, clusters: pd.Series) -> tuple[float, float]:
    """The rate, and the cluster-robust standard error of its logarithm."""
    rate = deaths.sum() / person_days.sum() if len(deaths) else np.nan
    residuals = (deaths - rate * person_days).groupby(clusters).sum()
    if len(residuals) < 2 or not rate > 0:
        return rate * PER_PERSON_DAYS, np.nan
    return rate * PER_PERSON_DAYS, np.sqrt(len(residuals) * residuals.var()) / deaths.sum()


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

    rows = {}
    for survey, kept in counts[~doubtful].groupby(ids):
        about = surveys.loc[survey]
        periods = person_periods(kept, usual.get(about["livelihood"], otherwise))
        row: dict[str, float] = {"households": len(kept)}
        for outcome, suffix, lived in zip(("cdr", "u5dr"), ("", "_u5"), periods, strict=True):
            at_risk = (lived > 0) & (periods[0] > 0)
            doubtful.loc[kept.index[(periods[0] <= 0) | (~at_risk & (kept[f"deaths{suffix}"] > 0))]] = True
            deaths, days = kept[f"deaths{suffix}"][at_risk], lived[at_risk] * about["recall_days"]
            row[outcome], row[f"{outcome}_error"] = rate_and_error(deaths, days, clusters)
            row[f"deaths{suffix}"], row[f"person_days{suffix}"] = deaths.sum(), days.sum()
        rows[survey] = row
    what = f"{doubtful.sum():,} households have missing or implausible counts and are left out."
    notices = [table.problem(what, rows=doubtful.index[doubtful])] if doubtful.any() else []
    return pd.DataFrame.from_dict(rows, orient="index", dtype=float), notices
