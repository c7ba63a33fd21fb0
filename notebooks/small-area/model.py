# %% tags=["parameters"]
crisis = "simulated-drought"
as_published = False
overrides = {}
family = None
effects = None
folds = None
screening_p = None
shortlist = None
interactions = None

# %%
import altair as alt
import numpy as np
import pandas as pd

from crisismort import report
from crisismort.report import charts, theme, words
from crisismort.small_area import audit, selection, validation
from crisismort.small_area.descriptions import OUTCOME_NAMES, REGRESSION_ONLY
from crisismort.small_area.model import coefficient_table, fit

analysis = report.open_analysis(globals())
report.title("Model")
if analysis.regression is not analysis:
    report.note("About the regression", REGRESSION_ONLY, "warning", method=analysis.settings.model.method)
analysis = analysis.regression
settings = analysis.settings
unit = settings.areas.admin2 if settings.model.unit == "area" else "survey"

# %% [markdown]
# Which predictors go with higher death rates, and can they foretell what a survey will find? Household $h$,
# with $P_h$ person-days and predictors $x_h$, is expected to report
#
# $$
# \mu_h = P_h \exp(x_h^\top \beta + u_h)
# $$
#
# deaths. A mixed model gives each area its own intercept $u$; with fixed effects, $u$ is zero. All ages and
# children under five have separate models.

# %% tags=["show"]
steps = analysis.fitted
selections, projections = steps.selections, steps.projections

# %%
report.source(selection.select_model, fit)
models = {outcome: projection.models for outcome, projection in projections.items()}
first = models["cdr"][0]
report.say(
    "The all-age model is fitted to {households} in {surveys}. {kind}",
    households=words.plural(first.households, "household"),
    surveys=words.plural(len(set(first.observations.survey[first.used])), "survey"),
    kind="It is a mixed model, in which the intercepts have a standard deviation of "
    f"{first.mixed.group_sd:.2f}."
    if first.mixed
    else "It has fixed effects, with errors that allow for likeness within each "
    + ("survey." if settings.corrections.survey_errors else "sampled cluster."),
)
if analysis.fit_notices:
    report.note(
        "What the fit left out or changed", "{items}", items=[str(notice) for notice in analysis.fit_notices]
    )

# %% [markdown]
# ## What it found

# %%
ratios = pd.concat(
    [coefficient_table(fits).assign(Ages=OUTCOME_NAMES[outcome]) for outcome, fits in models.items()],
    ignore_index=True,
)
ratios = ratios[ratios["term"] != "intercept"]
# A continuous predictor is shown per standard deviation among the surveys, so that its unit does not matter.
sites = steps.site_predictors[0]
spread = {
    term.name: np.nanstd(sites[term.column])
    for fits in models.values()
    for term in fits[0].design.terms
    if not term.levels
}
step = ratios["term"].map(spread).fillna(1)
ratios[["rate_ratio", "lower", "upper"]] = ratios[["rate_ratio", "lower", "upper"]].pow(step, axis=0)
ratios["Change"] = ratios["level"].mask(ratios["term"].isin(spread), "+" + step.map(words.number))
ratios["Predictor"] = ratios["label"] + ": " + ratios["Change"]
all_ages = ratios[ratios["Ages"] == OUTCOME_NAMES["cdr"]]
clear = int(((all_ages["lower"] > 1) | (all_ages["upper"] < 1)).sum())
if len(ratios):
    report.figure(
        charts.forest(
            ratios,
            "Predictor",
            "rate_ratio",
            series="Ages",
            title="Rate ratio",
            references={"No effect": 1},
            log=True,
        ),
        name="ratios",
        caption=f"At all ages, {clear} of {len(all_ages)} rate ratios have an interval that excludes 1. "
        "Each compares a category with its reference, listed below, or is for a rise of one standard "
        "deviation, with 95% intervals. These are associations, not measured causes.",
        alt="A dot and an interval for each predictor's rate ratio, at all ages and under five.",
        data=ratios,
    )
    ratios["Ratio"] = [
        words.estimate(*row, decimals=2) for row in ratios[["rate_ratio", "lower", "upper"]].to_numpy()
    ]
    wide = (
        ratios.groupby(["label", "Change", "Ages"], sort=False)["Ratio"]
        .first()
        .unstack(sort=False)
        .fillna(words.MISSING)
    )
    shown = set(zip(all_ages["term"], all_ages["level"], strict=True))
    baselines = [
        f"{term.label}: {words.listing(level for level in term.levels if (term.name, level) not in shown)}"
        for term in first.design.terms
        if term.levels
    ]
    if baselines:
        report.say(
            "At all ages, the categories without a ratio of their own are:\n\n{items}", items=baselines
        )
    report.table(
        wide.rename_axis(index=["Predictor", "Category or change"], columns=None),
        name="coefficients",
        caption=f"The model has {words.plural(len(first.design.terms), 'predictor')} at all ages. The rate "
        "ratios of the figure above, with 95% intervals. The download has the log coefficients per unit.",
        data=analysis.coefficients,
    )

# %% [markdown]
# ## How it was chosen
#
# Each allowed lag and form of each variable is first fitted alone, and the one with the smallest p-value goes
# forward. Every subset of those is then fitted, and the best-fitting ones compete on data that they were not
# shown. Lower scores are better.

# %%
screening = pd.concat([chosen.screening.assign(outcome=outcome) for outcome, chosen in selections.items()])
own = selections["cdr"].screening
verdicts = np.select(
    [~own["eligible"], own["passed"], own["best"]],
    ["Too incomplete", "Goes forward", "Too weak"],
    "Other form",
)
report.table(
    pd.DataFrame(
        {
            "Variable": own["label"],
            "Form": own["banded"].map({True: "Categories", False: "As it is"}),
            "p-value": own["p_value"],
            "Score": own["dss"],
            "Result": verdicts,
        }
    ),
    name="screening",
    caption=f"Of {words.plural(own['variable'].nunique(), 'variable')}, {own['passed'].sum()} passed the "
    "screening at all ages. F-tests against one rate for all. They treat households as independent, so "
    "they rank the forms but overstate the evidence. The download has both outcomes.",
    formats={"p-value": lambda p: "< 0.001" if p < 0.001 else f"{p:.3f}"},
    data=screening,
)
candidates, labels = selections["cdr"].candidates, dict(zip(own["term"], own["label"], strict=True))
if len(candidates) > 1:
    best = candidates.head(8)
    report.table(
        pd.DataFrame(
            {
                "Predictors": [
                    "; ".join(labels[term] for term in terms.split(" + ")) for terms in best["terms"]
                ],
                "Score, fitted": best["dss"],
                "Score, held out": best["cv_dss"],
            }
        ),
        name="candidates",
        caption=f"The best candidate scores {words.number(best['cv_dss'].iloc[0])} on held-out data. The "
        "leading all-age models, by the Dawid–Sebastiani score. The winner of a search owes some of its "
        "score to luck, and the intervals do not allow for the search.",
        data=candidates.head(1000),
    )
else:
    report.say("The settings force every remaining variable in, so there was only one candidate.")
if len(tried := selections["cdr"].comparisons):
    report.table(
        pd.DataFrame(
            {
                "Model": tried["model"],
                "Score": tried["cv_dss"],
                "Squared error": tried["cv_mse"],
                "Kept": tried["kept"].map({True: "Yes", False: "No"}),
            }
        ),
        name="comparisons",
        caption=f"Of {len(tried)} further models, {tried['kept'].sum()} were kept. Held-out scores at all "
        "ages.",
    )

# %% [markdown]
# ## How well it predicts
#
# The method needs predictions for places that no survey reached. The fair test hides some places, refits, and
# predicts them. The rival to beat is one death rate for everywhere. *Skill* is the share of that rival's
# error that the model removes, so zero means no better than a constant, and less means worse.

# %%
skill = analysis.skill
score = skill.set_index(["outcome", "left_out"]).loc[("cdr", "area"), "skill"]
report.source(validation.skill)
report.table(
    pd.DataFrame(
        {
            "Ages": skill["outcome"].map(OUTCOME_NAMES),
            "Left out": skill["left_out"].map(
                {"area": f"One {settings.areas.admin2}", "survey": "One survey"}
            ),
            "Error of a constant": skill["deviance_constant"],
            "Error of the model": skill["deviance_model"],
            "Skill": skill["skill"],
        }
    ),
    name="skill",
    caption=f"For an unseen {settings.areas.admin2}, the all-age model does "
    f"{words.compare(1 + score, 1, 'better than', 'worse than', 'about as well as')} a constant rate. "
    "Errors are weighted Poisson deviances. The predictors were chosen beforehand, with all the data, "
    "which flatters the model.",
    formats={"Skill": lambda value: words.number(value, decimals=2)},
    data=skill,
)

predictions, metrics = analysis.on_steps(audit.held_out_performance)
held = predictions[predictions["outcome"] == "cdr"].drop(columns=["unit", "variance"])
reach = float(held[["observed", "expected"]].max(axis=None)) * 1.1
base = alt.Chart(held.assign(top=held["upper95"].clip(upper=reach))).encode(
    x=alt.X("observed:Q", title="Deaths reported"),
    tooltip=[alt.Tooltip("name:N", title=unit), "observed:Q", alt.Tooltip("expected:Q", format=".0f")],
)
report.figure(
    alt.layer(
        alt.Chart(pd.DataFrame({"observed": [0, reach], "expected": [0, reach]}))
        .mark_line(color=theme.MUTED, strokeDash=[4, 3], strokeWidth=1)
        .encode(x="observed:Q", y="expected:Q"),
        base.mark_rule(color=theme.ACTUAL, opacity=0.35).encode(y="lower95:Q", y2="top:Q"),
        base.mark_circle(size=45, opacity=0.9).encode(
            y=alt.Y("expected:Q", title="Deaths predicted without its data")
        ),
    ),
    name="held-out",
    caption=f"The 95% limits hold the reported deaths {words.percent(metrics.loc['cdr', 'coverage95'])} of "
    f"the time. Each dot is one {unit}, at all ages, and the diagonal is a perfect prediction. Large areas "
    "have both more reported and more predicted deaths, so even a constant rate would follow it roughly.",
    alt="Predicted against reported deaths, with vertical intervals, around a diagonal line.",
    data=held,
)
ROWS = {
    "dss": ("Dawid–Sebastiani score, fitted", words.number),
    "cv_dss": ("Dawid–Sebastiani score, held out", words.number),
    "mse": ("Mean squared error, fitted", words.number),
    "cv_mse": ("Mean squared error, held out", words.number),
    "cv_bias": ("Bias of the held-out total", words.percent),
    "precision95": ("Half-width of the 95% limits", words.percent),
    "coverage95": ("Coverage of the 95% limits", words.percent),
    "coverage80": ("Coverage of the 80% limits", words.percent),
}
report.table(
    pd.DataFrame({label: metrics[name].map(show) for name, (label, show) in ROWS.items()})
    .rename(OUTCOME_NAMES)
    .T.rename_axis(index="Measure", columns=None),
    name="performance",
    caption=f"Held-out predictions total {words.percent(abs(metrics.loc['cdr', 'cv_bias']))} "
    f"{'more' if metrics.loc['cdr', 'cv_bias'] > 0 else 'less'} than the deaths reported at all ages. The "
    f"method paper's measures, on totals by {unit}. "
    + (
        "The limits include the chance variation of counts."
        if settings.corrections.score
        else "As published, the limits leave out the chance variation of counts."
    ),
    data=metrics,
)
