# %% tags=["parameters"]
crisis = "simulated-drought"
as_published = False
overrides = {}
seed = None
effects = None

# %%
import numpy as np
import pandas as pd

from crisismort import report
from crisismort.report import charts, words
from crisismort.small_area import audit, judgements
from crisismort.small_area.descriptions import REGRESSION_ONLY, scenario_names
from crisismort.stats.tolls import select, total

analysis = report.open_analysis(globals())
report.title("Audit")
if analysis.regression is not analysis:
    report.note("About the regression", REGRESSION_ONLY, "warning", method=analysis.settings.model.method)
analysis = analysis.regression
settings, LIMITS = analysis.settings, ["point", "lower", "upper"]
scenario, scenarios = settings.headline_scenario, scenario_names(settings)

# %% [markdown]
# What does the toll hang on? This page changes one thing at a time, and shows what happens to the excess at
# all ages. A number that survives these changes deserves more trust than one that does not.

# %%
if analysis.cautions:
    for title, found in pd.DataFrame(analysis.cautions).groupby("title", sort=False):
        report.note(
            title,
            "{items}",
            "warning",
            items=list(found["text"]) if len(found) > 1 else found["text"].iloc[0],
        )
else:
    report.say(
        "None of the automatic warnings applies. They look for a coefficient that rests on few surveys, a "
        "children's excess above the total, an interval that includes zero, and no skill over a constant "
        "rate."
    )

# %% [markdown]
# ## From the original programs' result to ours
#
# The method's authors published their programs and data, which is what makes this check possible. We start
# from the choices that those programs make, and apply our corrections one after another. The effect of each
# depends on those before it.

# %% tags=["show"]
steps = analysis.correction_steps

# %%
moves = ~np.isclose(steps[[*LIMITS, "actual"]], steps[[*LIMITS, "actual"]].shift(), rtol=1e-9, atol=1e-6).all(
    axis=1
)
moved = steps[moves].assign(
    change=steps["point"].diff(), title=steps["title"].where(steps.index == 0, "+ " + steps["title"])
)
start, end = steps.iloc[0], steps.iloc[-1]
references = {"No excess": 0} | ({"Published": settings.published[0].point} if settings.published else {})
report.figure(
    charts.forest(moved, "title", title="Excess deaths", references=references),
    name="corrections",
    caption=f"The corrections take the excess from {words.deaths(*start[LIMITS])} to "
    f"{words.deaths(*end[LIMITS])}. Each row adds one correction to those above it, with the 95% interval.",
    alt="The excess and its interval as published, and after each correction in turn.",
    data=steps,
)
report.table(
    pd.DataFrame(
        {
            "Step": moved["title"],
            "What changes": moved["what"].fillna("The original programs' choices.").str.replace("`", ""),
            "Excess": [words.deaths(*row) for row in moved[LIMITS].to_numpy()],
            "Change": [
                words.MISSING
                if pd.isna(c)
                else f"{float(f'{c:.2g}'):+,.0f}".replace("-", "−")
                if abs(c) >= 0.5
                else "0"
                for c in moved["change"]
            ],
        }
    ),
    name="correction-table",
    caption=f"Of our {len(steps) - 1} corrections, {len(moved) - 1} affect this toll. A change of 0 means "
    "that only the interval moves. The download names the setting behind each.",
    data=steps,
)

# %% [markdown]
# ## What the result hangs on

# %%
report.source(audit.survey_influence, audit.cut_influence)
surveys, cuts = analysis.on_steps(audit.survey_influence), analysis.on_steps(audit.cut_influence)
imputed = analysis.on_steps(audit.imputation_spread)
ours = surveys["excess"].iloc[0] - surveys["change"].iloc[0]
trials = {
    "Leaving out one survey": surveys["excess"],
    "Moving one cut point": cuts["excess"],
    "Taking another scenario": select(
        analysis.tolls, outcome="cdr", quantity="excess", level="total", period="crisis"
    )["point"],
    "Using one imputation alone": imputed["excess"],
}
ranges = pd.DataFrame(
    {"Change": name, "point": ours, "lower": min(tolls.min(), ours), "upper": max(tolls.max(), ours)}
    for name, tolls in trials.items()
    if len(tolls) > 1
)
ranges = ranges.sort_values("upper", key=lambda upper: upper - ranges["lower"], ascending=False)
statistical = {
    "Change": "The 95% interval, for comparison",
    **total(analysis.tolls, "cdr", "excess", scenario)[LIMITS],
}
widest = ranges.iloc[0]
report.figure(
    charts.forest(
        pd.concat([ranges, pd.DataFrame([statistical])]),
        "Change",
        title="Excess deaths",
        references={"No excess": 0},
    ),
    name="ranges",
    caption=f"{widest['Change']} moves the excess most: from {words.number(widest['lower'])} to "
    f"{words.number(widest['upper'])}. The lowest and highest point estimate under each kind of change.",
    alt="A horizontal range of excess deaths for each kind of change.",
)
top = surveys.iloc[0]
report.figure(
    charts.forest(
        surveys.head(8).assign(Survey=surveys["survey_id"].str.replace("_", " ")),
        "Survey",
        "excess",
        None,
        None,
        title="Excess deaths without this survey",
        references={"With all": ours},
    ),
    name="surveys-left-out",
    caption=f"Without the survey {top['survey_id']}, the excess would be {words.number(top['excess'])}. The "
    f"most influential of {words.plural(len(surveys), 'survey')}. The download has all.",
    alt="The excess with each of the most influential surveys left out.",
    data=surveys,
)
if len(cuts):
    top = cuts.loc[cuts["change"].abs().idxmax()]
    named = cuts.assign(
        Cut=[f"{row.label}: {row.cut:g}" for row in cuts.itertuples()],
        Moved=np.where(cuts["moved_to"] < cuts["cut"], "Lower", "Higher"),
    )
    report.figure(
        charts.forest(
            named,
            "Cut",
            "excess",
            None,
            None,
            series="Moved",
            title="Excess deaths",
            references={"As set": ours},
        ),
        name="cuts-moved",
        caption=f"Moving one cut point from {top['cut']:g} to {top['moved_to']:g} gives "
        f"{words.number(top['excess'])} excess deaths. That cut divides the bands of “{top['label']}”. Each "
        f"cut is moved down and up by {words.percent(audit.CUT_SHIFT)}, in the surveys and the predictions "
        "alike.",
        alt="The excess with each cut point a little lower and a little higher.",
        data=cuts,
    )
if len(imputed) > 1:
    noise = imputed["excess"].sem()
    report.figure(
        charts.forest(
            imputed.sort_values("excess").assign(
                Imputation="Imputation " + imputed["imputation"].astype(str)
            ),
            "Imputation",
            "excess",
            None,
            None,
            title="Excess deaths",
            references={"Mean": ours},
        ),
        name="imputations",
        caption=f"A single imputation gives anything from {words.number(imputed['excess'].min())} to "
        f"{words.number(imputed['excess'].max())} excess deaths. The headline is their mean, and its "
        "interval pools the draws of all. "
        f"Another seed would typically move that mean by {words.number(noise, -noise, 3 * noise)}.",
        alt="The excess under each imputation, in rising order.",
        data=imputed,
    )

# %% [markdown]
# ## How much is extrapolation

# %%
beyond = analysis.on_steps(audit.extrapolation)
worlds = {"": "As it was", scenario: "In the scenario"}
wide = (
    beyond.groupby(["measure", "world"], sort=False)["share"]
    .first()
    .unstack(sort=False)
    .rename(columns=worlds)
)
report.table(
    wide.rename_axis(index="Person-time", columns=None),
    name="extrapolation",
    caption=f"{words.percent(beyond['share'].iloc[0])} of the crisis's person-time lies in areas that no "
    "survey in the model reached. Shares of person-time. Single months vary more than the averages over a "
    "recall period to which the model is fitted, so predictions often reach beyond them.",
    formats=dict.fromkeys(worlds.values(), words.percent),
    data=beyond,
)
support = analysis.on_steps(audit.category_support)
if len(support):
    thinnest = support.loc[support["surveys"].idxmin()]
    fewest = ", at their fewest over the imputations" if len(imputed) > 1 else ""
    report.table(
        pd.DataFrame(
            {
                "Predictor": support["label"],
                "Category": support["level"],
                "Surveys": support["surveys"],
                "Deaths": support["deaths"].astype(int),
                "Applied to": support["person_time"],
            }
        ),
        name="support",
        caption=f"The thinnest category rests on {words.plural(int(thinnest['surveys']), 'survey')}. The "
        "surveys and reported deaths behind each category"
        f"{fewest}, and the largest share of the crisis's person-time that it is applied to, as it was or in "
        "any scenario.",
        formats={"Applied to": words.percent},
        data=support,
    )

# %%
shares = analysis.on_steps(audit.contributions)
if len(shares):
    report.heading("Which predictors make the excess")
    report.source(audit.contributions)
    report.figure(
        charts.forest(
            shares.assign(
                Predictor=[f"{row.label} ({words.percent(row.share)})" for row in shares.itertuples()]
            ),
            "Predictor",
            "excess",
            None,
            None,
            title="Excess deaths",
            references={"None": 0},
        ),
        name="contributions",
        caption=f"“{shares['label'].iloc[0]}” accounts for {words.percent(shares['share'].iloc[0])} of the "
        "excess. Each predictor's part when it is changed to its value in the scenario, averaged over the "
        "orders in which the changes could be made. This divides up the model's arithmetic; it does not "
        "give causes of death.",
        alt="The excess deaths that go with each predictor.",
        data=shares,
    )

# %%
if points := analysis.on_steps(judgements.judgements):
    report.heading("Judgements that we left as they were")
    report.say(
        "These are not errors, so no correction changes them. They bear on the toll all the same.\n\n{items}",
        items=points,
    )
