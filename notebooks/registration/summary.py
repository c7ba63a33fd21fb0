# %% tags=["parameters"]
crisis = "simulated-conflict"
as_published = False
overrides = {}
onset = None
seed = None

# %%
import pandas as pd

from crisismort import report
from crisismort.registration.checks import recorded_excess
from crisismort.registration.deaths import HEADLINE_SCENARIO
from crisismort.registration.sensitivity import compare_tolls, other_models, other_priors, refits
from crisismort.registration.studies import typical_recovery
from crisismort.registration.tables import ALL_CAUSES, whole_area
from crisismort.report import toll_views, words
from crisismort.stats.tolls import select, total
from crisismort.studies import stored_study

analysis = report.open_analysis(globals())
report.title("Summary")

VALUES = ["point", "lower", "upper"]
grid, periods, estimated = analysis.grid, analysis.grid.periods, not analysis.withheld
outcomes = {ALL_CAUSES: "All causes"} | {cause: cause for cause in grid.labels["cause"]}
face_value = recorded_excess(grid)
face_value[ALL_CAUSES] = face_value.sum()

facts = {"Deaths recorded": words.number(grid.recorded[..., periods.post].sum(), decimals=0)}
if analysis.simulated:
    truth = total(analysis.true_tables[0], ALL_CAUSES, "excess", HEADLINE_SCENARIO)["point"]
    facts["True excess"] = words.number(truth, decimals=0)
report.headline(
    analysis,
    facts,
    caveat="Records alone cannot tell fewer deaths from fewer registrations. The toll rests on prior beliefs "
    "about how complete registration was, and its interval holds only if those beliefs are fair.",
)

# %%
if estimated:
    report.heading("Where and when")
    unit, tolls = toll_views.YEARLY_RATE, analysis.tolls
    regions = unit.of(
        select(tolls, outcome=ALL_CAUSES, quantity="excess", scenario=HEADLINE_SCENARIO, period="crisis")
    )
    worst = regions[regions["level"] == "admin1"].nlargest(1, "point").iloc[0]
    caption = (
        f"The excess death rate was highest in {worst['area']}: {words.estimate(*worst[VALUES])} "
        f"{unit.label}. Medians and 95% intervals, against each group's true death rate before onset."
    )
    where = tolls, analysis.boundaries, ALL_CAUSES, HEADLINE_SCENARIO
    if periods.unit in ("month", "year") or not periods.starts:
        options = {"outcomes": outcomes, "crisis": periods.crisis_on_axis}
        report.explorer(*where, caption=caption, level="admin1", unit=unit, **options)
    else:
        chart = toll_views.toll_map(*where, level="admin1", unit=unit)
        report.figure(chart, name="regions", caption=caption, alt="Excess death rates by region.")

# %%
if estimated:
    report.heading("How much of this is assumption")
    crisis_deaths, lead = whole_area(analysis.completeness), analysis.headline
    by_prior = compare_tolls(refits(analysis, other_priors(analysis)))["point"]
    by_model = compare_tolls(refits(analysis, other_models(analysis))).dropna().iloc[1:]
    by_model = [f"{words.number(row.point)} {row.change.lower()}" for row in by_model.itertuples()]
    report.say(
        """
        - **{inferred} of the deaths are inferred, not counted.** The records hold {recorded} of an estimated
          {true} deaths in the crisis.
        - **The records alone show {face_value} {direction}** than their own earlier rates predict. The step
          from there to the headline of {headline} comes from the model and its priors.
        - **Other priors put the excess between {prior_range}.** Other forms of the model give {by_model}.
          These are medians, each with [an interval of its own](assumptions.md).
        """,
        inferred=words.percent(crisis_deaths["unrecorded"] / crisis_deaths["true"]),
        recorded=words.number(crisis_deaths["recorded"], decimals=0),
        true=words.deaths(*crisis_deaths[["true", "true_lower", "true_upper"]]),
        face_value=words.number(abs(face_value[ALL_CAUSES])),
        direction="more deaths" if face_value[ALL_CAUSES] >= 0 else "fewer deaths",
        headline=words.number(lead.point, lead.lower, lead.upper),
        prior_range=f"{words.number(by_prior.min())} and {words.number(by_prior.max())}",
        by_model=words.listing(by_model),
    )
    if lead.lower <= 0 <= lead.upper:
        report.say(
            "The interval for all causes includes zero. That is not evidence that nobody died: it means that "
            "the model cannot separate the change in deaths from a change in registration."
        )
    if analysis.simulated:
        report.say(
            "The simulation's true excess, {truth}, lies {where} the interval. One simulation can be "
            "lucky: see [recovery over many](assumptions.md), where the median excess is typically {ratio} "
            "of the truth.",
            ratio=words.percent(typical_recovery(stored_study("registration-recovery"))["ratio"]),
            truth=words.number(truth, decimals=0),
            where="within" if lead.lower <= truth <= lead.upper else "outside",
        )

    excess = pd.DataFrame([analysis.excess(outcome) for outcome in outcomes]).set_index("outcome")
    shown = pd.DataFrame(
        {
            "Cause": outcomes,
            "In the records alone": face_value.round(),
            "Estimated (95% interval)": {name: words.deaths(*row[VALUES]) for name, row in excess.iterrows()},
        }
    ).loc[list(outcomes)]
    if analysis.simulated:
        known = (total(analysis.true_tables[0], name, "excess", HEADLINE_SCENARIO) for name in outcomes)
        shown["Truth"] = [round(row["point"]) for row in known]
    largest = excess["point"].drop(ALL_CAUSES).idxmax()
    report.table(
        shown,
        name="excess-by-cause",
        caption=f"The cause with the largest estimated excess is {largest}. Excess deaths, "
        f"{periods.crisis_in_words}. The records' own excess covers only the cells that have a count. "
        "Medians need not add up.",
        data=excess.assign(in_records_alone=face_value),
    )
