# %% tags=["parameters"]
crisis = "somalia-2017"
as_published = False
overrides = {}
seed = None
draws = None

# %%
import pandas as pd

from crisismort import report
from crisismort.report import charts, words
from crisismort.report.summary import OUTCOMES
from crisismort.small_area.cross_check import VARIANTS, survey_level_tolls, survey_regression
from crisismort.small_area.descriptions import REGRESSION_ONLY
from crisismort.stats.tolls import select

analysis = report.open_analysis(globals())
report.title("Cross-check with the survey-level method")
if analysis.regression is not analysis:
    report.note("About the regression", REGRESSION_ONLY, "warning", method=analysis.settings.model.method)
analysis = analysis.regression

# %% [markdown]
# ## Would the survey reports alone have given the same toll?
#
# Often only each survey's rate and interval survive. [The survey-level method](/methods/survey-level.md) is
# made for that case. Here we give it the same surveys, predictors, population and scenario as the household
# model, but only one rate $y_i$ and one standard error $s_i$ per survey. With a quality weight $q_i$, it fits
#
# $$\frac{y_i^{0.4} - 1}{0.4} = x_i^\top\beta + \varepsilon_i \quad\text{with weights}\quad
# W_i = \frac{q_i}{s_i^2}.$$
#
# The two share their data and terms, so this tests the way of fitting. It is not independent
# evidence of the toll.

# %% tags=["show"]
by_variant = {
    (label, outcome): survey_level_tolls(projection, analysis.survey_rates, choices)
    for label, choices in VARIANTS.items()
    for outcome, projection in analysis.fitted.projections.items()
}

# %%
report.source(survey_regression, survey_level_tolls)
HOUSEHOLDS, (SURVEYS, INDEPENDENT, QUALITY, _) = "Household model", VARIANTS
scenario = analysis.settings.headline_scenario
rows = pd.concat(
    [
        analysis.tolls.assign(method=HOUSEHOLDS),
        *(t.assign(method=label) for (label, _), t in by_variant.items()),
    ]
)
rows = select(rows, level="total", period="crisis", quantity=["actual", "excess"], scenario=["", scenario])
rows = rows.assign(ages=rows["outcome"].map(OUTCOMES))
tolls = rows.set_index(["method", "outcome", "quantity"]).sort_index()


def against_households(method, outcome, quantity):
    ours, theirs = (tolls.loc[(name, outcome, quantity), "point"] for name in (method, HOUSEHOLDS))
    gap = words.percent(abs(ours / theirs - 1))
    return words.compare(ours, theirs, f"{gap} above", f"{gap} below", "within 2% of")


for quantity, noun in (("excess", "excess deaths"), ("actual", "deaths from all causes")):
    report.figure(
        charts.forest(select(rows, quantity=quantity), "method", title=noun.capitalize(), series="ages"),
        name=f"cross-check-{quantity}",
        caption=f"The survey-level count of {noun} is {against_households(SURVEYS, 'cdr', quantity)} the "
        f"household model's at all ages, and {against_households(SURVEYS, 'u5dr', quantity)} it under five. "
        f"{analysis.headline.period}, with 95% intervals. The last three rows each change one of its "
        "choices.",
        alt=f"{noun.capitalize()} by the household model and four forms of the survey-level method.",
        data=select(rows, quantity=quantity).drop(columns="ages"),
    )

# %%
report.heading("Why do they differ?")
household_deaths, narrow = (tolls.loc[(name, "cdr", "actual")] for name in (HOUSEHOLDS, INDEPENDENT))
counts = [int(tolls.loc[(SURVEYS, outcome, "actual"), "surveys"]) for outcome in OUTCOMES]
report.say(
    """
    A survey that records more deaths has a smaller $s_i$, so the weights favour high rates. With quality
    weights alone, deaths at all ages are {quality} the household model's. Surveys without deaths have no
    standard error and drop out, which also raises the rates: of {listed} surveys, the method uses
    {all_ages} for all ages and {children} for children. Inverting the transform gives a median rate, which
    lowers them.

    Drawing each area and month independently, as the original method did, gives {narrow} deaths. That
    interval {verdict} the household model's {households}.
    """,
    quality=against_households(QUALITY, "cdr", "actual"),
    listed=len(analysis.survey_rates),
    all_ages=counts[0],
    children=counts[1],
    narrow=words.interval(narrow["lower"], narrow["upper"]),
    verdict="includes" if narrow["lower"] <= household_deaths["point"] <= narrow["upper"] else "misses",
    households=words.deaths(household_deaths["point"]),
)
cells = rows.assign(toll=[words.deaths(*row) for row in rows[["point", "lower", "upper"]].to_numpy()])
shown = cells.pivot_table("toll", ["ages", "method"], "quantity", aggfunc="first", sort=False).sort_index(
    level="ages", sort_remaining=False
)
least, most = (
    words.deaths(x) for x in select(rows, outcome="cdr", quantity="excess")["point"].agg(["min", "max"])
)
report.table(
    shown.rename(columns={"actual": "Deaths", "excess": "Excess deaths"}).rename_axis(["Ages", "Method"]),
    name="cross-check",
    caption=f"Across these fits, excess deaths at all ages run from {least} to {most}. Tolls with 95% "
    "intervals.",
    data=rows.drop(columns="ages"),
)
