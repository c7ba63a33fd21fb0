# %% tags=["parameters"]
crisis = "simulated-drought"
as_published = False
overrides = {}
seed = None
draws = None
actual_population = None
joint_draws = None

# %%
import pandas as pd

from crisismort import report
from crisismort.report import charts, toll_views, words
from crisismort.small_area import counterfactuals
from crisismort.small_area.descriptions import OUTCOME_NAMES, THRESHOLDS, scenario_names, scenario_table
from crisismort.small_area.excess import Projection
from crisismort.stats.tolls import select, total, with_rates

analysis = report.open_analysis(globals())
report.title("Excess deaths")
settings, area, region = analysis.settings, analysis.settings.areas.admin2, analysis.settings.areas.admin1
scenario, scenarios, LIMITS = (
    settings.headline_scenario,
    scenario_names(settings),
    ["point", "lower", "upper"],
)
span = (settings.periods.crisis.start, settings.periods.crisis.end)
WHO = {"cdr": "at all ages", "u5dr": "under five"}

report.say(
    "How many more people died than would have? The model predicts a death rate for each {area} $k$ and "
    "month $t$ twice: $y_A$ from what happened, and $y_C$ from a *counterfactual*, a world without the "
    "crisis."
    + (
        "\n\n$$E = \\sum_{k,t} (y_{A,kt} - y_{C,kt})\\,N_{kt}$$\n\nHere $N$ is the actual number of "
        "person-days."
        if settings.corrections.actual_population
        else "\n\n$$E = \\sum_{k,t} y_{A,kt}\\,N_{A,kt} - y_{C,kt}\\,N_{C,kt}$$\n\nHere $N$ is each "
        "world's person-days."
    )
    + " Months with fewer deaths than the counterfactual count against the total.",
    area=area,
)

# %% tags=["show"]
tolls = analysis.tolls

# %%
report.source(Projection.tolls, counterfactuals.apply_rule)

# %% [markdown]
# ## The scenarios

# %%
report.table(
    scenario_table(settings),
    name="assumptions",
    caption=f"The headline assumes the scenario “{scenarios[scenario]}”. What each scenario takes life "
    "without the crisis to be. Anything not listed stays as it was, so deaths that go with it are not "
    "counted as excess.",
)
if {"best", "worst"} <= set(scenarios):
    report.say(
        "“Best” and “worst” describe the world without the crisis. The better that world, the fewer its "
        "deaths, and the larger the excess."
    )
overall = select(tolls, level="total", period="crisis")
report.table(
    pd.DataFrame(
        {
            "Ages": OUTCOME_NAMES[outcome],
            "Scenario": label,
            "Actual deaths": words.deaths(*total(tolls, outcome, "actual")[LIMITS]),
            "Without the crisis": words.deaths(*total(tolls, outcome, "counterfactual", name)[LIMITS]),
            "Excess": words.deaths(*total(tolls, outcome, "excess", name)[LIMITS]),
        }
        for outcome in OUTCOME_NAMES
        for name, label in scenarios.items()
    ),
    name="totals",
    caption=f"The headline scenario gives {words.deaths(*total(tolls, 'cdr', 'excess', scenario)[LIMITS])} "
    f"excess deaths. Deaths, {analysis.headline.period}, with 95% intervals.",
    data=overall,
)
if settings.corrections.joint_draws:
    report.say(
        "The intervals come from {draws} draws. In each, one set of coefficients serves every place, month "
        "and scenario, so errors that they share cancel in the excess and add up in the totals.",
        draws=words.number(settings.draws),
    )
else:
    report.say(
        "As in the original programs, the errors of all places, months and scenarios are taken to move "
        "together. That tends to make the intervals of totals too wide, and those of the excess too narrow."
    )

# %% [markdown]
# ## When

# %%
for outcome, who in WHO.items():
    monthly = with_rates(select(tolls, outcome=outcome, level="total", period="months"))
    excess = select(monthly, quantity="excess", scenario=scenario)
    excess = excess[excess["period"].between(*span)]
    worst = excess.loc[excess["rate"].idxmax()]
    lines = select(monthly, quantity=["actual", "counterfactual"])
    lines = lines.assign(Series=lines["scenario"].map(scenarios | {"": "Actual", scenario: "Counterfactual"}))
    lines.loc[~lines["scenario"].isin(["", scenario]), ["rate_lower", "rate_upper"]] = None
    report.figure(
        charts.trend(
            lines,
            "period",
            "rate",
            "rate_lower",
            "rate_upper",
            series="Series",
            title="Deaths per 10,000 a day",
            crisis=span,
            thresholds=THRESHOLDS[outcome],
        ),
        name=f"trend-{outcome}",
        caption=f"The excess {who} was largest in {words.month(worst['period'])}, at "
        f"{words.number(worst['rate'])} deaths per 10,000 a day. Death rates as they were and in each "
        "scenario, with 95% intervals for the actual rate and the headline's counterfactual. The crisis is "
        "shaded.",
        alt=f"Monthly death rates {who}: a line for what happened and one for each scenario.",
        data=monthly,
    )
    yearly = select(
        tolls, outcome=outcome, quantity="excess", scenario=scenario, level="total", period="years"
    )
    report.table(
        toll_views.toll_table(tolls, outcome, scenario, by="years"),
        name=f"years-{outcome}",
        caption=f"The year with most excess deaths {who} was "
        f"{yearly.loc[yearly['point'].idxmax(), 'period']}. Deaths with 95% intervals, "
        f"{words.period(monthly['period'].min(), monthly['period'].max())}. Only months within the crisis "
        "count towards the headline.",
    )

# %% [markdown]
# ## Where
#
# These differences between places are predicted from their indicators. They are less certain than the total,
# and no more reliable than the [model's skill](prediction.md).

# %%
for outcome, who in WHO.items():
    regional = select(tolls, outcome=outcome, quantity="excess", level="admin1", period="crisis")
    leading = select(regional, scenario=scenario)
    table = toll_views.toll_table(tolls, outcome, scenario, by="admin1", label=region[0].upper() + region[1:])
    report.table(
        table,
        name=f"regions-{outcome}",
        caption=f"{leading.loc[leading['point'].idxmax(), 'area']} had the most excess deaths {who}. Deaths "
        f"by {region} during the crisis, with 95% intervals. The download has every scenario.",
        data=select(tolls, outcome=outcome, level="admin1", period="crisis"),
    )
if len(scenarios) > 1 and leading["area"].nunique() <= 8:
    regional = select(tolls, quantity="excess", level="admin1", period="crisis")
    cells = regional.assign(
        Ages=regional["outcome"].map(OUTCOME_NAMES),
        toll=[words.deaths(*row) for row in regional[LIMITS].to_numpy()],
    )
    wide = cells.pivot(index=["Ages", "area"], columns="scenario", values="toll")[list(scenarios)].rename(
        columns=scenarios
    )
    negative = int((regional["point"] < 0).sum())
    report.table(
        wide.rename_axis(index=["Ages", region[0].upper() + region[1:]], columns=None),
        name="regions-scenarios",
        caption=f"The excess is negative in {negative} of these {len(regional)} cases. Excess deaths under "
        "each scenario, with 95% intervals.",
        data=regional,
    )

for outcome, quantity in (("cdr", "actual"), ("cdr", "excess"), ("u5dr", "excess")):
    local = with_rates(
        select(
            tolls,
            outcome=outcome,
            quantity=quantity,
            scenario=["", scenario],
            level="admin2",
            period="crisis",
        )
    )
    top, what = (
        local.loc[local["rate"].idxmax()],
        "death rate" if quantity == "actual" else "excess death rate",
    )
    report.figure(
        toll_views.toll_map(tolls, analysis.shapes, outcome, scenario, quantity=quantity),
        name=f"map-{outcome}-{quantity}",
        caption=f"The {what} {WHO[outcome]} was highest in {top['area']}, at "
        f"{words.estimate(top['rate'], top['rate_lower'], top['rate_upper'])}. Deaths per 10,000 people a "
        f"day in each {area}, over the crisis.",
        alt=f"The {what} {WHO[outcome]} in each {area}.",
        data=local,
    )
local = select(
    tolls, outcome="cdr", quantity="excess", scenario=scenario, level="admin2", period="crisis"
).nlargest(10, "point")
report.table(
    toll_views.toll_table(tolls, "cdr", scenario, by="admin2", label=area[0].upper() + area[1:]),
    name="areas",
    caption=f"{local['area'].iloc[0]} had the most excess deaths. Deaths at all ages during the crisis, "
    "with 95% intervals.",
    most=11,
)
