# %% tags=["parameters"]
crisis = "simulated-drought"
as_published = False
overrides = {}
person_time = None
answers = None

# %%
import altair as alt
import pandas as pd

from crisismort import report
from crisismort.report import charts, theme, words
from crisismort.small_area import plausibility, questionnaires, survey_rates
from crisismort.small_area.descriptions import THRESHOLDS, survey_coverage

analysis = report.open_analysis(globals())
report.title("Surveys")
settings, area, region = analysis.settings, analysis.settings.areas.admin2, analysis.settings.areas.admin1

# %% [markdown]
# What did people report? Each survey asked a sample of households who had lived with them during the last few
# months, the *recall period*, and who had died. Its death rate is
#
# $$
# r = \frac{\sum_h d_h}{\sum_h P_h},
# $$
#
# where household $h$ reported $d_h$ deaths in $P_h$ person-days. Neighbours share risks, so the interval
# comes
# from the spread between sampled clusters rather than between households.

# %% tags=["show"]
rates = analysis.survey_rates

# %%
report.source(
    *([] if settings.prepared else [questionnaires.read_questionnaires]), survey_rates.rate_with_interval
)
analysed = rates[rates["households"].notna()]
report.say(
    "The analysis has {surveys}, in which {households} reported {deaths}, "
    "{children} of them of children under five.",
    surveys=words.plural(len(analysed), "survey"),
    households=words.plural(int(analysed["households"].sum()), "household"),
    deaths=words.plural(int(analysed["deaths"].sum()), "death"),
    children=words.number(int(analysed["deaths_u5"].sum())),
)
if settings.prepared:
    report.say(
        "These households came prepared, with their person-time. Each recall period is drawn around the "
        "month that the table gives. Where it names no clusters, intervals treat households as independent, "
        "and are too narrow."
    )

# %% [markdown]
# ## Where and when surveys took place

# %%
cells = survey_coverage(analysis.estimation)
cells["recalled"] = cells["population"] * cells["covered"]
by_region = cells.groupby(["admin1", "month"], as_index=False)[["recalled", "population"]].sum()
by_region["Covered"] = 100 * by_region["recalled"] / by_region["population"]
visited = cells.groupby("admin2")["covered"].max() > 0
report.figure(
    charts.heat_map(by_region, "month", "admin1", "Covered", title="People in a surveyed area (%)"),
    name="coverage",
    caption=f"Surveys reached {visited.sum()} of {len(visited)} areas, and touch "
    f"{words.percent(cells['recalled'].sum() / cells['population'].sum())} of all person-time. The share of "
    f"each {region}'s people who lived in a {area} with a survey recalling that month. This overstates "
    "coverage where a survey sampled only a camp or a town.",
    alt=f"A grid with a row for each {region} and a column for each month, darker where surveys cover more.",
)

# %% [markdown]
# ## What they found


# %%
def segments(column, title, thresholds=None, height=theme.HEIGHT):
    """Each survey as a line across its recall period."""
    rows = rates[["survey_id", "recall_start", "recall_end", column]].dropna()
    rows["middle"] = rows["recall_start"] + (rows["recall_end"] - rows["recall_start"]) / 2
    tips = [alt.Tooltip("survey_id:N", title="Survey"), alt.Tooltip(f"{column}:Q", title=title, format=".2f")]
    base = alt.Chart(rows).encode(y=alt.Y(f"{column}:Q", title=title), tooltip=tips)
    layers = [
        base.mark_rule(color=theme.ACTUAL, opacity=0.4).encode(
            x=alt.X("recall_start:T", title=None), x2="recall_end:T"
        ),
        base.mark_circle(size=28, opacity=0.8).encode(x="middle:T"),
    ]
    return alt.layer(*layers, *charts.reference_lines(thresholds or {}, "y")).properties(height=height)


for outcome, who in (("cdr", "at all ages"), ("u5dr", "under five")):
    (threshold,) = THRESHOLDS[outcome].values()
    above, surely = (int((rates[column] > threshold).sum()) for column in (outcome, f"{outcome}_lower"))
    report.figure(
        segments(outcome, "Deaths per 10,000 a day", THRESHOLDS[outcome]),
        name=f"survey-{outcome}",
        caption=f"The death rate {who} passed the emergency threshold in {above} of "
        f"{rates[outcome].count()} surveys. In {surely or 'none'} of them, the whole 95% interval did. Each "
        "line spans one survey's recall period.",
        alt=f"Each survey's death rate {who} over time, with a line at the emergency threshold.",
        data=rates[
            ["survey_id", "recall_start", "recall_end", outcome, f"{outcome}_lower", f"{outcome}_upper"]
        ],
    )

MEASURES = {
    "cdr": ("Death rate, all ages", 2),
    "u5dr": ("Death rate, under five", 2),
    "cdr_female": ("Death rate, females", 2),
    "cdr_male": ("Death rate, males", 2),
    "injury_rate": ("Death rate from injury", 2),
    "birth_rate": ("Birth rate", 0),
    "in_migration": ("In-migration", 0),
    "out_migration": ("Out-migration", 0),
    "net_migration": ("Net migration", 0),
    "household_size": ("Household size", 1),
    "under5_share": ("Share under five", 2),
    "female_share": ("Share female", 2),
    "infant_share": ("Infants' share of child deaths", 2),
}
present = {name: about for name, about in MEASURES.items() if name in rates and rates[name].notna().any()}
years = rates["recall_end"].dt.year
# More columns than this would not fit a page, so long series go in runs of years.
run = -(-(years.max() - years.min() + 1) // 4)
first = years.min() + (years - years.min()) // run * run
last = (first + run - 1).clip(upper=years.max())
labels = first.astype(str) + ("–" + last.astype(str).str[2:]).where(last > first, "")


def described(surveys):
    ranges = {
        label: words.estimate(*surveys[name].agg(["median", "min", "max"]), decimals=decimals)
        for name, (label, decimals) in present.items()
        if surveys[name].notna().any()
    }
    return {"Surveys": str(len(surveys)), **ranges}


summary = pd.DataFrame(
    {"All": described(rates), **{label: described(rows) for label, rows in rates.groupby(labels)}}
)
report.table(
    summary.fillna(words.MISSING).rename_axis("Measure"),
    name="survey-summary",
    caption=f"The median survey found {rates['cdr'].median():.2f} deaths per 10,000 people a day. Medians, "
    "with "
    "the lowest and highest survey. Death rates are per 10,000 person-days; births and migration are per "
    "1,000 person-years. The download has every survey.",
    data=rates,
)

for name, title, what in (
    ("injury_rate", "Injury deaths per 10,000 a day", "the death rate from injury"),
    ("net_migration", "Net migration per 1,000 a year", "net migration into households"),
):
    if name in present:
        report.figure(
            segments(name, title, height=200),
            name=name,
            caption=f"In the median survey, {what} was "
            f"{words.number(rates[name].median(), decimals=MEASURES[name][1])}. {title}, in the "
            f"{words.plural(int(rates[name].count()), 'survey')} that recorded it.",
            alt=f"{title} in each survey, over time.",
        )

# %%
if "plausibility" in rates:
    report.heading("Whether the samples look like real populations")
    flags = analysed["plausibility_flags"].str.split("; ").explode()
    flagged = flags[flags != ""].value_counts()
    verdicts = analysed["plausibility"].value_counts()
    report.say(
        "Each survey's sexes, ages, movements and deaths are compared with what is usual. A flag is a reason "
        "to look closer, and no proof of a fault: a camp can truly hold many children. No check changes a "
        "weight. {verdicts}",
        verdicts="On IMPACT Initiatives' score, without its points for a high death rate, the surveys that "
        f"list each person rate as {words.listing(f'{name} ({n})' for name, n in verdicts.items())}."
        if len(verdicts)
        else "",
    )
    labels = pd.Index(plausibility.FLAGS.values(), name="Flag")
    report.table(
        flagged.reindex(labels, fill_value=0).rename(str.capitalize).to_frame("Surveys"),
        name="plausibility",
        caption=f"{(analysed['plausibility_flags'] != '').sum()} of {len(analysed)} surveys raise a flag. "
        f"Ratios and clustering are flagged at p ≤ {plausibility.FLAG_P}. Surveys in the aggregate layout "
        "have no sexes or exact ages to check. The download has every survey's checks.",
        data=analysed[["survey_id", *analysed.loc[:, "sex_ratio":"plausibility_flags"]]],
    )

# %% [markdown]
# ## How far each is trusted
#
# Each household enters the model with its survey's weight: a score for the quality of the data, times the
# share
# of the intended population that could be sampled.

# %%
report.figure(
    alt.Chart(rates[["survey_id", "weight"]], height=160)
    .mark_bar()
    .encode(
        x=alt.X("weight:Q", bin=alt.Bin(maxbins=20), title="Weight"), y=alt.Y("count()", title="Surveys")
    ),
    name="weights",
    caption=f"Weights run from {rates['weight'].min():.2f} to {rates['weight'].max():.2f}, with a median of "
    f"{rates['weight'].median():.2f}. The number of surveys with each weight.",
    alt="A histogram of the surveys' weights.",
)

# %% [markdown]
# ## What was left out
#
# This lists every row of any input that was repaired or not used.

# %%
report.notices(analysis.all_notices())
