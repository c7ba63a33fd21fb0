# %% tags=["parameters"]
crisis = "mexico-2007"
as_published = False
overrides = {}
kept = None
seed = None

# %%
import pandas as pd

from crisismort import report
from crisismort.registration.checks import recorded_excess
from crisismort.registration.deaths import HEADLINE_SCENARIO
from crisismort.registration.grid import Grid
from crisismort.registration.sensitivity import has_mixed, refit
from crisismort.registration.tables import ALL_CAUSES, whole_area, with_limits
from crisismort.report import charts, words
from crisismort.stats.tolls import select, total

analysis = report.open_analysis(globals())
report.title("Experiment: an artificial collapse")

VALUES = ["point", "lower", "upper"]
SWITCH = "artificial_collapse.applied"
intact = analysis.but({SWITCH: False}) if analysis.collapsed else analysis
collapsed = analysis if analysis.collapsed else refit(analysis, {SWITCH: True})
periods, causes = intact.grid.periods, intact.grid.labels["cause"]
shares = [
    f"{words.percent(young)} of {cause} deaths"
    + (f" in the youngest group, going to {words.percent(old)} in the oldest" if old != young else "")
    for cause, (young, old) in analysis.settings.artificial_collapse.kept.items()
]
report.note(
    "This collapse did not happen",
    "We deleted real records at random from onset, keeping {shares}. The model was not told. Nothing on this "
    "page is an estimate of the real toll.",
    "warning",
    shares=words.listing(shares),
)
report.source(Grid.thinned)
estimated = not intact.withheld and has_mixed(collapsed)
if not estimated:
    report.say("One of the two fits has not converged, so they are not compared.")

# %%
if estimated:
    report.heading("How many of the deleted deaths come back?")
    tolls, completeness = collapsed.death_tables()
    outcomes = {ALL_CAUSES: "All causes"} | {cause: cause for cause in causes}
    full, thin = (
        pd.DataFrame([whole_area(table, outcome) for outcome in outcomes]).set_index("outcome")
        for table in (intact.completeness, completeness)
    )
    deleted = (full["recorded"] - thin["recorded"]).where(lambda deaths: deaths > 0)
    # The intact fit also adds deaths that were never recorded, so only the difference was restored.
    restored = (thin["unrecorded"] - full["unrecorded"]) / deleted
    report.table(
        pd.DataFrame(
            {
                "Cause": list(outcomes.values()),
                "Real records": full["recorded"].round().astype(int).to_numpy(),
                "Records kept": thin["recorded"].round().astype(int).to_numpy(),
                **{
                    header: [words.deaths(*row) for row in with_limits(rows, "true")[VALUES].to_numpy()]
                    for header, rows in (
                        ("Deaths, from real records", full),
                        ("Deaths, after collapse", thin),
                    )
                },
                "Restored": restored.to_numpy(),
            }
        ),
        name="collapse-deaths",
        caption=f"The model puts back {words.percent(restored[ALL_CAUSES])} as many deaths as the "
        f"{words.number(deleted[ALL_CAUSES], decimals=0)} that were deleted. Estimated deaths in the "
        "crisis, with 95% intervals. Restored is the rise in estimated unrecorded deaths over the number "
        "deleted; 100% is right.",
        formats={"Restored": words.percent},
        data=pd.concat([full.assign(records="real"), thin.assign(records="thinned", restored=restored)]),
    )

    if (restored < 0).any():
        report.say(
            "For {causes} deaths the share is negative: the model takes the thinned records to be more "
            "complete than the real ones, and restores none of the loss.",
            causes=words.listing(restored.index[restored < 0].map(outcomes)),
        )

    def over_time(table, name, series):
        rows = select(table, level="total", outcome=ALL_CAUSES, period=periods.labels)
        rows = with_limits(rows, name) if name == "true" else rows.assign(point=rows[name])
        return rows.assign(series=series, time=rows["period"].map(periods.on_axis)).sort_values("time")

    lines = [
        over_time(completeness, "true", "Estimate after collapse"),
        over_time(completeness, "recorded", "Records kept"),
        over_time(intact.completeness, "recorded", "Real records"),
    ]
    comparison = words.compare(thin["true"][ALL_CAUSES], full["recorded"][ALL_CAUSES])
    report.figure(
        charts.trend(
            pd.concat(lines),
            "time",
            *VALUES,
            series="series",
            points=["Records kept"],
            title=f"Deaths per {periods.unit}",
            crisis=periods.crisis_on_axis,
        ),
        name="collapse-trend",
        caption=f"Over the crisis, the estimate from the thinned records is {comparison} the real records. "
        "All causes, with a 95% band. The priors expect some deaths to go unrecorded even without a "
        "collapse.",
        alt="The thinned records drop at onset; lines show the real records and the model's estimate.",
    )

# %%
if estimated:
    report.heading("And how much of the excess?")
    faces = {"Real records": recorded_excess(intact.grid), "Records kept": recorded_excess(collapsed.grid)}
    fits = {"Model, real records": intact.tolls, "Model, after collapse": tolls}
    excess = pd.DataFrame(
        [
            total(table, outcome, "excess", HEADLINE_SCENARIO)
            for table in fits.values()
            for outcome in outcomes
        ]
    ).assign(fit=[name for name in fits for _ in outcomes])
    shown = pd.DataFrame({"Cause": list(outcomes.values())})
    for name, by_cause in faces.items():
        shown[name] = [round(by_cause.sum()), *by_cause.round().astype(int)]
    for name, rows in excess.groupby("fit", sort=False):
        shown[name] = [words.deaths(*row) for row in rows[VALUES].to_numpy()]
    real, after = shown["Real records"], excess.iloc[len(outcomes) :].reset_index(drop=True)
    report.table(
        shown,
        name="collapse-excess",
        caption=f"After the collapse, the model finds {words.number(after['point'][0])} excess deaths where "
        f"the real records show {words.number(float(real[0]))} and the thinned ones "
        f"{words.number(float(shown['Records kept'][0]))}. Its 95% interval holds the real records' figure "
        f"in {real.between(after['lower'], after['upper']).sum()} of {len(real)} rows.",
        data=excess.assign(in_records_alone=[*real, *shown["Records kept"]]),
    )
    report.say(
        "Excess is a small difference between two large totals, so a modest error in completeness is a large "
        "error in the toll. The test is also kinder than a real collapse: deaths were deleted evenly over "
        "regions and years, and the measure of conflict and the populations were left intact."
    )
