# %% tags=["parameters"]
crisis = "simulated-drought"
as_published = False
overrides = {}
seed = None
draws = None
effects = None

# %%
import pandas as pd

from crisismort import report
from crisismort.report import charts, toll_views, words
from crisismort.small_area.descriptions import OUTCOME_NAMES, THRESHOLDS, scenario_names
from crisismort.stats.tolls import select, total, with_rates

analysis = report.open_analysis(globals())
report.title("Summary")

settings, tolls, truth = analysis.settings, analysis.tolls, analysis.truth
scenario, scenarios = settings.headline_scenario, scenario_names(settings)
area, LIMITS = settings.areas.admin2, ["point", "lower", "upper"]
actual, excess = total(tolls, "cdr", "actual"), total(tolls, "cdr", "excess", scenario)

facts = {
    "Of whom under five": words.deaths(*total(tolls, "u5dr", "excess", scenario)[LIMITS]),
    "Deaths from all causes": words.deaths(*actual[LIMITS]),
}
if truth is not None:
    facts["True excess"] = words.number(total(truth, "cdr", "excess", "likely")["point"])
report.headline(
    analysis,
    facts,
    caveat="Deaths are predicted from a few indicators, not counted. The interval covers the error of that "
    "prediction, but not biased surveys, wrong populations or a wrong picture of life without the "
    "crisis.",
)
if cautions := [caution for caution in analysis.cautions if caution.matters]:
    texts = pd.DataFrame(cautions).groupby("title", sort=False)["text"].agg(" ".join)
    items = [report.markdown("**{title}.** {text}", title=title, text=text) for title, text in texts.items()]
    report.note("Read with care", "{items}\n\nThe [audit](audit.md) has more.", "warning", items=items)

# %% [markdown]
# ## Where and when

# %%
by_area = with_rates(
    select(tolls, outcome="cdr", scenario=scenario, quantity="excess", level="admin2", period="crisis")
)
by_month = with_rates(select(tolls, outcome="cdr", quantity="actual", level="total", period="months"))
hardest, peak = by_area.loc[by_area["rate"].idxmax()], by_month.loc[by_month["rate"].idxmax()]
span = (settings.periods.crisis.start, settings.periods.crisis.end)
report.explorer(
    tolls,
    analysis.shapes,
    "cdr",
    scenario,
    scenarios=scenarios,
    crisis=span,
    caption=f"The predicted excess was highest in {hardest['area']}, and the death rate peaked in "
    f"{words.month(peak['period'])}. Excess deaths per 10,000 people a day in each {area} during the crisis; "
    "then the death rate as it was and as it would have been, with 95% intervals and the crisis shaded.",
)
report.say(
    "At its peak the death rate of the whole population was {rate} per 10,000 people a day, which is "
    "{relation} the conventional emergency threshold of {threshold}. Over the crisis, the excess makes up "
    "{share} of all deaths.",
    rate=words.estimate(peak["rate"], peak["rate_lower"], peak["rate_upper"]),
    relation=words.compare(
        peak["rate"], threshold := THRESHOLDS["cdr"]["Emergency threshold"], "above", "below"
    ),
    threshold=f"{threshold:g}",
    share=words.percent(excess["point"] / actual["point"]),
)

# %% [markdown]
# ## What it is compared with
#
# An excess is the difference from a world that never happened, so it depends on what that world is assumed to
# look like. The [page on excess deaths](excess.md) sets out each scenario.

# %%
rows = select(tolls, quantity="excess", level="total", period="crisis")
rows = rows.assign(Scenario=rows["scenario"].map(scenarios), Ages=rows["outcome"].map(OUTCOME_NAMES))
points = select(rows, outcome="cdr")["point"]
finding = (
    f"Depending on the scenario, the excess runs from {words.number(points.min())} to "
    f"{words.number(points.max())}."
    if len(points) > 1
    else f"The one scenario gives {words.deaths(*excess[LIMITS])} excess deaths."
)
report.figure(
    charts.forest(rows, "Scenario", series="Ages", title="Excess deaths", references={"No excess": 0}),
    name="scenarios",
    caption=f"{finding} Excess deaths, {analysis.headline.period}, with 95% intervals.",
    alt="Excess deaths at all ages and under five, as a dot and an interval for each scenario.",
    data=rows,
)

# %%
if settings.published and not analysis.as_published and analysis.regression is analysis:
    original = analysis.correction_steps.iloc[0]
    report.say(
        "With the original programs' choices, our calculation gives {original} excess deaths, where the "
        "published figure is {published}. Our corrections bring that to {ours}; the [audit](audit.md) shows "
        "them one at a time.",
        original=words.deaths(*original[LIMITS]),
        published=words.number(round(settings.published[0].point)),
        ours=words.deaths(*excess[LIMITS]),
    )

if truth is not None:
    report.heading("Against the truth")
    keys = ["outcome", "quantity", "scenario", "level", "area", "period"]
    both = tolls.merge(truth[[*keys, "point"]].rename(columns={"point": "true"}), on=keys)
    both["covered"] = both["true"].between(both["lower"], both["upper"])
    monthly = select(both, outcome="cdr", quantity="actual", level="total", period="months")
    whole, local = (select(both, level=level, period="crisis") for level in ("total", "admin2"))
    report.table(
        pd.DataFrame(
            {
                "Ages": whole["outcome"].map(OUTCOME_NAMES),
                "Deaths": whole["quantity"].str.capitalize(),
                "Estimate": [words.deaths(*row) for row in whole[LIMITS].to_numpy()],
                "Truth": whole["true"],
                "In the interval": whole["covered"].map({True: "Yes", False: "No"}),
            }
        ),
        name="truth",
        caption=f"The interval holds the truth for {whole['covered'].sum()} of {len(whole)} totals. Deaths "
        "during the crisis, with 95% intervals. For single areas it does so "
        f"{words.percent(local['covered'].mean())} of the time; there, errors in the population counts "
        "matter more, and the intervals leave them out.",
        data=whole,
    )
    report.figure(
        toll_views.toll_trend(tolls, "cdr", scenario, quantities=["actual"], crisis=span, truth=truth),
        name="true-trend",
        caption="The true death rate lies within the interval in "
        f"{words.percent(monthly['covered'].mean())} "
        "of months. Deaths per 10,000 people a day, estimated and true.",
        alt="The estimated monthly death rate with its interval, and the true rate as a dashed line.",
    )

# %% [markdown]
# ## How it was estimated

# %%
rates = analysis.survey_rates
report.say(
    "Nobody counted these deaths. Instead, {surveys} asked {households} who had died. A model relates "
    "their answers to indicators that are known for every {area} and month, and so predicts deaths where "
    "there was no survey. It then predicts them again for a world without the crisis, and the difference is "
    "the excess. The [method chapter](/methods/small-area.md) gives the equations.",
    surveys=words.plural(int(rates["households"].notna().sum()), "survey"),
    households=words.plural(int(rates["households"].sum()), "household"),
    area=area,
)
