# %% tags=["parameters"]
crisis = "simulated-drought"
as_published = False
overrides = {}
spar = None
imputations = None
complete_areas = None
complete_months = None

# %%
import numpy as np
import pandas as pd

from crisismort import report
from crisismort.report import charts, words
from crisismort.small_area import gaps, predictors
from crisismort.small_area.descriptions import causal_stage, column_name

analysis = report.open_analysis(globals())
report.title("Predictors")
settings, grid, area = analysis.settings, analysis.data.grid, analysis.settings.areas.admin2
span, period = (settings.periods.crisis.start, settings.periods.crisis.end), grid.between()

report.say(
    "What is known about every {area} in every month? Surveys cover few of them, so the model leans on "
    "indicators that cover all. Each source is laid on the same grid of places and months, its gaps are "
    "judged and filled, and counts become rates per head. A survey then takes the mean of each predictor "
    "over its recall period,\n\n$$\\bar x = \\frac{\\sum_t c_t\\,x_t}{\\sum_t c_t},$$\n\nwhere $c_t$ is the "
    "share of month $t$ that the survey recalls.",
    area=area,
)

# %% tags=["show"]
steps = analysis.fitted
screened, panels = steps.screened, steps.panels

# %%
report.source(predictors.screen_sources, predictors.derive, gaps.completeness)
terms = steps.selections["cdr"].specification.design.terms
modelled = {panels.origin.get(term.column) for term in terms}
complete = screened.completeness

# %%
if len(complete):
    report.heading("From shock to death")
    report.say(
        "A crisis rarely kills in one step. A shock worsens living conditions, services fail or fall "
        "short, and people fall ill. A predictor that lies on this path is more likely to keep its meaning "
        "in places that no survey reached, and in a world without the crisis. The domains are those of the "
        "method paper {cite:p}`checchi2022`; their order is ours."
    )

    def treatment(name, spec):
        done = {
            f"{spec.aggregate} of rows": spec.aggregate,
            f"split by {spec.reshape_by}": spec.reshape_by,
            "gaps are zero": spec.gaps == "zero",
            "gaps are a category": spec.gaps == "category",
            "borrowed or set by hand": any(rule.predictor == name for rule in settings.preparation.manual),
            "imputed": spec.impute or spec.imputed,
            "interpolated": spec.interpolate,
            "smoothed": spec.smooth,
            f"per {spec.per or 0:,.0f} people": spec.per,
            f"{spec.rolling_months}-month mean": spec.rolling_months > 1,
            "relative to its start": spec.relative,
            f"lags to {spec.lags}": spec.lags,
        }
        return ", ".join(step for step, applied in done.items() if applied).capitalize() or "As given"

    framework = pd.DataFrame(
        {
            "Stage": causal_stage(spec.domain),
            "Domain": spec.domain[0].upper() + spec.domain[1:],
            "Source": name.replace("_", " "),
            "Preparation": treatment(name, spec),
            "Use": "In the model"
            if modelled & set(analysis.data.predictors[name])
            else ("Not used" if name in screened.source.values() else "Too incomplete"),
        }
        for name, spec in settings.predictors.items()
    ).sort_values(["Stage", "Domain"])
    report.table(
        framework,
        name="framework",
        caption=f"The all-age model draws on {(framework['Use'] == 'In the model').sum()} of "
        f"{len(framework)} sources. Each source's place on the path from shock to death, and what was done "
        "to it.",
    )

    report.heading("What is missing")
    known = pd.DataFrame(
        {
            name.replace("_", " "): 100
            * np.mean(
                [
                    pd.notna(gaps.interpret_gaps(v, settings.predictors[name], grid))
                    for v in variables.values()
                ],
                axis=(0, 1),
            )
            for name, variables in analysis.data.predictors.items()
            if variables
        },
        grid.months,
    )[period]
    dropped = complete[~complete["kept"]]
    report.figure(
        charts.heat_map(
            (100 - known).melt(var_name="Source", value_name="Missing", ignore_index=False).reset_index(),
            "month",
            "Source",
            "Missing",
            title="Areas without a value (%)",
        ),
        name="missing",
        caption=f"The least complete source is {known.mean().idxmin()}, with {known.mean().min():.0f}% of "
        "its values. The share of areas without a value in each month, before imputation. Where a source's "
        "gaps are taken as zero it looks complete, even if it recorded nothing.",
        alt="A grid with a row for each source and a column for each month, darker where more is missing.",
    )
    report.say(
        "A variable is kept if {areas} of areas are at least {areas} complete, and {months} of months are at "
        "least {months} complete. {verdict}",
        areas=words.percent(settings.preparation.complete_areas),
        months=words.percent(settings.preparation.complete_months),
        verdict=f"That drops {words.listing(dropped['variable'], most=8)}." if len(dropped) else "All pass.",
    )
    if len(panels.imputations) > 1:
        report.say(
            "Gaps marked for imputation are filled {count} times by chained random forests. The model is "
            "fitted to each completed data set, and the interval pools them all.",
            count=len(panels.imputations),
        )

# %%
numeric = [term for term in terms if panels.imputations[0][term.monthly].dtype != object]
if numeric:
    report.heading("The model's predictors over time")
for term in numeric:
    values = pd.DataFrame(
        np.vstack([panel[term.monthly] for panel in panels.imputations]), columns=grid.months
    )
    course = (
        values.quantile([0.5, 0.1, 0.9])
        .T.set_axis(["median", "low", "high"], axis=1)[period]
        .dropna()
        .reset_index()
    )
    highest = course.loc[course["high"].idxmax()]
    report.figure(
        charts.trend(
            course,
            "month",
            "median",
            "low",
            "high",
            title=column_name(term.variable, settings),
            crisis=span,
            height=190,
        ),
        name=f"course-{terms.index(term) + 1}",
        caption=f"{term.label}: the highest values came in {words.month(highest['month'])}. The median "
        f"{area}, with a band holding the middle 80% of areas. The crisis is shaded.",
        alt=f"{term.label} by month, as a line with a band.",
    )

# %%
panel = panels.imputations[0]
columns = {term.variable: term.monthly for term in numeric}
columns |= {name: name for name in settings.variables if name not in columns and name in panels.origin}
cells = pd.DataFrame(
    {
        column_name(name, settings): panel[column][:, period].ravel()
        for name, column in columns.items()
        if panel[column].dtype != object
    }
)
correlation = cells.loc[:, cells.nunique() > 1].iloc[:, :16].corr("spearman")
if len(correlation) > 1:
    report.heading("How they move together")
    pairs = (
        correlation.rename_axis(index="First", columns="Second").stack().rename("Correlation").reset_index()
    )
    distinct = pairs[pairs["First"] != pairs["Second"]].dropna()
    strongest = distinct.loc[distinct["Correlation"].abs().idxmax()]
    number = {name: str(at + 1) for at, name in enumerate(correlation)}
    shown = pairs.assign(
        First=[f"{name} ({number[name]})" for name in pairs["First"]], Second=pairs["Second"].map(number)
    )
    report.figure(
        charts.heat_map(shown, "Second", "First", "Correlation", title="Rank correlation", diverging=True),
        name="correlations",
        caption=f"The closest pair is {strongest['First']} and {strongest['Second']}, at "
        f"{strongest['Correlation']:.2f}. Rank correlations over all areas and months; the columns are "
        "numbered as the rows. A model cannot tell the effects of closely correlated predictors apart.",
        alt="A square grid of correlations between the candidate predictors.",
        data=pairs,
    )
