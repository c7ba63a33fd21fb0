# %% tags=["parameters"]
crisis = "simulated-drought"
as_published = False
overrides = {}
unreported = None
unreported_runs = None
unreported_exposure = None

# %%
import altair as alt
import pandas as pd

from crisismort import report
from crisismort.report import charts, theme, words
from crisismort.small_area import sensitivity
from crisismort.small_area.descriptions import OUTCOME_NAMES, REGRESSION_ONLY

analysis = report.open_analysis(globals())
report.title("Sensitivity")
if analysis.regression is not analysis:
    report.note("About the regression", REGRESSION_ONLY, "warning", method=analysis.settings.model.method)
analysis = analysis.regression
settings, asked, area = analysis.settings, analysis.settings.sensitivity, analysis.settings.areas.admin2

# %% [markdown]
# What if the inputs are biased? The intervals cover only the error of the model. Here the inputs are changed
# on purpose, and the toll is worked out again with the same predictors, under the headline's scenario.


# %%
def lines(rows, x, series, x_title, x_format="~g"):
    tips = [alt.Tooltip(f"{x}:Q", title=x_title), f"{series}:N", alt.Tooltip("excess:Q", format=",.3r")]
    return (
        alt.Chart(rows)
        .mark_line(point=True)
        .encode(
            x=alt.X(
                f"{x}:Q",
                title=x_title,
                scale=alt.Scale(zero=False, nice=False),
                axis=alt.Axis(format=x_format),
            ),
            y=alt.Y("excess:Q", title="Excess deaths"),
            color=alt.Color(
                f"{series}:N",
                title=series if series == "Displacement" else None,
                scale=theme.colour_scale(rows[series].unique()),
            ),
            tooltip=tips,
        )
    )


if (asked.population or asked.displacement) and settings.population:
    report.heading("Wrong population figures")
    report.say(
        "Counts in a crisis can be inflated, where aid follows them, or miss people whom nobody can reach. "
        "We multiply the population sources and the displacement records, rebuild the population, rescale "
        "every rate per head, and refit."
    )
    report.source(sensitivity.with_biased_population)
    biased = analysis.on_steps(sensitivity.population_bias)
    for outcome, rows in biased.groupby("outcome"):
        who = OUTCOME_NAMES[outcome].lower()
        report.figure(
            lines(
                rows.assign(Displacement="× " + rows["displacement"].map("{:g}".format)),
                "population",
                "Displacement",
                "True population ÷ the sources",
            ),
            name=f"biased-{outcome}",
            caption=f"Over these biases, the excess ({who}) runs from {words.number(rows['excess'].min())} "
            f"to {words.number(rows['excess'].max())}. Each line assumes one bias in the displacement "
            "records. A line jumps where a rate per head crosses a cut point.",
            alt=f"Excess deaths ({who}) against the assumed bias in the population.",
            data=rows,
        )

# %%
if asked.unreported:
    report.heading("Children's deaths that were not reported")
    report.say(
        "Families may not speak of an infant who died. If surveys missed a share $u$ of children's deaths, "
        "then for every $D$ recorded there were $D\\,u/(1-u)$ more. We add those to households at random, "
        "each with {exposure} of the recall period as person-time, and refit. Each point is the median of "
        "{runs} such runs.",
        exposure=words.percent(asked.unreported_exposure),
        runs=asked.unreported_runs,
    )
    report.source(sensitivity.add_unreported_deaths)
    missed = analysis.on_steps(sensitivity.unreported_deaths)
    missed["Ages"] = missed["outcome"].map(OUTCOME_NAMES)
    most = missed[missed["outcome"] == "cdr"].nlargest(1, "unreported").iloc[0]
    ours = analysis.fitted.projections["cdr"].crisis_totals(settings.headline_scenario)
    report.figure(
        lines(missed, "unreported", "Ages", "Share of children's deaths not reported", "%"),
        name="unreported",
        caption=f"If {words.percent(most['unreported'])} of children's deaths were missed, the excess would "
        f"be {words.number(most['excess'])} rather than {words.number(ours['excess'])}. Deaths from all "
        f"causes would be {words.number(most['actual'])} rather than {words.number(ours['actual'])}.",
        alt="Excess deaths against the share of children's deaths that surveys missed.",
    )

# %%
if asked.inaccessible:
    report.heading("Places that surveys could not reach")
    report.say(
        "Surveys stay out of the most dangerous places, so the model may understate deaths there. We "
        "multiply the predicted deaths wherever access was not full, and leave the counterfactual as it "
        "is. Nothing is refitted."
    )
    report.source(sensitivity.inaccessibility)
    grid = analysis.data.grid
    closed = sensitivity.inaccessible_cells(analysis.estimation)[:, grid.between()]
    access = pd.DataFrame({"area": grid.areas["admin2"], "months": 100 * closed.mean(axis=1)})
    title = "Months without full access (%)"
    report.figure(
        charts.choropleth(analysis.shapes, access, "months", title=title)
        if analysis.shapes is not None
        else charts.forest(access.nlargest(20, "months"), "area", "months", None, None, title=title),
        name="access",
        caption=f"Of {len(access)} areas, {closed.all(axis=1).sum()} were never fully accessible. The share "
        f"of the analysis period in which each {area} was partly or wholly closed.",
        alt=f"The share of months in which each {area} was not fully accessible.",
        data=access,
    )
    scaled = analysis.on_steps(sensitivity.inaccessibility)
    rows = scaled[scaled["outcome"] == "cdr"].replace({"area": {"all": "All areas"}})
    top = rows[rows["area"] == "All areas"].nlargest(1, "factor").iloc[0]
    report.figure(
        lines(
            rows if rows["area"].nunique() < 8 else rows[rows["area"] == "All areas"],
            "factor",
            "area",
            "True deaths ÷ predicted, without full access",
        ),
        name="inaccessible",
        caption=f"If deaths there were {top['factor']:g} times the prediction, the excess would be "
        f"{words.number(top['excess'])}. Excess deaths at all ages. The download also has those under five.",
        alt="Excess deaths against the assumed under-prediction in inaccessible places.",
        data=scaled,
    )

# %%
if asked.killings:
    report.heading("Beside counts of killings")
    killed = sensitivity.killings(analysis.estimation)
    counts = killed.groupby("database", sort=False)["killed"].sum()
    report.say(
        "Databases compiled from news reports count people who were killed, which is only part of an excess: "
        "{counts}. Our estimate is of deaths from all causes, hunger and disease included.",
        counts=words.listing(f"{words.number(int(count))} in {name}" for name, count in counts.items()),
    )
    killed["Access"] = killed["inaccessible"].map({True: "Partial or no access", False: "Full access"})
    monthly = killed.groupby(["database", "Access", "month"], as_index=False)[["killed", "population"]].sum()
    monthly["rate"] = 1e5 * monthly["killed"] / monthly["population"]
    largest = monthly[monthly["database"] == counts.idxmax()]
    means = largest.groupby("Access")[["killed", "population"]].sum().eval("1e5 * killed / population")
    report.figure(
        charts.trend(largest, "month", "rate", series="Access", title="Killed per 100,000 a month"),
        name="killings",
        caption="Killings per 100,000 people a month averaged "
        f"{words.listing(f'{words.number(rate)} with {name.lower()}' for name, rate in means.items())}. "
        f"Figures from {counts.idxmax()}, which counts the most. The download has every database.",
        alt="Monthly killings per head, in accessible areas and in the rest.",
        data=monthly,
    )
    near = sensitivity.killings_by_survey(analysis.estimation).merge(analysis.survey_rates, on="survey_id")
    near["Killed per 100,000 a month"] = pd.cut(
        near["killings_rate"], [-1, 0, 1, 2, float("inf")], labels=["None", "Up to 1", "1 to 2", "Over 2"]
    )
    near["injury_share"] = near["injury_rate"] / near["cdr"].where(near["cdr"] > 0)
    bands = near.groupby(["database", "Killed per 100,000 a month"], observed=True).agg(
        **{
            "Surveys": ("cdr", "size"),
            "Median death rate": ("cdr", "median"),
            "Median share from injury": ("injury_share", "median"),
        }
    )
    link = near.groupby("database").apply(lambda rows: rows["killings_rate"].rank().corr(rows["cdr"].rank()))
    report.table(
        bands.rename_axis(index={"database": "Database"}),
        name="killings-surveys",
        caption="The rank correlation between a survey's death rate and nearby killings runs from "
        f"{words.number(link.min(), decimals=2)} to {words.number(link.max(), decimals=2)}, by database. "
        "Surveys are grouped by the killings in their areas during their recall. Death rates are per "
        "10,000 a day; only some surveys recorded injuries.",
        formats={"Median death rate": ".2f", "Median share from injury": words.percent},
        data=near[["survey_id", "database", "killings_rate", "cdr", "injury_share"]],
    )
