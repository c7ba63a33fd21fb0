"""One input file, read into each site's episodes of residence before the fifth birthday."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from crisismort.cache import cached
from crisismort.inputs.files import InputFile
from crisismort.inputs.months import month
from crisismort.inputs.problems import InputError, Problem, some
from crisismort.inputs.settings import Reading
from crisismort.inputs.tables import Table, read_table
from crisismort.under_five import episodes as plain
from crisismort.under_five import events
from crisismort.under_five.faults import Faults, Repair
from crisismort.under_five.lexis import Episodes, first_day
from crisismort.under_five.life_tables import FIFTH_BIRTHDAY

LAYOUTS = {
    "events": (events.COLUMNS, events.episodes_from_events),
    "episodes": (plain.COLUMNS, plain.episodes_from_table),
}


@dataclass(frozen=True)
class Records:
    sites: dict[str, Episodes]  # the one site of a file that names none is ""
    rows: int
    repairs: list[Repair]
    passed_over: tuple[Problem, ...] = ()


def _closed(episodes: pd.DataFrame, faults: Faults, observed_to: str | None) -> pd.DataFrame:
    """An episode without an end is a fault, unless the settings say until when children were followed."""
    unclosed, kind = episodes["exit"].isna(), "Episode without an end"
    if observed_to:
        end = first_day(month(observed_to) + 1)
        treatment = f"The person counts as resident to the end of {observed_to}"
        latest = episodes[["entry", "exit"]].max(axis=None)
        if latest < first_day(month(observed_to)):
            treatment += (
                f", although no stay starts or ends after {np.datetime64(int(latest), 'D')}. If follow-up "
                "stopped then, observed_to hides deaths and must be earlier"
            )
        faults.note(episodes[unclosed], kind, treatment)
    else:
        end = episodes.groupby("site")["exit"].transform("max")
        remedy = "Add the date last seen, or set observed_to if all were followed to the end of that month."
        faults.note(episodes[unclosed], kind, "It ends on the site's last date of exit", remedy)
    return episodes.assign(exit=np.fmax(episodes["exit"].fillna(end), episodes["entry"]))


def under_five(episodes: pd.DataFrame) -> Episodes:
    """What of each episode comes before the fifth birthday."""
    episodes = episodes[episodes["entry"] < episodes["birth"] + FIFTH_BIRTHDAY]
    fifth_birthday = episodes["birth"] + FIFTH_BIRTHDAY
    return Episodes(
        child=pd.factorize(episodes["person"])[0],
        birth=episodes["birth"].to_numpy(),
        entry=episodes["entry"].to_numpy(),
        exit=np.minimum(episodes["exit"], fifth_birthday).to_numpy(),
        died=(episodes["died"] & (episodes["exit"] < fifth_birthday)).to_numpy(),
    )


def _check_layout(table: Table, layout: str) -> None:
    for other, (columns, _) in LAYOUTS.items():
        if other != layout and all(map(table.has, columns)) and not table.has(LAYOUTS[layout][0][0]):
            what = f"It holds {other}, but the settings name it as {layout}."
            raise InputError(table.problem(what, f"Put it under data.{other}."))


@cached
def read_records(
    file: InputFile, layout: str, reading: Reading, observed_to: str | None, sheet: str | None = None
) -> Records:
    columns, read = LAYOUTS[layout]
    table = read_table(file, sheet, expect=columns, reading=reading)
    _check_layout(table, layout)
    if not len(table):
        raise InputError(table.problem("It has no records.", "Add them below the header."))
    episodes, faults = read(table)
    episodes = _closed(episodes, faults, observed_to)
    faults.check()
    sites = {str(name): under_five(rows) for name, rows in episodes.groupby("site")}
    empty = [name for name, site in sites.items() if not len(site.child)]
    if empty or not sites:
        what = f"No child under five is ever resident{' at ' + some(empty) if any(empty) else ''}."
        raise InputError(table.problem(what, "Check the dates of birth and the names of the sites."))
    return Records(sites, len(table), faults.repairs, table.notices)
