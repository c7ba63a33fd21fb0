"""Menus that swap a figure's chart and toll. A script builds them, so print shows only the figure."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any


def explorer_html(figure: str, views: Sequence[Mapping[str, Any]]) -> str:
    """Goes after the figure of that name, which shows the first view.

    A view has its `choices` (each menu's label and option), a `subject`, a `finding` and a Vega-Lite `chart`.
    """
    data = json.dumps({"figure": figure, "views": views}, separators=(",", ":")).replace("<", r"\u003c")
    script = Path(__file__).with_suffix(".js").read_text(encoding="utf-8")
    return f'<script type="application/json" class="views">{data}</script><script>{script}</script>'
