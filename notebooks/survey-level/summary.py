# %% tags=["parameters"]
crisis = "simulated-famine"
as_published = False
overrides = {}
seed = None
draws = None
errors = None

# %%
import pandas as pd

from crisismort import report
from crisismort.report import charts, toll_views, words
from crisismort.report.summary import quoted
from crisismort.stats.tolls import select, total
from crisismort.studies import stored_study
from crisismort.survey_level.baselines import MEANINGS
from crisismort.survey_level.variants import excess_under

analysis = report.open_analysis(globals())
settings = analysis.settings
period = settings.period.start, settings.period.end
report.title("Summary")

# %%
facts = {}
if analysis.simulated:
    true_excess = total(analysis.true_tolls, "cdr", "excess")["point"]
    facts["True toll"] = words.deaths(true_excess)
if settings.variants and not analysis.missing:
    variants, _ = excess_under(analysis, settings.variants)
    variants = variants[variants["outcome"] == "cdr"]
    lowest, highest = variants["point"].min(), variants["point"].max()
    facts["Ours, across assumptions"] = f"{words.deaths(lowest)} to {words.deaths(highest)}"
report.headline(
    analysis,
    facts,
    caveat="Months without a survey are filled in by a model. The interval leaves out biased surveys, wrong "
    "populations and a wrong baseline, so the true doubt is wider.",
)

# %%
if settings.printed:
    printed = select(analysis.printed["tolls"], outcome="cdr", level="admin1")
    report.heading("What was published")
    report.say(
        "These figures are quoted from {citation}. [The next page](published.md) shows more of them.",
        citation=settings.printed.citation,
    )
    if len(printed):
        printed = printed[printed["scenario"] == printed["scenario"].max()]
        printed = printed.sort_values("point", ascending=False)
        title = "Published excess deaths"
        report.figure(
            charts.forest(printed, "area", title=title)
            if analysis.boundaries is None
            else charts.choropleth(analysis.boundaries, printed, "point", "lower", "upper", title=title),
            name="published-map",
            caption=f"The study put the most deaths in {words.listing(printed['area'][:3])}. "
            f"Published excess deaths at all ages, {analysis.headline.period}.",
            alt=f"Published excess deaths by area, highest in {printed['area'].iloc[0]}.",
        )
    report.heading("What we re-estimate")

# %%
if analysis.missing:
    report.note(
        "Our own estimate is left out",
        """
        This build lacks outside files that it needs, so it has no model, no toll of our own and no range
        across assumptions. [The surveys](data.md) are still shown.

        {reasons}
        """,
        "warning",
        reasons=[str(problem) for problem in analysis.missing.problems],
    )
else:
    tolls, scenario = analysis.tolls, analysis.scenarios[0]
    excess = total(tolls, "cdr", "excess", scenario)
    limits = ["point", "lower", "upper"]
    report.say(
        """
        We estimate **{excess}** excess deaths: {actual} deaths in all, against {expected} without the
        crisis. That baseline is {meaning}. {children}
        """,
        excess=words.deaths(*excess[limits], label="95% interval"),
        actual=words.deaths(total(tolls, "cdr", "actual")["point"]),
        expected=words.deaths(total(tolls, "cdr", "counterfactual", scenario)["point"]),
        meaning=MEANINGS[scenario],
        children=f"A separate model gives {words.deaths(*total(tolls, 'u5dr', 'excess', scenario)[limits])} "
        "excess deaths among children under five."
        if "u5dr" in analysis.outcomes
        else "",
    )
    if pd.notna(excess["lower"]):
        design = "default" if settings.errors == "shared" else "as published"
        tried = select(stored_study("survey-level-recovery"), design=design, outcome="cdr", scenario=scenario)
        report.say(
            "In [simulated famines](audit.md), an interval of this kind held the true toll {share} of the "
            "time.",
            share=words.percent(tried["coverage"].iloc[0]),
        )
    if excess["upper"] < 0:
        report.say("The whole interval is below zero: fewer died than this baseline expects.")
    elif excess["lower"] <= 0:
        report.say("The interval includes zero, so these data do not establish that there was any excess.")
    if analysis.simulated:
        report.say(
            "The true toll, {truth}, is {place} the interval.",
            truth=words.deaths(true_excess),
            place="outside" if true_excess < excess["lower"] or true_excess > excess["upper"] else "within",
        )

# %%
if settings.variants and not analysis.missing:
    figure = settings.published[0] if settings.published else None
    report.say(
        """
        Our estimate is one of several that could be defended. Across {count} sets of assumptions it
        runs from **{lowest} to {highest}**. {beside} [The audit](audit.md) lists them all.
        """,
        count=len(variants),
        lowest=words.deaths(lowest),
        highest=words.deaths(highest),
        beside=f"Of these, {(variants['point'] < figure.point).sum()} are below the published "
        f"{quoted(figure.point, None, None)}. That some come close to it is no confirmation, since "
        "other assumptions, as hard to check, give very different tolls."
        if figure and (abs(variants["point"] / figure.point - 1) < 0.05).any()
        else "",
    )
    report.figure(
        charts.forest(
            variants,
            "label",
            title="Excess deaths",
            series="group",
            references={"Published": figure.point} if figure else None,
        ),
        name="range",
        caption=f"Our assumptions move the toll by {words.deaths(highest - lowest)} deaths. Excess deaths at "
        "all ages, with 95% intervals except for printed models, which we apply to our own predictors.",
        alt=f"One row per set of assumptions, from {words.deaths(lowest)} to {words.deaths(highest)} deaths.",
    )

# %%
if not analysis.missing:
    monthly = toll_views.DAILY_RATE.of(
        select(tolls, outcome="cdr", quantity="actual", level="total", period="months")
    )
    peak = monthly.loc[monthly["point"].idxmax()]
    course = f"the death rate peaked at {words.number(peak['point'])} in {words.month(peak['period'])}"
    if settings.printed:
        # A partial reconstruction is too rough for a map, which readers would set beside the published one.
        report.figure(
            toll_views.toll_trend(tolls, "cdr", scenario),
            name="trend",
            caption=f"By our estimate, {course}. The actual rate and the baseline (counterfactual) at all "
            "ages, with 95% intervals.",
            alt=f"Monthly death rates, highest in {words.month(peak['period'])}.",
        )
    else:
        areas = select(tolls, outcome="cdr", quantity="excess", scenario=scenario, level="admin1")
        areas = toll_views.DAILY_RATE.of(select(areas, period="crisis")).set_index("area")
        report.explorer(
            tolls,
            analysis.boundaries,
            "cdr",
            scenario,
            level="admin1",
            crisis=period,
            caption=f"Excess mortality was highest in {areas['point'].idxmax()}, and overall {course}. "
            "Deaths per 10,000 people per day.",
        )

# %%
if settings.printed and settings.printed.lost:
    report.heading("What cannot be recomputed")
    report.table(
        pd.DataFrame(settings.printed.lost.items(), columns=["What is lost", "What follows"]),
        name="lost",
        caption="Without these inputs the study cannot be replicated.",
    )
