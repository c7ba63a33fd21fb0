"""The two blocks that open a report: its headline, and the explorer of its tolls."""

from collections.abc import Mapping, Sequence
from html import escape
from itertools import groupby
from typing import TYPE_CHECKING, Any

import pandas as pd

from crisismort.analysis import Analysis, Headline
from crisismort.inputs.settings import PublishedFigure
from crisismort.report import words
from crisismort.report.exhibits import describe
from crisismort.report.outputs import VEGA_LITE, emit
from crisismort.report.prose import note, say
from crisismort.stats.tolls import WHOLE_AREA, select

if TYPE_CHECKING:
    from crisismort.report.toll_views import Unit

OUTCOMES = {"cdr": "All ages", "u5dr": "Children under five"}


def quoted(point: float, lower: float | None = None, upper: float | None = None) -> str:
    """Somebody else's figure, with the digits that they gave."""
    return words.estimate(point, lower, upper, decimals=0)


def labelled(figure: PublishedFigure) -> str:
    return f"{words.sentence(figure.label)}: {quoted(figure.point, figure.lower, figure.upper)}"


def headline_figures(lead: Headline) -> tuple[str, str]:
    """The point and the interval as they are printed everywhere. Either may be empty."""
    decimals = 0 if lead.quoted or lead.exact else words.whole(lead.point, lead.lower, lead.upper)
    point = words.number(lead.point, lead.lower, lead.upper, decimals=decimals)
    limits = words.interval(lead.lower, lead.upper, decimals=decimals)
    return point.replace(words.MISSING, ""), limits.replace(words.MISSING, "")


def measure(lead: Headline) -> str:
    return lead.measure + (", as published by others" if lead.quoted else "")


def headline_text(lead: Headline) -> str:
    point, limits = headline_figures(lead)
    limits = f" ({'published' if lead.quoted else '95%'} interval {limits})" if limits else ""
    return f"{point or 'No estimate of'} {measure(lead)}{limits}, {lead.period}. {lead.remark}".strip()


def headline(analysis: Analysis, facts: Mapping[str, str] | None = None, caveat: str = "") -> None:
    """The estimate, its interval, period and population, the published figures, the caveat and the context.

    `facts` adds entries, such as the true toll of a simulated crisis. `caveat` is the method's own, for a
    crisis that gives none.
    """
    lead, settings = analysis.headline, analysis.settings
    point, limits = headline_figures(lead)
    entries = [("Published interval" if lead.quoted else "95% interval", limits), ("Period", lead.period)]
    entries.append((lead.people, words.number(float(round(lead.population))) if lead.population else ""))
    entries += (facts or {}).items()
    listed = "".join(
        f"<div><dt>{escape(term)}</dt><dd>{escape(text)}</dd></div>" for term, text in entries if text
    )
    theirs = ""
    others = settings.published[lead.quoted :]  # a quoted headline is the first of them
    for citation, figures in groupby(others, lambda figure: figure.citation):
        lines = "<br>".join([f"<b>{escape(citation)}</b>", *(escape(labelled(f)) for f in figures)])
        theirs += f'<div class="published"><dt>Published by others</dt><dd>{lines}</dd></div>'
    opening = f"<strong>{point}</strong>" if point else "We give no estimate of"
    # The remark may hold figures of its own, so it must not part the estimate from its interval.
    blocks = [f'<p class="toll">{opening} {escape(measure(lead))}</p>', f"<dl>{listed}</dl>"]
    blocks += [f'<p class="remark">{escape(lead.remark)}</p>'] * bool(lead.remark)
    blocks += [f"<dl>{theirs}</dl>"] * bool(theirs)
    html = f'<div class="headline">{"".join(blocks)}</div>'
    emit("text/html", html, "html")
    if caveat := settings.caveat or caveat:
        note("Main caveat", "{caveat}", "warning", caveat=caveat)
    for paragraph in filter(str.strip, settings.context.split("\n\n")):
        say("{paragraph}", paragraph=paragraph)


def _short(values: pd.Series) -> list[float | None]:
    return [None if pd.isna(value) else float(f"{value:.3g}") for value in values]


def explorer(
    tolls: pd.DataFrame,
    shapes: Any,
    outcome: str,
    scenario: str,
    *,
    caption: str,
    level: str = "admin2",
    outcomes: Mapping[str, str] = OUTCOMES,
    scenarios: Mapping[str, str] | None = None,
    unit: "Unit | None" = None,
    crisis: Sequence[Any] | None = None,
    thresholds: Mapping[str, float] | None = None,
    name: str = "explorer",
) -> None:
    """A figure in which readers choose outcome and scenario, click an area, and see its trend and toll.

    It opens on `outcome` and `scenario` as a map of excess death rates (a ranking without `shapes`) above
    the whole area's trend, which is also what the PDF and Jupyter show. `outcomes` and `scenarios` label
    the choices.
    """
    from crisismort.report import theme, toll_views

    unit = unit or toll_views.DAILY_RATE
    rows = select(tolls, level=["total", level])
    place = toll_views.toll_map(rows, shapes, outcome, scenario, level=level, unit=unit)
    course = toll_views.toll_trend(rows, outcome, scenario, unit=unit, crisis=crisis, thresholds=thresholds)
    keys = ["outcome", "scenario", "area"]
    rows = rows.assign(area=rows["area"].mask(rows["level"] == "total", ""))
    timed = unit.of(toll_views.over_time(select(rows, quantity=["actual", "counterfactual"])))
    periods = sorted(timed["period"].unique(), key=lambda period: (len(period), period))
    series = [
        [*key, *(_short(column) for _, column in group.reindex(periods)[toll_views.VALUES].items())]
        for key, group in timed.set_index("period").groupby(keys)
    ]
    excess = select(rows, quantity="excess", period="crisis")
    rates = unit.of(excess)[toll_views.VALUES].to_numpy()
    totals = [
        [*key, words.deaths(*toll), words.estimate(*rate), *_short(pd.Series(rate))]
        for key, toll, rate in zip(
            excess[keys].to_numpy(), excess[toll_views.VALUES].to_numpy(), rates, strict=True
        )
    ]
    choices = {
        "outcome": outcome,
        "scenario": scenario,
        "outcomes": {key: outcomes.get(key, key) for key in excess["outcome"].unique()},
        "scenarios": {
            key: (scenarios or {}).get(key, key.capitalize()) for key in excess["scenario"].unique()
        },
        "units": {key: unit.among(key) for key in excess["outcome"].unique()},
        "periods": periods,
        "series": series,
        "totals": totals,
    }
    # Every area's months would weigh megabytes, and are in tolls.csv.
    drawn = [
        select(tolls, level=["total", level], period="crisis"),
        toll_views.over_time(select(tolls, level="total")),
    ]
    data = pd.concat(drawn).replace({"area": {WHOLE_AREA: "All areas"}})
    details = {
        "alt": f"A {'ranking' if shapes is None else 'map'} of the areas by their excess death rate.",
        "trend_alt": "The actual and the counterfactual death rate over time, each with its interval.",
        "trend": theme.specification(course),
        "choices": choices,
    }
    emit(VEGA_LITE, theme.specification(place), "explorer", **details, **describe(name, caption, data))
    emit(VEGA_LITE, details["trend"], "caption")
    emit("text/html", f"<p><em>{escape(caption)}</em></p>", "caption")
