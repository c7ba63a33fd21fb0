# %% tags=["parameters"]
crisis = "simulated-drought"
as_published = False
overrides = {}
seed = None
draws = None
forecast__months = None

# %%
import pandas as pd

from crisismort import report
from crisismort.report import charts, words
from crisismort.small_area import contenders, forecast
from crisismort.small_area.descriptions import OUTCOME_NAMES, column_name, rule_in_words
from crisismort.stats.tolls import select, total, with_rates

analysis = report.open_analysis(globals())
report.title("Forecast")
settings, LIMITS = analysis.settings, ["point", "lower", "upper"]

# %% [markdown]
# How many may die in the months after the analysis? The model is applied to *paths*: assumptions about where
# the predictors go next. On the path “unchanged”, each keeps its last value. The population stays as it was
# in the last month.

# %% tags=["show"]
tolls = analysis.forecast

# %%
report.source(forecast.carried_forward, forecast.forecast_tolls)
monthly = select(tolls, outcome="cdr", quantity="forecast", level="total", period="months")
period, paths = words.period(*monthly["period"].agg(["min", "max"])), list(monthly["scenario"].unique())
past = select(analysis.tolls, outcome="cdr", quantity="actual", level="total", period="months").tail(18)
# Each path sets out from the last estimated month.
lines = pd.concat(
    [past.assign(scenario="actual"), *(past.tail(1).assign(scenario=p) for p in paths), monthly]
)
lines = with_rates(lines).assign(Series=lambda rows: rows["scenario"].str.capitalize())
lines["Series"] = lines["Series"].replace({"Actual": "Estimated"})
steady = total(tolls, "cdr", "forecast", forecast.UNCHANGED, "forecast")
report.figure(
    charts.trend(
        lines, "period", "rate", "rate_lower", "rate_upper", series="Series", title="Deaths per 10,000 a day"
    ),
    name="forecast-trend",
    caption=f"If nothing changes, the model expects {words.deaths(*steady[LIMITS])} deaths from all causes "
    f"in {period}. Death rates at all ages, with 95% intervals.",
    alt="The estimated monthly death rate, continued by one line for each path.",
    data=with_rates(pd.concat([past, monthly])),
)
overall = select(tolls, level="total", period="forecast")
cells = overall.assign(
    Ages=overall["outcome"].map(OUTCOME_NAMES),
    Path=overall["scenario"].str.capitalize(),
    toll=[words.deaths(*row) for row in overall[LIMITS].to_numpy()],
)
ranked = select(cells, outcome="cdr", quantity="forecast").sort_values("point")["toll"]
least, most = (toll.partition(" (")[0] for toll in ranked.iloc[[0, -1]])
report.table(
    cells.pivot_table("toll", ["Ages", "Path"], "quantity", aggfunc="first", sort=False).rename(
        columns={"forecast": "Deaths", "change": "Difference from unchanged"}
    ),
    name="forecast-tolls",
    caption=(
        f"The paths give from {least} to {most} deaths at all ages."
        if most != least
        else f"Every path gives about {least} deaths at all ages."
    )
    + f" Deaths from all causes, not excess deaths, {period}, with 95% intervals."
    " The download has every area.",
    data=select(tolls, period="forecast"),
)
if assumed := [(name, rule) for name, rules in settings.forecast.paths.items() for rule in rules]:
    report.table(
        pd.DataFrame(
            {
                "Path": name.capitalize(),
                "Predictor": column_name(rule.predictor, settings),
                "Change": rule_in_words(rule, settings),
            }
            for name, rule in assumed
        ),
        name="forecast-paths",
        caption="The paths are assumptions, and none is given a probability. What each changes, relative to "
        "the last known values.",
    )
lags = [term.lag for term in analysis.fitted.projections["cdr"].models[0].design.terms if term.lag]
report.note(
    "What the intervals leave out",
    "They cover the error of the model, given the path. They do not cover a wrong path, a new shock or "
    "people moving. {lagged}",
    "warning",
    lagged="A predictor that acts with a delay makes a path take effect late." * bool(lags),
)

# %% [markdown]
# ## Would earlier forecasts have helped?
#
# Every four months, the model is chosen and fitted again on the surveys finished by then. It forecasts those
# that finished three to six months later. Its rivals need no predictors: one constant rate, and each area's
# own past rate. Skill is the share of a rival's deviance that the model removes, so zero is no gain.

# %% tags=["show"]
tested = analysis.on_steps(forecast.backtest)

# %%
report.source(forecast.backtest, forecast.origins)
if tested.empty:
    report.say("There are too few earlier surveys to test any forecast, so these are untested.")
else:
    own = tested[tested["method"] == settings.model.method].set_index("path")
    names = {forecast.UNCHANGED: "Predictors unchanged", forecast.KNOWN: "Predictors as they turned out"}
    rows = pd.DataFrame(
        {"Forecast": names[path], "Against": contenders.RIVALS[rival].label}
        | {name: row[name + suffix] for name in ("skill", "lower", "upper")}
        for path, row in own.iterrows()
        for rival, suffix in (("constant", ""), ("own past", "_own_past"))
    )
    blind = own.loc[forecast.UNCHANGED]
    constant, history = (
        "better than"
        if blind["lower" + suffix] > 0
        else "worse than"
        if blind["upper" + suffix] < 0
        else "not clearly different from"
        for suffix in ("", "_own_past")
    )
    report.figure(
        charts.forest(rows, "Forecast", "skill", series="Against", title="Skill", references={"No gain": 0}),
        name="backtest",
        caption=f"With the predictors unchanged, forecasts were {constant} a constant rate, and {history} "
        f"each area's own past. Skill for deaths at all ages in {words.plural(blind['surveys'], 'survey')}, "
        "with 95% intervals from resampling the areas.",
        alt="The skill of earlier forecasts against two rivals, as dots and intervals.",
        data=tested,
    )
    report.say(
        "Together those forecasts came to {ratio} of the deaths that the surveys then found, and their 95% "
        "prediction limits held {coverage} of the counts. The test is kinder than real life: it uses today's "
        "predictors, which may have been smoothed, imputed or revised with later data, and it assumes that "
        "surveys and predictors arrive without delay.",
        ratio=words.percent(1 + blind["bias"]),
        coverage=words.percent(blind["coverage95"]),
    )
