"""Still pictures of the charts, for the PDF and for browsers without scripts."""

import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import vl_convert

from crisismort.publish import BuildError
from crisismort.report.outputs import KEY, VEGA_LITE

_converter = threading.Lock()


def exhibits(notebook: Any) -> Iterator[tuple[dict[str, Any], Any]]:
    """The details and the content of each figure and table."""
    for cell in notebook.cells:
        for output in cell.get("outputs", []):
            if "name" in (details := output.get("metadata", {}).get(KEY, {})):
                yield details, output.data


def charts_of(details: dict[str, Any], content: Any) -> dict[str, Any]:
    """An exhibit's charts, by the name of their pictures."""
    charts = {details["name"]: content.get(VEGA_LITE), f"{details['name']}.trend": details.get("trend")}
    return {name: chart for name, chart in charts.items() if chart}


def draw_figures(notebook: Any, folder: Path, what: str) -> None:
    for details, content in exhibits(notebook):
        for name, chart in charts_of(details, content).items():
            try:
                with _converter:
                    picture = vl_convert.vegalite_to_svg(
                        {**chart, "background": "white"}, allowed_base_urls=[]
                    )
                    (folder / f"{name}.svg").write_text(picture, encoding="utf-8")
                    (folder / f"{name}.pdf").write_bytes(vl_convert.svg_to_pdf(picture))
            except ValueError as error:
                raise BuildError(f"{what} failed in drawing the figure {name}: {error}") from None


def write_chart_script(folder: Path, version: str) -> None:
    """Vega for the browser, in a scope of its own because one of its globals is also Sphinx's."""
    bundle = vl_convert.javascript_bundle()  # type: ignore[call-arg]
    script = f"(function () {{\n{bundle}\n}})();\n"
    (folder / "vega.js").write_text(script, encoding="utf-8")
