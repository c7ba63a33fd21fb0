# %% tags=["parameters"]
crisis = "simulated-drought"
as_published = False
overrides = {}
growth = None
under5_share = None

# %%
import numpy as np
import pandas as pd

from crisismort import report
from crisismort.report import charts, words
from crisismort.small_area import population, stocks
from crisismort.small_area.descriptions import scenario_names

analysis = report.open_analysis(globals())
report.title("Population")
settings, grid, area = analysis.settings, analysis.data.grid, analysis.settings.areas.admin2
span = (settings.periods.crisis.start, settings.periods.crisis.end)
flows = settings.population.kind == "flows"

report.say(
    "How many people lived in each {area}, each month? A toll is a death rate times a population, so an "
    "error here passes straight into the toll. Each source describes a single month, and is carried to all "
    "the others.",
    area=area,
)
if flows:
    report.say(
        "$$N_{t+1} = (1 + g)\\,N_t + F_t$$\n\nHere $g$ is natural growth per month, and $F_t$ is arrivals "
        "less departures, refugees included. The same equation runs backwards. The population is the mean of "
        "the sources, weighted by their quality."
    )
else:
    report.say(
        "$$N_t = N_s\\,(1 + g)^{t - s} + I_t - F_t$$\n\nEach source, dated $s$, is read as if nobody had "
        "moved, and grows by $g$ a month. To that we add the displaced people whom the area hosts, $I_t$, "
        "and subtract those who have fled it, $F_t$. Both are interpolated between assessments. The "
        "population is the {kind} mean of the sources.",
        kind="quality-weighted" if settings.corrections.population_weights else "unweighted",
    )

# %% tags=["show"]
people = analysis.estimation.people

# %%
steps = (
    [population.population_from_flows, population.project]
    if flows
    else [population.population_from_stocks, stocks.displaced_stocks]
)
report.source(*steps)

# %% [markdown]
# ## The sources


# %%
def named(source):
    return source.removeprefix("pop_").replace("_", " ")


def over_time(series):
    """Totals over all areas, with a row per series and month."""
    totals = pd.DataFrame({name: np.nansum(values, axis=0) for name, values in series.items()}, grid.months)
    return totals.melt(var_name="Series", value_name="People", ignore_index=False).reset_index()


# A source that omits an area would otherwise look smaller than it is.
filled = {
    named(name): np.where(np.isnan(values), people.total, values) for name, values in people.by_source.items()
}
middle = np.flatnonzero(grid.between(*span))[grid.between(*span).sum() // 2]
totals = pd.Series({name: values[:, middle].sum() for name, values in filled.items()})
report.figure(
    charts.trend(
        over_time({"Actual, as used": people.total, **filled}),
        "month",
        "People",
        series="Series",
        title="People",
        crisis=span,
        zero=False,
    ),
    name="sources",
    caption=f"In {words.month(grid.months[middle])} the sources give {words.number(totals.min())} to "
    f"{words.number(totals.max())} people, and we use {words.number(people.total[:, middle].sum())}. The "
    "whole population by source, with the crisis shaded. The axis does not start at zero. An area that a "
    "source omits is given the others' mean.",
    alt="A rising line for the total population under each source, and for their mean.",
)
sources = settings.population.sources
report.table(
    pd.DataFrame(
        {
            "Source": [named(source) for source in sources],
            "Describes": [words.month(source.month) for source in sources.values()],
            "Quality": [source.quality for source in sources.values()],
            "Areas listed": [len(analysis.data.demography.tables[name]) for name in sources],
            "People listed": [
                float(analysis.data.demography.tables[name]["people"].sum()) for name in sources
            ],
        }
    ),
    name="source-list",
    caption=f"The population rests on {words.plural(len(sources), 'source')}. Children under five are taken "
    f"to be {words.percent(settings.population.under5_share)} of it everywhere.",
    formats={"Quality": ".2f"},
)
if len(sources) > 1:
    local = np.array([values[:, middle] for values in people.by_source.values()])
    spread = pd.DataFrame({"area": grid.areas["admin2"], "population": people.total[:, middle]})
    spread["range"] = (
        100 * (np.nanmax(local, axis=0) - np.nanmin(local, axis=0)) / spread["population"].clip(lower=1)
    )
    title = "Range of the sources (% of population)"
    report.figure(
        charts.choropleth(analysis.shapes, spread, "range", title=title)
        if analysis.shapes is not None
        else charts.forest(spread.nlargest(20, "range"), "area", "range", None, None, title=title),
        name="disagreement",
        caption=f"In the median {area}, the highest and lowest source differ by "
        f"{spread['range'].median():.0f}% of its population. Figures for "
        f"{words.month(grid.months[middle])}. No interval in this report includes this disagreement.",
        alt=f"How far the population sources disagree in each {area}.",
        data=spread,
    )

# %%
if settings.population.displacement or settings.population.refugees:
    report.heading("Displacement")
    if flows:
        moved = {
            "Displaced in the month": people.movement["arrivals"],
            "Net arrivals from abroad": people.movement["refugees"],
        }
    else:
        moved = {
            "Displaced people hosted": people.movement["displaced"],
            "Refugees abroad": people.movement["refugees"],
        }
    moved = over_time({name: values for name, values in moved.items() if values.any()} or moved)
    moved = moved[moved["month"].isin(grid.months[grid.between()])]
    peak = moved.loc[moved["People"].idxmax()]
    report.figure(
        charts.trend(moved, "month", "People", series="Series", title="People", crisis=span),
        name="displacement",
        caption=f"Displacement peaked in {words.month(peak['month'])}, at {words.number(peak['People'])} "
        "people. " + ("People who moved in each month." if flows else "People away from home in each month."),
        alt="The number of displaced people over time.",
    )
    if capped := list(
        grid.areas["admin2"][
            np.any([r > 1 for r in people.peak_ratios.values()] or [np.zeros(len(grid.areas))], axis=0)
        ]
    ):
        report.say(
            "In {count}, the assessments imply under at least one source that more people fled than ever "
            "lived there. Their numbers are scaled down until that is no longer so: {names}.",
            count=words.plural(len(capped), "area"),
            names=words.listing(capped, most=15),
        )

    label = scenario_names(settings)[settings.headline_scenario]
    calm = analysis.estimation.counterfactual_people(settings.headline_scenario, "cdr")
    last = np.flatnonzero(grid.between(*span))[-1]
    shift = pd.DataFrame(
        {"area": grid.areas["admin2"], "actual": people.total[:, last], "counterfactual": calm.total[:, last]}
    )
    shift["change"] = 100 * (shift["actual"] / shift["counterfactual"].clip(lower=1) - 1)
    if shift["change"].abs().max() > 0.1:
        most, title = shift.loc[shift["change"].abs().idxmax()], "Population against the scenario (%)"
        report.figure(
            charts.choropleth(analysis.shapes, shift, "change", title=title, diverging=True)
            if analysis.shapes is not None
            else charts.forest(
                shift.sort_values("change", key=abs).tail(20), "area", "change", None, None, title=title
            ),
            name="shift",
            caption=f"Displacement made most difference in {most['area']}, at "
            f"{words.percent(most['change'] / 100)}. The population in {words.month(grid.months[last])}, "
            f"relative to that of the scenario “{label}”.",
            alt=f"How much larger or smaller each {area}'s population was than without the crisis.",
            data=shift,
        )
        report.say(
            "The excess applies both death rates to the actual population, so this shift does not enter it."
            if settings.corrections.actual_population
            else "As in the original programs, each scenario's deaths use its own population, so this "
            "shift is part of the excess."
        )
