# %% tags=["parameters"]
crisis = "simulated-famine"
as_published = False
overrides = {}
weights = None
recall_days = None
spar = None

# %%
import altair as alt
import pandas as pd

from crisismort import report
from crisismort.report import charts, theme, words
from crisismort.report.summary import OUTCOMES
from crisismort.survey_level import markets
from crisismort.survey_level.settings import TERMS_OF_TRADE
from crisismort.survey_level.surveys import person_time_shares, standard_errors

analysis = report.open_analysis(globals())
settings, strata = analysis.settings, analysis.geography.strata
period = settings.period.start, settings.period.end
report.title("Surveys and predictors")
report.notices(analysis.notices())

# %% [markdown]
# ## What did the surveys find?
#
# Each survey asks a sample of households who died during a recall period. It reports a crude death rate
# (CDR), and usually an under-five death rate (U5DR), both per 10,000 people per day.

# %% tags=["show"]
surveys = analysis.usable("cdr")

# %%
dots = surveys.reset_index()[["survey_id", "month", "zone", "livelihood", "cdr", "cdr_lower", "cdr_upper"]]
highest = dots.loc[dots["cdr"].idxmax()]
title = "Deaths per 10,000 people per day"
base = alt.Chart(dots).encode(
    x=alt.X("month:T", title=None),
    color=alt.Color("zone:N", title="Zone", scale=theme.colour_scale(sorted(dots["zone"].unique()))),
    tooltip=["survey_id", "livelihood", alt.Tooltip("cdr", format=".2f")],
)
report.figure(
    base.mark_rule(opacity=0.3).encode(y=alt.Y("cdr_lower:Q", title=title), y2="cdr_upper")
    + base.mark_circle(size=36, opacity=0.85).encode(y=alt.Y("cdr:Q", title=title)),
    name="survey-rates",
    caption=f"The highest of {len(dots)} surveys found a rate of {highest['cdr']:.2f}, in "
    f"{words.month(highest['month'])}. Crude death rates with 95% intervals, by the month of the survey.",
    alt="Surveys' death rates over time, coloured by zone.",
)

# %% [markdown]
# ## How much does each survey count?
#
# The standard error $s$ of a log rate comes from the reported 95% limits. Where those are missing or
# lopsided it comes from the number of deaths $d$, with a factor $K$ for the sampling design. The weight $W$
# combines precision with a quality score $q$:
#
# $$s = \frac{\ln(\text{upper}/\text{lower})}{3.92} \quad\text{or}\quad s = \frac{K}{\sqrt d},
# \qquad W = \frac{q}{s^2}.$$

# %%
report.source(standard_errors)
if settings.surveys.weights != "precision":
    report.say("This run weights surveys by {kind} instead.", kind=settings.surveys.weights)
origins = {
    "interval": "The reported interval",
    "households": "The households",
    "deaths": "The number of deaths",
    "assumed size": "An assumed size",
}
sources = pd.DataFrame(
    {
        OUTCOMES[outcome]: analysis.usable(outcome)[f"{outcome}_error_from"].map(origins).value_counts()
        for outcome in analysis.outcomes
    }
)
sources = sources.fillna(0).astype(int)
sources.loc["Not used"] = len(analysis.surveys) - sources.sum()
weighted = (surveys["cdr"] * surveys["cdr_weight"]).sum() / surveys["cdr_weight"].sum()
report.table(
    sources.rename_axis("Standard error from"),
    name="standard-errors",
    caption=f"{len(surveys)} of the {len(analysis.surveys)} surveys can be used for the crude rate. "
    "Surveys by the source of their standard error.",
)
report.say(
    """
    A survey that records more deaths has a smaller $s$, so weighting by precision favours high rates. Here
    the weighted mean of the crude rates, {weighted:.2f}, is {relation} their plain mean, {plain:.2f}.
    """,
    weighted=weighted,
    relation=words.compare(weighted, surveys["cdr"].mean()),
    plain=surveys["cdr"].mean(),
)

# %% [markdown]
# ## Where was mortality measured?
#
# A stratum is the people of one livelihood in one area. Where a survey's recall period covers a stratum and
# month, its rate is used directly. The model fills in the rest.

# %%
covering = (person_time_shares(surveys, strata, analysis.months, "cdr") > 0).sum(axis=1)
grid = (analysis.grid if analysis.missing else analysis.cells).assign(surveys=covering)
crisis_grid = grid[grid["crisis"]]
share = crisis_grid.loc[crisis_grid["surveys"] > 0, "population"].sum() / crisis_grid["population"].sum()
report.figure(
    charts.heat_map(crisis_grid, "month", "stratum", "surveys", title="Surveys covering the month"),
    name="coverage",
    caption=f"Surveys cover {words.percent(share)} of the people and months of the crisis. Surveys per "
    "stratum and month.",
    alt=f"A grid of strata by months, of which {(crisis_grid['surveys'] > 0).sum()} cells have a survey.",
)
if unlocated := (surveys["areas"].map(len) == 0).sum():
    report.say(
        "Only the zone is known for {count} of the surveys. They cover no stratum, and their predictors are "
        "assumed from the zone, which blurs the model's effects.",
        count=unlocated,
    )

# %%
series = {} if analysis.missing else analysis.series
if TERMS_OF_TRADE in series and settings.data.prices:
    trade = analysis.terms_of_trade
    report.heading("What did a day's work buy?")
    report.say(
        r"""
        Terms of trade are the kilocalories of cereal that a daily wage buys. For each cereal, $x$ is the
        smoothed wage over the smoothed price, times the energy left in a kilogram after milling. A market's
        terms are {formula}. We use {count}.
        """,
        formula=report.markdown(
            r"the mean of $x$"
            if settings.markets.cereal_mean == "plain"
            else r"$\sum x^2 / \sum x$, which favours the cheapest cereal"
        ),
        count=words.plural(trade.markets["used"].sum(), "market"),
    )
    report.source(markets.kcal_bought, markets.smoothed, markets.eligible)
    wide = series[TERMS_OF_TRADE][strata["admin1"].unique()].rename_axis(columns="admin1")
    spread = wide.agg(["median", "min", "max"], axis=1).reset_index()
    during = spread[spread["month"].between(*period)]
    trough = during.loc[during["median"].idxmin()]
    report.figure(
        charts.trend(spread, "month", "median", "min", "max", title="Kcal per daily wage", crisis=period),
        name="terms-of-trade",
        caption=f"At its lowest in the crisis, in {words.month(trough['month'])}, a day's wage bought "
        f"{words.number(trough['median'])} kcal. The median of the areas, shaded from the lowest to the "
        "highest.",
        alt="Terms of trade over time.",
    )

# %%
if series:
    report.heading("What would have been different?")
    report.say("Baseline 3 runs the model again with some predictors changed, and the others as they were.")
    in_crisis = analysis.cells["crisis"]
    actual, baseline = (analysis.values[key][in_crisis] for key in ("", "baseline-3"))
    rules = {"actual": "as it was", "before-decline": "held at its level before the decline"}
    rows = [
        (
            name.replace("_", " "),
            p.lag,
            rules.get(p.baseline) or f"set to {p.baseline:g}",
            actual[name].mean(),
            baseline[name].mean(),
        )
        for name, p in analysis.predictors.items()
    ]
    changed = [row[0] for row in rows if row[2] != rules["actual"]]
    report.table(
        pd.DataFrame(
            rows, columns=["Predictor", "Lag (months)", "In baseline 3", "Actual mean", "Baseline mean"]
        ),
        name="predictors",
        caption=f"Baseline 3 changes {words.listing(changed) if changed else 'nothing'}. Means over the "
        "strata and months of the crisis; for a predictor of 0 or 1, the share in which it is 1.",
    )
