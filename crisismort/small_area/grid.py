"""The areas and months of an analysis. Monthly quantities are arrays of areas × months."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from crisismort.inputs.months import month, month_range
from crisismort.inputs.places import Places
from crisismort.inputs.problems import refuse
from crisismort.inputs.settings import SETTINGS_FILE
from crisismort.inputs.tables import Table
from crisismort.inputs.text import fold
from crisismort.small_area.settings import Areas, Periods

Values = dict[str, np.ndarray]


@dataclass(frozen=True)
class Grid:
    areas: pd.DataFrame  # admin2, admin1 and any other groupings
    months: pd.PeriodIndex
    periods: Periods

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.areas), len(self.months)

    def between(self, start: str | None = None, end: str | None = None) -> np.ndarray:
        """Which months lie in a span, whose ends default to those of the analysis."""
        analysis = self.periods.analysis
        return (self.months >= (start or analysis.start)) & (self.months <= (end or analysis.end))

    def area_index(self, names: pd.Series) -> np.ndarray:
        return pd.Index(self.areas["admin2"]).get_indexer(names)

    def month_index(self, months: pd.Series) -> np.ndarray:
        return self.months.get_indexer(months)

    def members(self, places: list[str], levels: tuple[str, ...] = ("admin2", "admin1")) -> np.ndarray:
        """Which areas are, or lie in, the places that a setting names."""
        chosen = np.zeros(len(self.areas), dtype=bool)
        for place in places:
            found = [(level, name) for level in levels if (name := Places(self.areas[level]).get(place))]
            if not found:
                unknown = Places(self.areas[list(levels)].stack()).describe_unknown([place])
                raise refuse(f"The settings name an unknown place: {unknown}.", "Correct it.", SETTINGS_FILE)
            chosen |= (self.areas[found[0][0]] == found[0][1]).to_numpy()
        return chosen

    def frame(self, **quantities: np.ndarray) -> pd.DataFrame:
        """One row per area and month, in the order of a flattened array."""
        areas, months = self.shape
        cells = self.areas.iloc[np.arange(areas).repeat(months)].reset_index(drop=True)
        cells["month"] = self.months[np.tile(np.arange(months), areas)]
        return cells.assign(**{name: values.ravel() for name, values in quantities.items()})

    def add_up(self, areas: pd.Series, months: pd.Series, amounts: pd.Series) -> np.ndarray:
        """Totals per area and month. Rows off the grid add nothing."""
        row, column = self.area_index(areas), self.month_index(months)
        on_grid = (row >= 0) & (column >= 0)
        totals = np.zeros(self.shape)
        np.add.at(totals, (row[on_grid], column[on_grid]), amounts.to_numpy()[on_grid])
        return totals


def read_grid(table: Table, names: Areas, periods: Periods, one_row_each: bool = True) -> Grid:
    admin1 = table.find(names.admin1, "admin1") or names.admin1
    admin2 = table.find(names.admin2, "admin2", "stratum") or names.admin2
    table.require(admin1, admin2)
    areas = pd.DataFrame({"admin2": table.text(admin2), "admin1": table.text(admin1)})
    if one_row_each:
        for column in table.columns:
            if column not in (admin1, admin2, "month"):
                areas[column] = table.text(column, required=False)
    else:
        areas = areas.drop_duplicates()
    table.flag(
        areas["admin2"].map(fold).duplicated(keep=False),
        f"Several rows name the same {names.admin2}.",
        "Keep one row for each, and give namesakes different names.",
    )
    if areas.empty:
        table.problems.append(table.problem("It lists no areas.", "Add one row for each."))
    table.check()
    first = month(periods.analysis.start) - 12 * periods.years_before
    last = month(periods.analysis.end) + 12 * periods.years_after
    return Grid(areas.sort_values("admin2", ignore_index=True), month_range(first, last), periods)
