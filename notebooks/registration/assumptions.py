# %% tags=["parameters"]
crisis = "simulated-conflict"
as_published = False
overrides = {}
priors = None
dispersion_prior = None
intercept_prior = None

# %%
import pandas as pd

from crisismort import report
from crisismort.registration import sensitivity
from crisismort.registration.studies import CRISIS, recovery_summary, typical_recovery
from crisismort.report import charts, words
from crisismort.studies import stored_study

analysis = report.open_analysis(globals())
report.title("What the toll hangs on")

VALUES = ["point", "lower", "upper"]
estimated = not analysis.withheld
if not estimated:
    report.note("No estimate", "{why}", "warning", why=analysis.withheld)


def show(changes, name, subject, explanation=""):
    tolls = sensitivity.compare_tolls(sensitivity.refits(analysis, changes))
    tolls["settings"] = tolls["change"].map(lambda change: str(changes.get(change, "")))
    unmixed, drawn = tolls.loc[~tolls["mixed"], "change"], tolls[tolls["mixed"]]
    report.figure(
        charts.forest(
            drawn, "change", title="Excess deaths", references={"Headline": analysis.headline.point}
        ),
        name=name,
        caption=f"{subject} move the median excess between {words.number(drawn['point'].min())} and "
        f"{words.number(drawn['point'].max())}. Medians and 95% intervals. True deaths in the crisis run "
        f"from {words.number(drawn['true_point'].min())} to {words.number(drawn['true_point'].max())}. "
        f"{explanation}"
        + (f" Left out, for not converging: {words.listing(unmixed)}." if len(unmixed) else ""),
        alt="Excess deaths with their intervals, one row for each change, beside the headline.",
        data=tolls,
    )


# %% [markdown]
# ## The priors
# Each row refits the model with priors that another analyst might hold. The refits are short, so a shift
# under about a twentieth of the interval's width may be sampling noise.
#
# - *Expected to hold up*: the SDs of the shift at onset, of conflict's effect on completeness and of the age
#   penalty are cut to 40%.
# - *Expected to collapse*: the shift at onset is centred 1 logit lower, and conflict's effect 0.5 lower.
# - *Vaguer*: the SDs of the shift at onset and of both effects of conflict are doubled.
# - *Always better* or *worse*: completeness is centred 1 logit higher or lower throughout, which turns 70%
#   into 86% or 46%.

# %%
report.source(sensitivity.other_priors)
if estimated:
    show(sensitivity.other_priors(analysis), "other-priors", "Other priors")

# %% [markdown]
# ## The form of the model
# Each row adds one extension, or removes it. The [leave-one-out scores](fit.md) compare the same models.

# %%
if estimated:
    show(sensitivity.other_models(analysis), "other-models", "Other forms of the model")

# %% [markdown]
# ## Where we depart from the original
# The model is that of the R package vrcmort {cite:p}`vrcmort`, whose open code made this check possible.
# Three of our defaults differ from it, for reasons given in the [method chapter](/methods/registration.md).
# Each row switches one of them.

# %%
if estimated:
    show(sensitivity.other_choices(analysis), "audit", "These choices")

# %% [markdown]
# ## Does the method recover a known truth?

# %%
study = recovery_summary(stored_study("registration-recovery"))
excess = study[study["quantity"] == "excess, pre-onset"]
plain = typical_recovery(stored_study("registration-recovery"))
report.say(
    "In {runs} simulated collapses with correct labels, the default model's median excess was typically "
    "{ratio} of the truth, and its 95% interval held the truth {covered} times. The simulated collapse is "
    "deeper than the default priors expect, so this measures the pull of those priors as well as the "
    "method.",
    runs=plain["runs"],
    ratio=words.percent(plain["ratio"]),
    covered=plain["covered"],
)
if analysis.simulated:
    QUANTITIES = {
        ("excess, pre-onset", "cdr", "crisis"): "Excess deaths",
        ("true", "cdr", "crisis"): "All deaths, crisis",
        ("true", "trauma", "crisis"): "Trauma, crisis",
        ("true", "trauma", "pre-onset"): "Trauma, before",
        ("true", "non-trauma", "pre-onset"): "Non-trauma, before",
    }
    rows = study.set_index(["quantity", "outcome", "period"]).loc[list(QUANTITIES)]
    rows = rows.assign(name=rows.index.map(QUANTITIES))
    early = rows[(rows["name"] == "Trauma, before") & rows["wrong_labels"]].set_index("extension")["ratio"]
    design = CRISIS["simulation"]
    report.table(
        pd.DataFrame(
            {
                "Quantity": rows["name"],
                "Wrong labels in the data": rows["wrong_labels"],
                "Mislabelling modelled": rows["extension"],
                "Estimate ÷ truth (range)": [
                    words.estimate(*row, decimals=2)
                    for row in rows[["ratio", "lowest", "highest"]].to_numpy()
                ],
                "Intervals holding the truth": [f"{r.covered} of {r.runs}" for r in rows.itertuples()],
            }
        ).reset_index(drop=True),
        name="recovery",
        caption=f"With wrong labels, trauma deaths before onset come out at {early[False]:.1f} times the "
        f"truth, or {early[True]:.1f} times when mislabelling is modelled. Median ratios over simulations "
        f"of {design['regions']} regions and {design['months']} months, and coverage of 95% intervals. All "
        f"fits are counted; {excess['mixed'].sum()} of {excess['runs'].sum()} met the refits' test of "
        "convergence.",
        data=study,
    )
    report.say("`crisismort study registration-recovery` remakes this table.")
