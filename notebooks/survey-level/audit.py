# %% tags=["parameters"]
crisis = "simulated-famine"
as_published = False
overrides = {}
seed = None
draws = None

# %%
from crisismort import report
from crisismort.report import charts, words
from crisismort.report.summary import OUTCOMES
from crisismort.stats.tolls import total
from crisismort.studies import stored_study
from crisismort.survey_level.variants import MAIN, audit_variants, excess_under

analysis = report.open_analysis(globals())
settings = analysis.settings
report.title("What the result hangs on")


def side_by_side(rows, first):
    """One row per label, with a toll for each age group."""
    cells = rows.assign(toll=[words.deaths(*row) for row in rows[["point", "lower", "upper"]].to_numpy()])
    wide = cells.pivot_table("toll", "label", "outcome", aggfunc="first", sort=False)
    return wide.rename(columns=OUTCOMES).rename_axis(index=first, columns=None)


def not_run(failures):
    if failures:
        report.note("Not computed", "{failures}", "warning", failures=failures)


# %% [markdown]
# ## The method's own choices
#
# By default we depart from the original method in two respects, and neither moves the point estimate.
#
# - It drew every stratum and month by itself, so their errors cancelled in the total. But all of them rest on
#   the same coefficients and the same few surveys, and each of our runs draws those once.
# - It made a survey's rate the median of skewed draws, which lifts any sum of them. We make it their mean.
#
# The other rows change one of the method's judgements each.

# %%
audit, failures = excess_under(analysis, audit_variants(analysis))
crude = audit[audit["outcome"] == "cdr"].set_index("label")
shifts = crude["point"] - crude.loc[MAIN, "point"]
largest = shifts.abs().idxmax()
marks = {"Published": settings.published[0].point} if settings.published else {}
if analysis.simulated:
    marks = {"True": total(analysis.true_tolls, "cdr", "excess")["point"]}
report.figure(
    charts.forest(crude.reset_index(), "label", title="Excess deaths", references=marks),
    name="audit",
    caption=f"The largest change, “{largest}”, {'raises' if shifts[largest] > 0 else 'lowers'} the toll by "
    f"{words.deaths(abs(shifts[largest]))}. Excess deaths at all ages, with 95% intervals.",
    alt="Excess deaths with one of the method's choices changed at a time.",
    data=audit.drop(columns="group"),
)
report.table(
    side_by_side(audit, "Choice"),
    name="audit-table",
    caption=f"At all ages these choices give from {words.deaths(crude['point'].min())} to "
    f"{words.deaths(crude['point'].max())}. Excess deaths by age group, with 95% intervals.",
    data=audit.drop(columns="group"),
)
not_run(failures)
shared, independent = (
    total(analysis.but({"errors": kind}).totals, "cdr", "excess", analysis.scenarios[0])
    for kind in ("shared", "independent")
)
if (width := independent["upper"] - independent["lower"]) > 0:
    report.say(
        "With shared errors the interval is {ratio:.1f} times as wide as with independent ones.",
        ratio=(shared["upper"] - shared["lower"]) / width,
    )

# %%
if settings.variants:
    report.heading("Assumptions about this crisis")
    variants, failures = excess_under(analysis, settings.variants)
    for number, (group, rows) in enumerate(variants.groupby("group", sort=False), start=1):
        least, most = (
            words.deaths(x) for x in rows.loc[rows["outcome"] == "cdr", "point"].agg(["min", "max"])
        )
        limits = (
            "with 95% intervals" if rows["lower"].notna().any() else "for which no interval can be computed"
        )
        report.table(
            side_by_side(rows, "Assumption"),
            name=f"variants-{number}",
            caption=f"{group}: from {least} to {most} excess deaths. Our estimates, {limits}.",
            data=rows,
        )
    not_run(failures)

# %% [markdown]
# ## Does the method find a known toll?
#
# We ran it on many simulated famines, each with its own surveys, prices and populations. In the
# “healthier north” design, the zone that escapes the famine has half the normal mortality of the one that
# suffers it. Baselines 1 and 2 pool surveys from both, so their assumption then fails.

# %%
study = stored_study("survey-level-recovery")
default = study[study["design"] == "default"]
cells = study[(study["outcome"] == "cdr") | (study["design"] == "default")]
cells = cells.assign(
    outcome=cells["outcome"].map(OUTCOMES), scenario=cells["scenario"].str.removeprefix("baseline-")
)
headers = {
    "design": "Design",
    "outcome": "Ages",
    "scenario": "Baseline",
    "bias": "Mean error",
    "width": "Interval's width",
    "coverage": "Truth inside",
}
least, most = (words.percent(share) for share in default["coverage"].agg(["min", "max"]))
report.table(
    cells[list(headers)].rename(columns=headers),
    name="recovery",
    caption=f"By default, the 95% interval held the true excess in {least} to {most} of "
    f"{default['famines'].max()} famines, depending on age and baseline. Errors and widths are shares of the "
    "true toll.",
    formats=dict.fromkeys(["Mean error", "Interval's width", "Truth inside"], words.percent),
    data=study,
)
report.say(
    """
    Simulated as originally published, it held the truth in at most {share}. Real surveys can
    also be biased and real populations wrong, so these figures are a best case. {refused}
    """,
    refused=f"In {words.plural(refused, 'other famine')} some band had no survey, and the method "
    "refused to give a toll."
    if (refused := default["refused"].max())
    else "",
    share=words.percent(study.loc[study["design"] == "as published", "coverage"].max()),
)
