# %% tags=["parameters"]
crisis = "simulated-surveillance"
as_published = False
overrides = {}
onset = None
window_months = None
indicator = None
train_from = None

# %%
import pandas as pd

from crisismort import report
from crisismort.report import charts, words
from crisismort.under_five.life_tables import AGES_IN_WORDS, BANDS
from crisismort.under_five.verdicts import finding, informative

analysis = report.open_analysis(globals())
report.title("Summary")

indicator, verdict = analysis.settings.indicator, analysis.verdict
ages, months = AGES_IN_WORDS[indicator], analysis.crisis_months
totals = analysis.verdicts.query("level == 'total'")
RATIO = ["ratio", "ratio_lower", "ratio_upper"]
RECORDED = "Actual (recorded)"

facts = {"Deaths recorded": words.number(verdict["observed"], decimals=0)}
if analysis.simulated:
    facts["True excess"] = words.number(analysis.true_excess[indicator], decimals=0)
report.headline(
    analysis,
    facts,
    caveat="The toll covers only the children who were followed. It assumes that the earlier trend would "
    "have continued, and that deaths were recorded as completely in the crisis as before it.",
)


# %%
def toll_table(rows, **labels):
    def estimates(name, decimals):
        return [
            words.estimate(*row[[name, f"{name}_lower", f"{name}_upper"]], decimals=decimals)
            if informative(row)
            else words.MISSING
            for _, row in rows.iterrows()
        ]

    return pd.DataFrame(
        {
            **{label: list(values) for label, values in labels.items()},
            "Recorded": [words.number(value, decimals=0) for value in rows["observed"]],
            "Expected": [words.number(value, decimals=0) for value in rows["expected"]],
            "Excess": estimates("excess", 0),
            "Ratio": estimates("ratio", 2),
        }
    )


def observed_and_expected(rows, time, **options):
    expected = rows.assign(Series="Counterfactual (expected)", deaths=rows["expected"])
    recorded = rows[[time]].assign(Series=RECORDED, deaths=rows["observed"])
    return charts.trend(pd.concat([recorded, expected]), time, "deaths", series="Series", **options)


if len(analysis.counts) > 1:
    report.heading("Site by site")
    sites = analysis.verdicts.query("period == 'crisis' and indicator == @indicator")
    sites = sites.assign(area=sites["area"].mask(sites["level"] == "total", "All sites"))
    raised = [row["area"] for _, row in sites.query("level == 'site'").iterrows() if finding(row) == "excess"]
    report.figure(
        charts.forest(sites, "area", *RATIO, title="Recorded ÷ expected deaths", references={"No change": 1}),
        name="sites",
        caption=f"An excess shows at {len(raised) or 'none'} of the {len(analysis.counts)} sites. "
        f"Recorded over expected deaths of children {ages}, with 95% intervals. Each site has its own model.",
        alt="The ratio of recorded to expected deaths at each site and at all together, against a line at 1.",
    )
    report.table(
        toll_table(sites, Site=sites["area"]),
        name="site-tolls",
        caption=f"Sites with an excess: {words.listing(raised)}. Deaths of children {ages}, with 95% "
        "intervals.",
        data=sites,
    )

# %% [markdown]
# ## When did they die?

# %%
fitted = analysis.fitted.query("indicator == @indicator")
calendar = pd.PeriodIndex(fitted["period"], freq="M")
by_year = fitted.groupby((calendar.asi8 - analysis.onset.ordinal) // 12).agg(
    observed=("observed", "sum"), expected=("expected", "sum"), months=("period", "nunique")
)
by_year = by_year[by_year["months"] == 12]
by_year["from"] = [str(analysis.onset + 12 * years) for years in by_year.index]
if len(before := by_year[by_year.index < 0]):
    swings = before["observed"] / before["expected"]
    crisis_years = by_year.loc[0 : (len(months) - 1) // 12, "from"]
    shaded = crisis_years.iloc[[0, -1]] if len(crisis_years) else None
    report.figure(
        observed_and_expected(by_year, "from", title="Deaths in 12 months", crisis=shaded),
        name="years",
        caption=f"Before the crisis, a year's deaths ran from {swings.min():.2f} to {swings.max():.2f} times "
        f"the trend. Deaths of children {ages} in each 12 months from {analysis.onset.strftime('%B')}, and "
        f"those expected by the count model fitted up to {words.month(analysis.onset - 1)}, given the "
        "children followed. Incomplete years are left out.",
        alt="A line of yearly deaths, around a line of expected deaths that continues past the onset.",
        data=by_year,
    )

monthly = totals[(totals["indicator"] == indicator) & totals["period"].str.fullmatch(r"\d{4}-\d\d")]
within = monthly.head(len(months)).dropna(subset="excess")
vague = ~monthly.apply(informative, axis=1)
worst = within.loc[within["excess"].idxmax()]
report.figure(
    observed_and_expected(
        monthly.assign(expected_upper=monthly["expected_upper"].mask(vague)),
        "period",
        lower="expected_lower",
        upper="expected_upper",
        title="Deaths in the month",
        points=[RECORDED],
        crisis=months[[0, -1]],
    ),
    name="months",
    caption=f"More died than expected in {(within['excess'] > 0).sum()} of the "
    f"{words.plural(len(within), 'month')} of the crisis period. The highest against expectation was "
    f"{words.month(worst['period'])}, with {words.plural(worst['observed'], 'death')} against "
    f"{worst['expected']:,.0f}. Deaths of children {ages}, and those expected with their 95% interval.",
    alt="Monthly deaths from the onset as dots, against a line and band of expected deaths.",
    data=monthly,
)

# %% [markdown]
# ## At what ages?

# %%
years = [str(year) for year in months.year.unique()]
whole_years = len(years) > 1 and months[0].month == 1 and months[-1].month == 12
periods = ["crisis", *(years if whole_years else [])]
order = pd.MultiIndex.from_product([periods, ["under-five", "infant", *BANDS]], names=["period", "indicator"])
rows = totals.set_index(["period", "indicator"]).loc[order].reset_index()
rows["Ages"] = rows["indicator"].map(AGES_IN_WORDS).str.removeprefix("aged ").str.capitalize()
rows["Period"] = rows["period"].replace("crisis", "–".join(dict.fromkeys([years[0], years[-1]])))
clear = [
    f"children {AGES_IN_WORDS[row['indicator']]}" + (f" in {row['Period']}" if whole_years else "")
    for _, row in rows.iterrows()
    if finding(row) == "excess"
]
report.table(
    toll_table(rows, **({"Period": rows["Period"]} if whole_years else {}), Ages=rows["Ages"]),
    name="ages",
    caption=f"The interval shows an excess in {len(clear)} of these {len(rows)} rows. Deaths from "
    f"{words.period(months[0], months[-1])}, to the nearest one, and the ratio of recorded to expected, "
    "with 95% intervals.",
    data=rows.drop(columns=["Ages", "Period"]),
)
if clear and finding(verdict) != "excess":
    report.say(
        "An excess appears among {clear}. The verdict rests on the ages and months set for this report, "
        "because one of many overlapping comparisons can stand out by chance. Take the other rows as leads.",
        clear=words.listing(clear),
    )

# %%
if analysis.simulated:
    report.heading("Against the known truth")
    estimates = rows.query("period == 'crisis'").assign(Series="Excess, estimated")
    truth = estimates[["Ages"]].assign(Series="True", excess=estimates["indicator"].map(analysis.true_excess))
    held = truth["excess"].between(estimates["excess_lower"], estimates["excess_upper"])
    report.figure(
        charts.forest(
            pd.concat([estimates, truth]),
            *("Ages", "excess", "excess_lower", "excess_upper"),
            series="Series",
            title="Excess deaths",
        ),
        name="truth",
        caption=f"The interval holds the truth in {held.sum()} of the {len(held)} age ranges. Estimated "
        "excess deaths with 95% intervals, and the recorded deaths that the simulated crisis caused by "
        f"raising death rates {analysis.settings.simulation.rise:.0%}. Deaths missed by fieldwork are in "
        "neither.",
        alt="For each range of ages, the estimated excess with its interval beside the true number.",
    )
    report.say(
        "One site is one draw, and a 95% interval may miss. The real test is [at many sites](verdict.md)."
    )

# %% [markdown]
# ## How this was estimated
#
# Each child's days in the site become [life tables](life-tables.md). The years before the crisis are then
# projected forward in two ways: by [the Lee–Carter forecast](forecast.md) of {cite:t}`romeroprieto2022`, and
# by [a model of the counts of deaths](verdict.md), which that page tests against the first.
# [The method chapter](/methods/under-five.md) has the details.
#
# The paper studied COVID-19 at surveillance sites in Kenya, the Gambia, Senegal and Bangladesh. The records
# that it used are not public, so none of its results is reproduced here.
