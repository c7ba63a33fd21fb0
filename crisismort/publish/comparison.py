"""How two runs differ, in their settings, their inputs and their tolls."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from crisismort.analysis import Headline
from crisismort.inputs.problems import refuse, some
from crisismort.inputs.settings import flatten
from crisismort.report import words
from crisismort.report.summary import headline_text
from crisismort.stats.tolls import KEYS

VALUES = ["point", "lower", "upper"]
LARGEST = 5


def _results(folder: Path) -> Path:
    """The folder that `estimate` wrote, or that of the only crisis in a build."""
    found = (
        [folder] if (folder / "run.json").is_file() else [f.parent for f in folder.glob("results/*/run.json")]
    )
    if not found:
        raise refuse("It holds no run.json.", "Give a folder that estimate or build wrote.", str(folder))
    if len(found) > 1:
        raise refuse("It holds several runs.", f"Choose one of {some(sorted(found), 20)}.", str(folder))
    return found[0]


def _read(folder: Path) -> tuple[dict[str, dict[str, Any]], Headline, pd.DataFrame]:
    try:
        run = json.loads((folder / "run.json").read_bytes())
        facts = {
            "Settings": flatten({"as_published": run["as_published"], **run["settings"]}),
            "Inputs": {name: checksum[:12] for name, checksum in run["inputs"].items()},
            "Versions": run["versions"],
        }
        tolls = pd.DataFrame(columns=[*KEYS, *VALUES])
        if (folder / "tolls.csv").is_file():
            kinds = dict.fromkeys(KEYS, "str") | dict.fromkeys(VALUES, "float")
            tolls = pd.read_csv(
                folder / "tolls.csv", dtype=kinds, keep_default_na=False, na_values=dict.fromkeys(VALUES, "")
            )
        return facts, Headline(**run["headline"]), tolls.set_index(KEYS)[VALUES].astype(float)
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise refuse(
            "Its run.json or tolls.csv is damaged.", "Run the estimate again.", str(folder)
        ) from error


def _changes(heading: str, first: Mapping[str, Any], second: Mapping[str, Any]) -> list[str]:
    def shown(values: Mapping[str, Any], name: str) -> str:
        return json.dumps(values[name], ensure_ascii=False) if name in values else "absent"

    names = [name for name in {**first, **second} if shown(first, name) != shown(second, name)]
    lines = [f"  {name}: {shown(first, name)} -> {shown(second, name)}" for name in names]
    return [f"{heading}:" if lines else f"{heading}: the same", *lines]


def _toll_changes(first: pd.DataFrame, second: pd.DataFrame) -> list[str]:
    both = first.join(second.add_suffix("_2"), how="inner")
    before, after = both[VALUES].to_numpy(), both[[f"{value}_2" for value in VALUES]].to_numpy()
    differing = int((~np.isclose(before, after, rtol=1e-9, equal_nan=True)).any(axis=1).sum())
    alone = len(first) + len(second) - 2 * len(both)
    if not differing and not alone:
        return ["Tolls: the same" if len(both) else "Tolls: neither run has any"]
    lines = [f"Tolls: {differing:,} of {len(both):,} shared rows differ; {alone:,} rows are in one run only"]
    table = both.reset_index().assign(
        first=[words.estimate(*row, decimals=0) for row in before],
        second=[words.estimate(*row, decimals=0) for row in after],
        change=after[:, 0] - before[:, 0],
    )
    table = table[table["period"] == "crisis"]
    areas = table[(table["level"] != "total") & (table["quantity"] == "excess") & (table["change"] != 0)]
    for heading, rows, keys in (
        (
            "Deaths in the crisis period",
            table[table["level"] == "total"],
            ["outcome", "quantity", "scenario"],
        ),
        (
            "Areas whose excess changed most",
            areas.loc[areas["change"].abs().nlargest(LARGEST).index],
            ["area", "level", "outcome", "scenario"],
        ),
    ):
        if len(rows):
            shown = rows[[*keys, "first", "second", "change"]]
            lines += [
                "",
                f"{heading}:",
                shown.to_string(index=False, formatters={"change": "{:+,.0f}".format}),
            ]
    return lines


def comparison(first: Path, second: Path) -> str:
    (facts, lead, tolls), (facts_2, lead_2, tolls_2) = _read(_results(first)), _read(_results(second))
    lines = [f"First:  {headline_text(lead)}", f"Second: {headline_text(lead_2)}", ""]
    for heading in facts:
        lines += _changes(heading, facts[heading], facts_2[heading])
    return "\n".join([*lines, *_toll_changes(tolls, tolls_2)])
