# %% tags=["parameters"]
crisis = "somalia-2011"
as_published = False
overrides = {}

# %%
import pandas as pd

from crisismort import report
from crisismort.report import charts, words
from crisismort.report.summary import OUTCOMES, quoted
from crisismort.stats.tolls import select
from crisismort.survey_level import model

analysis = report.open_analysis(globals())
study, tables = analysis.settings.printed, analysis.printed
tolls = tables["tolls"].assign(ages=lambda rows: rows["outcome"].map(OUTCOMES))
report.title("What was published")
report.say(
    "Every figure on this page is quoted from {citation}, errors included. None is our estimate.",
    citation=study.citation,
)

# %%
totals = select(tolls, level="total").assign(baseline=lambda rows: rows["scenario"].str.replace("-", " "))
if len(everyone := select(totals, outcome="cdr")):
    report.heading("How many, under each baseline?")
    least, most = (quoted(point, None, None) for point in everyone["point"].agg(["min", "max"]))
    report.figure(
        charts.forest(totals, "baseline", title="Published excess deaths", series="ages"),
        name="published-totals",
        caption=f"The study's baselines give from {least} to {most} excess deaths. Published tolls with "
        "their 95% intervals.",
        alt=f"Excess deaths by baseline and age, from {least} to {most} at all ages.",
    )
    report.say("[The method's chapter](/methods/survey-level.md) defines the baselines.")

# %%
main = select(tolls, scenario=tolls["scenario"].max())
baseline = tolls["scenario"].max().replace("-", " ")
report.heading("Where, and among whom?")
children = select(main, level="admin1", outcome="u5dr").dropna(subset="percent")
if len(children):
    children, title = (
        children.sort_values("percent", ascending=False),
        "Published excess deaths per 100 children",
    )
    report.figure(
        charts.forest(children, "area", "percent", None, None, title=title)
        if analysis.boundaries is None
        else charts.choropleth(analysis.boundaries, children, "percent", title=title),
        name="published-children",
        caption=f"By the study's count, {children['area'].iloc[0]} lost {children['percent'].iloc[0]:g}% of "
        f"its children under five. Published excess deaths as a percentage of children, under {baseline}.",
        alt=f"The share of children who died in excess by area, highest in {children['area'].iloc[0]}.",
    )
if len(livelihoods := select(main, level="livelihood").sort_values("point", ascending=False)):
    report.figure(
        charts.forest(livelihoods, "area", title="Published excess deaths", series="ages"),
        name="published-livelihoods",
        caption=f"The {livelihoods['area'].iloc[0]} strata had the most excess deaths. Published tolls by "
        f"livelihood under {baseline}, with 95% intervals; idp means internally displaced people.",
        alt=f"Excess deaths by livelihood, highest for {livelihoods['area'].iloc[0]}.",
    )
strata = select(main, level="stratum", outcome="cdr").dropna(subset="percent")
if len(strata):
    strata = strata.merge(analysis.geography.strata, left_on="area", right_on="stratum")
if len(strata):
    worst = strata.loc[strata["percent"].idxmax()]
    report.figure(
        charts.heat_map(
            strata, "livelihood", "admin1", "percent", title="Published excess deaths per 100 people"
        ),
        name="published-strata",
        caption=f"The worst-hit stratum was {worst['area']}, at {worst['percent']:g}%. Published excess "
        f"deaths as a percentage of the population, under {baseline}. The download has every stratum's toll "
        "and baseline.",
        alt=f"A grid of areas by livelihoods, darkest for {worst['area']}.",
        data=select(tables["tolls"], level="stratum"),
    )

# %%
if "camps" in tables:
    report.heading("In the camps abroad")
    camps = select(tables["camps"], outcome="cdr", scenario=tolls["scenario"].max())
    sites = camps[camps["camp"] == "all"]
    spans = [
        f"{quoted(s.optimistic, None, None)} to {quoted(s.pessimistic, None, None)} in {s.site}"
        for s in sites.itertuples()
    ]
    shown = camps.assign(place=camps["site"] + ": " + camps["camp"].replace("all", "all camps"))
    shown = shown.melt("place", ["optimistic", "pessimistic"], "rates", "excess")
    report.figure(
        charts.forest(
            shown,
            "place",
            "excess",
            None,
            None,
            title="Published excess deaths",
            series="rates",
            references={"None": 0},
        ),
        name="published-camps",
        caption=f"The camps' excess ran from {words.listing(spans)}. Published excess deaths among new "
        f"arrivals under {baseline}, at optimistic and pessimistic rates. They are not part of the headline.",
        alt="Excess deaths in each camp under two sets of assumed rates.",
        data=tables["camps"],
    )

# %%
if "coefficients" in tables:
    report.heading("The study's model")
    effects = model.effects(tables["coefficients"]).assign(ages=lambda rows: rows["outcome"].map(OUTCOMES))
    largest = select(effects, outcome="cdr").nlargest(1, "coefficient")["effect"].iloc[0]
    report.figure(
        charts.forest(
            effects,
            "effect",
            "coefficient",
            title="Published coefficient",
            series="ages",
            references={"No effect": 0},
        ),
        name="published-model",
        caption=f"The largest effect at all ages was that of “{largest}”. Published coefficients on the "
        "transformed scale, ± 1.96 standard errors. Rows with × are interactions.",
        alt="One row per coefficient of the study's two regressions.",
    )

# %%
if study.inconsistencies:
    report.heading("What to know before quoting it")
    report.say("We can list these points only because the authors printed their work in such detail.")
    report.table(
        pd.DataFrame(study.inconsistencies.items(), columns=["Point", "What we found"]),
        name="inconsistencies",
        caption=f"We found {words.plural(len(study.inconsistencies), 'point')} in the study bearing on its "
        "toll.",
    )
