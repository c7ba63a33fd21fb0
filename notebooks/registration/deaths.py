# %% tags=["parameters"]
crisis = "simulated-conflict"
as_published = False
overrides = {}
true_deaths = None
complete_before_onset = None
population_error = None

# %%
import pandas as pd

from crisismort import report
from crisismort.registration import deaths
from crisismort.registration.tables import ALL_CAUSES, BEFORE, whole_area, with_limits
from crisismort.report import charts, toll_views, words
from crisismort.stats.tolls import select, total

analysis = report.open_analysis(globals())
report.title("True and excess deaths")

VALUES = ["point", "lower", "upper"]
grid, periods, estimated = analysis.grid, analysis.grid.periods, not analysis.withheld
outcomes = {ALL_CAUSES: "All causes"} | {cause: cause for cause in grid.labels["cause"]}
if not estimated:
    report.note("No estimate", "{why}", "warning", why=analysis.withheld)

# %% [markdown]
# ## How many deaths went unrecorded?
# By default, a cell's true deaths are its recorded count $y$ plus a negative binomial draw of the rest, with
# size $\phi + y$ and mean
#
# $$
# \frac{\phi + y}{\phi + E\lambda\rho}\, E \lambda (1 - \rho).
# $$
#
# A cell without a count has all its deaths drawn. Totals are summed within each draw.

# %% tags=["show"]
completeness = analysis.completeness


# %%
def over_time(table, outcome):
    rows = select(table, level="total", outcome=outcome, period=periods.labels)
    return rows.assign(time=rows["period"].map(periods.on_axis)).sort_values("time")


def trend(rows, **options):
    return charts.trend(rows, "time", *VALUES, series="series", crisis=periods.crisis_on_axis, **options)


def cell(row, name, scale=1):
    return words.deaths(*scale * row[[name, f"{name}_lower", f"{name}_upper"]])


report.source(deaths.unrecorded_deaths, deaths.recorded_deaths)
if estimated:
    rows, whole = over_time(completeness, ALL_CAUSES), whole_area(completeness)
    lines = [
        with_limits(rows, "true").assign(series="Actual deaths, estimated"),
        rows.assign(series="Recorded", point=rows["recorded"]),
    ]
    if analysis.simulated:
        known = over_time(analysis.true_tables[1], ALL_CAUSES)
        lines.append(known.assign(series="Truth", point=known["true"]))
    report.figure(
        trend(pd.concat(lines), title=f"Deaths per {periods.unit}", points=["Recorded"]),
        name="true-and-recorded",
        caption=f"An estimated {cell(whole, 'unrecorded')} deaths in the crisis are not in the records. "
        "Deaths of all causes, with a 95% band.",
        alt="Estimated deaths over time as a line with a band, above the recorded deaths as dots.",
    )

    keys = [(outcome, period) for period in (BEFORE, "crisis") for outcome in outcomes]
    rows = [whole_area(completeness, *key) for key in keys]
    shown = pd.DataFrame(
        {
            "Period": ["Before" if period == BEFORE else "Crisis" for _, period in keys],
            "Cause": [outcomes[outcome] for outcome, _ in keys],
            "Recorded": [round(row["recorded"]) for row in rows],
            "Estimated deaths": [cell(row, "true") for row in rows],
            "Completeness (%)": [cell(row, "completeness", 100) for row in rows],
        }
    )
    if analysis.simulated:
        shown.insert(4, "Truth", [round(whole_area(analysis.true_tables[1], *key)["true"]) for key in keys])
    earlier, later = whole_area(completeness, period=BEFORE)["completeness"], whole["completeness"]
    report.table(
        shown,
        name="true-deaths",
        caption=f"Completeness {words.compare(later, earlier, 'rose', 'fell', 'barely moved')} from "
        f"{words.percent(earlier)} to {words.percent(later)}, by the model's medians. It is the chance that "
        "a death was registered, whether or not its cell's count reached the table. Brackets hold 95% "
        "intervals."
        + " Recorded deaths are shown under their estimated true cause."
        * analysis.settings.model.mislabelling,
        data=pd.DataFrame(rows),
    )
    if later > 1.02 * earlier:
        report.note(
            "Part of the rise in records is read as better registration",
            "The priors allow completeness to rise at onset as readily as to fall, and here the model has it "
            "rising, which lowers the excess. If registration cannot have improved, the headline is too low.",
            "warning",
        )

# %%
if estimated:
    lines = pd.concat([over_time(completeness, cause).assign(series=cause) for cause in grid.labels["cause"]])
    lines = with_limits(lines, "completeness")
    lines[VALUES] *= 100
    lowest = lines.nsmallest(1, "point").iloc[0]
    report.figure(
        trend(lines, title="Completeness (%)"),
        name="completeness",
        caption=f"Completeness was lowest for {lowest['outcome']} deaths in "
        f"{'' if periods.starts else periods.unit + ' '}{lowest['period']}, at {lowest['point']:.0f}%. "
        "Expected registrations over expected deaths within each draw, with 95% bands.",
        alt="Completeness over time for each cause, as lines with bands.",
    )
    by_age = with_limits(select(completeness, level="age", period="crisis"), "completeness")
    by_age = (
        by_age[by_age["outcome"] != ALL_CAUSES]
        .dropna()
        .sort_values("area", key=lambda ages: ages.map(grid.labels["age"].index), kind="stable")
    )
    by_age[VALUES] *= 100
    lowest = by_age.nsmallest(1, "point").iloc[0]
    report.figure(
        charts.forest(by_age, "area", series="outcome", title="Completeness in the crisis (%)"),
        name="completeness-by-age",
        caption=f"By age, it was lowest for {lowest['outcome']} deaths at {lowest['area']}: "
        f"{lowest['point']:.0f}%. Medians and 95% intervals. The model lets one cause's completeness fall "
        "with age, and never rise.",
        alt="Intervals of completeness in the crisis for each age group and cause.",
    )

# %% [markdown]
# ## How many of them were excess?
# Excess deaths are true deaths minus those of a counterfactual. There are two.
#
# - **Pre-onset**, the headline: every region, age, sex and cause keeps its mean true rate from before onset,
#   on the population that it actually had. Any trend that would have happened anyway counts as excess.
# - **Conflict-term**: only the measure of conflict is held at its regional mean from before onset. It leaves
#   out whatever that measure misses. Conflict is not allowed to lower mortality, so where it rose this excess
#   is positive by construction, and an interval above zero is no evidence of an effect.

# %%
report.source(deaths.at_pre_onset_rates, deaths.without_conflict_term)
if estimated:
    keys = [(outcome, scenario) for scenario in deaths.SCENARIOS for outcome in outcomes]
    excess = pd.DataFrame([analysis.excess(*key) for key in keys])
    shown = pd.DataFrame(
        {
            "Counterfactual": excess["scenario"],
            "Cause": excess["outcome"].map(outcomes),
            "Excess deaths": [words.deaths(*row) for row in excess[VALUES].to_numpy()],
        }
    )
    if analysis.simulated:
        shown["Truth"] = [round(total(analysis.true_tables[0], o, "excess", s)["point"]) for o, s in keys]
    first, second = (analysis.excess(ALL_CAUSES, scenario)["point"] for scenario in deaths.SCENARIOS)
    report.table(
        shown,
        name="scenarios",
        caption=f"The excess tied to the measure of conflict is {words.compare(second, first)} the headline. "
        f"Medians and 95% intervals, {periods.crisis_in_words}.",
        data=excess,
    )
    by_region = toll_views.toll_table(
        analysis.tolls, ALL_CAUSES, deaths.SCENARIOS[0], by="admin1", label="Region"
    )
    report.table(
        by_region,
        name="by-region",
        caption=f"{by_region['Region'].iloc[1]} had the most excess deaths. All causes in the crisis, "
        "against pre-onset rates, with 95% intervals. Medians need not add up.",
    )
