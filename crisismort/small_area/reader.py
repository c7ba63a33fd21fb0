"""Reading the place and time of a table's rows, and laying its values on the grid."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from crisismort.inputs.places import Places
from crisismort.inputs.problems import InputError, Problem
from crisismort.inputs.tables import Table
from crisismort.small_area.grid import Grid
from crisismort.small_area.settings import Areas

YEAR, MONTH, DATE, MONTH_NUMBER = ("y", "year"), ("m", "month"), ("date",), ("tm",)


def months_of(year: pd.Series, month_of_year: pd.Series) -> pd.Series:
    ordinals = ((year - 1970) * 12 + month_of_year - 1).fillna(0).astype("int64")
    months = pd.Series(pd.PeriodIndex.from_ordinals(ordinals, freq="M"), year.index)
    return months.where(year.notna() & month_of_year.notna())


@dataclass
class Reader:
    """Opens a crisis's tables, and keeps a notice of every row that finds no place."""

    open: Callable[..., Table]
    grid: Grid
    names: Areas
    aliases: Mapping[str, str]
    exact: bool
    notices: list[Problem] = field(default_factory=list)

    def place_column(self, table: Table, level: str = "admin2") -> str | None:
        others = ("stratum", "area") if level == "admin2" else ()
        return table.find(getattr(self.names, level), level, *others)

    def key_columns(self, table: Table) -> set[str]:
        times = (table.find(name) for name in (*YEAR, *MONTH, *DATE, *MONTH_NUMBER))
        return {c for c in (self.place_column(table), self.place_column(table, "admin1"), *times) if c}

    def places(
        self,
        table: Table,
        column: str | None = None,
        level: str = "admin2",
        also: tuple[str, ...] = (),
        matters: pd.Series | None = None,
    ) -> pd.Series:
        """Each row's area. Unknown ones are missing, and counted in a notice if the row `matters`."""
        written = table.text(column or self.place_column(table, level) or getattr(self.names, level))
        known = Places([*self.grid.areas[level], *also], self.aliases, self.exact)
        matched = known.match(written)
        lost = matched.isna() & written.notna() & (True if matters is None else matters)
        if lost.any():
            self.notices.append(
                table.problem(
                    f"{lost.sum():,} of {len(table):,} rows name no known {getattr(self.names, level)}, "
                    f"and are left out: {known.describe_unknown(written[lost])}.",
                    "If these are other spellings, list them in the file of aliases.",
                    lost.index[lost],
                )
            )
        return matched

    def times(self, table: Table) -> pd.DataFrame:
        """Whichever of `month`, `year` and `month_of_year` the table gives, as one column, or none."""
        year, month, number = table.find(*YEAR), table.find(*MONTH), table.find(*MONTH_NUMBER)
        years = table.numbers(year, least=1000, most=3000, whole=True) if year else None
        if month and (year or table.text(month, required=False).dropna().str.len().max() <= 2):
            of_year = table.numbers(month, least=1, most=12, whole=True)
            return (
                of_year.to_frame("month_of_year")
                if years is None
                else months_of(years, of_year).to_frame("month")
            )
        if dated := month or table.find(*DATE):
            return table.months(dated).to_frame("month")
        if number:
            first = self.grid.months[0]
            counted = table.numbers(number, whole=True)
            return months_of(counted * 0 + first.year, counted + first.month - 1).to_frame("month")
        return pd.DataFrame(index=table.cells.index) if years is None else years.to_frame("year")

    def months(self, table: Table) -> pd.Series:
        times = self.times(table)
        if "month" not in times:
            raise InputError(table.problem("It has no months.", "Add a column month, written like 2017-03."))
        return times["month"]

    def keys(self, table: Table) -> pd.DataFrame:
        """The place and time of the rows that lie on the grid."""
        keys = self.times(table)
        on_grid = pd.Series(True, keys.index)
        if "month" in keys:
            on_grid = keys["month"].isin(self.grid.months)
        for level in ("admin2", "admin1"):
            if self.place_column(table, level):
                keys[level] = self.places(table, level=level, matters=on_grid)
                break
        if keys.columns.empty:
            remedy = f"Add a column {self.names.admin2}, {self.names.admin1} or month."
            raise InputError(table.problem("Its rows have neither a place nor a time.", remedy))
        return keys[on_grid].dropna()

    def lay(self, table: Table, keys: pd.DataFrame, values: pd.DataFrame) -> dict[str, np.ndarray]:
        """Each column of `values` as an array of areas × months. Rows that repeat each other count once."""
        by = list(keys.columns)
        rows = keys.join(values.dropna(how="all"), how="inner").drop_duplicates()
        table.flag(
            rows.duplicated(by, keep=False),
            "Several rows give different values for one place and time.",
            "Keep one of them, or say how to aggregate them.",
        )
        table.check()
        cells = self.grid.frame()
        cells = cells.assign(year=cells["month"].dt.year, month_of_year=cells["month"].dt.month)
        laid = cells[by].merge(rows, on=by, how="left")
        return {name: laid[name].to_numpy(copy=True).reshape(self.grid.shape) for name in values}
