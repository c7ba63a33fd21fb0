# %% tags=["parameters"]
crisis = "simulated-drought"
as_published = False
overrides = {}
seed = None
draws = None

# %%
import pandas as pd

from crisismort import report
from crisismort.report import charts, words
from crisismort.small_area import contenders, nested, prediction
from crisismort.small_area.descriptions import OUTCOME_NAMES
from crisismort.stats.tolls import total

analysis = report.open_analysis(globals())
report.title("Other models")
settings, LIMITS = analysis.settings, ["point", "lower", "upper"]
known = contenders.RIVALS | contenders.CONTENDERS
labels = {method: contender.label for method, contender in known.items()}

# %% [markdown]
# Would another model predict better, and would it give another toll? The published method is a regression.
# Here it meets a fixed list of contenders, all given the same surveys and variables.

# %%
methods = prediction.available_methods(analysis.estimation)
report.table(
    pd.DataFrame({"Model": labels[m], "What it adds": known[m].idea, "model.method": m} for m in methods),
    name="contenders",
    caption=f"The headline uses “{labels[settings.model.method]}”. The contenders, and the setting that "
    "makes each one the headline.",
)
unmet = (prediction.unmet_need(analysis.estimation, method) for method in contenders.CONTENDERS)
if left_out := [f"{problem.what} {problem.remedy}" for problem in unmet if problem]:
    report.note("Not tried here", "{items}", items=left_out)

# %% [markdown]
# ## Does any beat a constant?
#
# Some surveys are hidden. The whole procedure, with its screening and search, is repeated on the rest, and
# then predicts the deaths in the hidden ones. With $D$ the weighted Poisson deviance of those predictions,
#
# $$\text{skill} = 1 - \frac{D(\text{model})}{D(\text{one rate for everywhere})}.$$
#
# Zero means no better than a constant. No model can reach 1, since much of a survey's result is chance. We
# hide whole areas, then all surveys after a date. The [chapter on prediction](/methods/prediction.md) has
# the details.

# %% tags=["show"]
skill = analysis.regression.on_steps(nested.nested_skill)

# %%
report.source(nested.nested_skill, nested.held_out, nested.skill_scores)
if skill.empty:
    report.say("There are too few surveys, or too few areas and dates, to hide any.")
else:
    skill = skill.assign(Model=skill["method"].map(labels), Hidden=skill["scheme"].map(nested.SCHEMES))
    rows = skill[skill["method"] != "constant"]
    worst = rows.groupby("Model", sort=False)[["skill", "lower"]].min()
    tests = "in both tests" if rows["scheme"].nunique() > 1 else "in the one test that the surveys allow"
    ahead, clearly = (worst.index[worst[column] > 0] for column in ("skill", "lower"))
    finding = f"No model beats a constant rate {tests}."
    if len(ahead):
        finding = (
            f"Of {len(worst)} models, {len(ahead)} beat{'s' * (len(ahead) == 1)} a constant rate {tests}, "
            f"and {len(clearly) or 'none'} by more than chance."
        )
    report.figure(
        charts.forest(rows, "Model", "skill", series="Hidden", title="Skill", references={"Constant": 0}),
        name="nested-skill",
        caption=f"{finding} Skill for deaths at all ages, with 95% intervals from resampling the areas.",
        alt="Each model's skill, as a dot and an interval for each way of hiding surveys.",
        data=skill.drop(columns=["Model", "Hidden"]),
    )
    cells = skill.assign(
        skill=[words.number(value, decimals=2) for value in skill["skill"]],
        coverage=skill["coverage95"].map(words.percent),
    )
    wide = {
        f"{hidden}: {name}": part.set_index("Model")[column]
        for hidden, part in cells.groupby("Hidden", sort=False)
        for column, name in (("skill", "skill"), ("coverage", "within limits"))
    }
    scored = skill.groupby("Hidden", sort=False)["surveys"].first()
    least, most = (words.percent(share) for share in skill["coverage95"].agg(["min", "max"]))
    report.table(
        pd.DataFrame(wide).rename_axis("Model"),
        name="nested-coverage",
        caption=f"The 95% prediction limits held {least} to {most} of the hidden counts. The limits allow "
        "for the model's error, variation between surveys, and chance. Surveys scored: "
        f"{words.listing(f'{count:,.0f} ({hidden.lower()})' for hidden, count in scored.items())}.",
        data=skill.drop(columns=["Model", "Hidden"]),
    )
    imputations = len(analysis.estimation.site_predictors)
    report.say(
        "Picking the best of these rows is itself a search, so the leader's skill is a little flattered. A "
        "survey is scored only if the regression has all its predictors. {fewer}",
        fewer=f"These tests use the first {nested.MOST_IMPUTATIONS} of the {imputations} imputations."
        * (imputations > nested.MOST_IMPUTATIONS),
    )

# %% [markdown]
# ## Does the toll depend on the model?

# %% tags=["show"]
excess = analysis.regression.on_steps(prediction.excess_by_method)

# %%
report.source(contenders.shrunk, contenders.averaged, contenders.boosted)
excess = excess.assign(Model=excess["method"].map(labels), Ages=excess["outcome"].map(OUTCOME_NAMES))
all_ages = excess[excess["outcome"] == "cdr"].set_index("method")
lowest, highest = (all_ages.loc[at] for at in all_ages["point"].agg(["idxmin", "idxmax"]))
references = {"No excess": 0}
if analysis.truth is not None:
    references["Truth, all ages"] = total(analysis.truth, "cdr", "excess", "likely")["point"]


def toll(row):
    return words.number(row["point"], row["lower"], row["upper"], decimals=words.whole(*row[LIMITS]))


report.figure(
    charts.forest(excess, "Model", series="Ages", title="Excess deaths", references=references),
    name="excess-by-model",
    caption=f"The excess at all ages runs from {toll(lowest)} ({lowest['Model'].lower()}) to "
    f"{toll(highest)} ({highest['Model'].lower()}). "
    f"Excess deaths under the headline's scenario, {analysis.headline.period}, with 95% intervals.",
    alt="Excess deaths at all ages and under five, as a dot and an interval for each model.",
    data=excess.drop(columns=["Model", "Ages"]),
)
cells = excess.assign(toll=[words.deaths(*row) for row in excess[LIMITS].to_numpy()])
wide = cells.pivot_table("toll", "Model", "Ages", aggfunc="first", sort=False).add_prefix("Excess: ")
report.table(
    wide.rename(columns=str.capitalize).assign(**{"All deaths": all_ages["actual"].to_numpy()}),
    name="tolls-by-model",
    caption=f"The interval at all ages lies above zero for {(all_ages['lower'] > 0).sum()} of "
    f"{len(all_ages)} models. Excess deaths with 95% intervals, and deaths from all causes at all ages.",
    data=excess.drop(columns=["Model", "Ages"]),
)

# %% [markdown]
# A model that predicts better does not necessarily count the excess better. Priors, averaging and boosting
# draw weak effects towards modest ones or none, which steadies predictions and tends to shrink the excess.
# Smoothing may credit a bad season to the calendar rather than to the predictors, and a scenario that changes
# only the predictors then leaves those deaths out. Read the spread as doubt that no single interval shows.
