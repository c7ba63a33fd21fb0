"""One look for every chart. The hues are Okabe and Ito's, which colour-blind readers can tell apart."""

import json
import re
from collections.abc import Iterable, Iterator
from typing import Any

import altair as alt
import pandas as pd

ACTUAL, COUNTERFACTUAL, EXCESS = "#0072b2", "#009e73", "#d55e00"
INK, MUTED, GRID, NO_DATA = "#222832", "#68707d", "#e6e8ec", "#d5d8de"
TRUTH = INK
PALETTE = [ACTUAL, EXCESS, COUNTERFACTUAL, "#cc79a7", "#e69f00", "#56b4e9", MUTED, "#882255", "#999933"]
SEQUENTIAL = ["#fdf3e3", "#f8c37a", "#e8802b", "#b5420a", "#5f1d05"]
DIVERGING = ["#0b4a78", "#5aa5d2", "#f6f4f0", "#ec9349", "#8f2d04"]
FIXED_COLOURS = {"actual": ACTUAL, "counterfactual": COUNTERFACTUAL, "excess": EXCESS, "tru": TRUTH}
WIDTH, HEIGHT = 660, 280
FIGURES = 6

alt.utils.schemapi.disable_debug_mode()  # validating every object as it is made takes most of a chart's time


def colour_scale(names: Iterable[str]) -> alt.Scale:
    """A name that begins with actual, counterfactual, excess or true always has that quantity's colour."""
    chosen: dict[str, str | None] = dict.fromkeys(names)
    for start, colour in FIXED_COLOURS.items():
        if matching := [name for name in chosen if str(name).lower().startswith(start)]:
            chosen[matching[0]] = colour
    free = [colour for colour in PALETTE if colour not in chosen.values()] * len(chosen)
    return alt.Scale(domain=list(chosen), range=[colour or free.pop(0) for colour in chosen.values()])


@alt.theme.register("crisismort", enable=True)
def _theme() -> Any:
    text = {"labelColor": MUTED, "labelFontSize": 12, "titleColor": INK, "titleFontSize": 12}
    text["titleFontWeight"] = "normal"
    return {
        "config": {
            "background": "transparent",
            "font": "Liberation Sans, Arial, Helvetica, sans-serif",
            "view": {"stroke": None, "continuousWidth": 280, "continuousHeight": HEIGHT},
            "axis": {
                **text,
                "gridColor": GRID,
                "domainColor": NO_DATA,
                "tickColor": NO_DATA,
                "labelLimit": 260,
            },
            "axisX": {"grid": False, "titlePadding": 8},
            "axisY": {"domain": False, "ticks": False, "labelPadding": 6, "titlePadding": 8},
            "axisQuantitative": {"tickCount": 6, "labelOverlap": True, "labelSeparation": 10},
            "axisTemporal": {"tickCount": 7},
            "legend": {**text, "labelColor": INK, "orient": "top", "labelLimit": 300, "titleLimit": 340},
            "header": {**text, "labelColor": INK, "labelFontWeight": "bold"},
            "title": {"color": INK, "subtitleColor": MUTED, "fontSize": 13, "anchor": "start"},
            "mark": {"color": ACTUAL, "aria": False},
            "text": {"color": INK, "fontSize": 11},
            "rule": {"color": MUTED},
            "range": {"category": PALETTE, "ramp": SEQUENTIAL, "heatmap": SEQUENTIAL, "diverging": DIVERGING},
        }
    }


def _records(data: Any) -> Any:
    if not isinstance(data, pd.DataFrame) or hasattr(data, "geometry"):
        return alt.utils.data.to_values(data)
    plain = {}
    for name, column in data.items():
        if isinstance(column.dtype, pd.PeriodDtype):
            column = column.dt.to_timestamp()
        elif column.dtype.kind == "f":
            column = column.map(lambda value: float(f"{value:.{FIGURES}g}"), na_action="ignore")
        plain[name] = column
    text = pd.DataFrame(plain).to_json(orient="records", date_format="iso", default_handler=str)
    return {"values": json.loads(text)}


alt.data_transformers.register("crisismort", _records)
alt.data_transformers.enable("crisismort")


def _temporal_fields(node: Any) -> Iterator[str]:
    if isinstance(node, dict) and node.get("type") == "temporal" and "field" in node:
        yield node["field"]
    if isinstance(node, dict | list):
        for inner in node.values() if isinstance(node, dict) else node:
            yield from _temporal_fields(inner)


def specification(chart: Any) -> dict[str, Any]:
    """The chart as Vega-Lite, as wide as the text unless it has several panels."""
    spec = chart.to_dict(validate=False)
    datasets = spec.pop("datasets", {})
    if "mark" in spec or "layer" in spec:
        spec.setdefault("width", WIDTH)
        if isinstance(spec["width"], int):
            spec.setdefault("autosize", {"type": "fit-x", "contains": "padding"})
    # Browsers read a bare date as UTC but draw it in local time. With a time of day, both are local.
    for field in set(_temporal_fields(spec)):
        for row in (row for rows in datasets.values() if isinstance(rows, list) for row in rows):
            if isinstance(date := row.get(field), str) and re.fullmatch(r"\d{4}(-\d\d){0,2}", date):
                row[field] = f"{(date + '-01-01')[:10]}T00:00:00"
    return {**spec, "datasets": datasets}
