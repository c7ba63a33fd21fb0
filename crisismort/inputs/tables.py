"""The one reader of users' tables: named, typed columns whose faults are reported by row."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from crisismort.inputs import cells, spellings
from crisismort.inputs.files import InputFile
from crisismort.inputs.problems import InputError, Problem, Problems, some
from crisismort.inputs.settings import Reading
from crisismort.inputs.text import fold

HEADER_SEARCH_ROWS = 20
UNSTATED = Reading()


@dataclass(eq=False)
class Table:
    """Rows indexed by their number in the file. Column names match whatever their case and spacing.

    Reading a column records what is wrong with it; `check()` then raises everything at once.
    """

    cells: pd.DataFrame
    file: str
    sheet: str = ""
    reading: Reading = UNSTATED
    problems: Problems = field(default_factory=Problems)

    def __len__(self) -> int:
        return len(self.cells)

    @property
    def columns(self) -> list[str]:
        return list(self.cells.columns)

    def find(self, *names: str) -> str | None:
        """The column that the first present of `names` stands for."""
        for name in names:
            found = [c for c in self.columns if c == name] or [
                c for c in self.columns if fold(c) == fold(name)
            ]
            if len(found) > 1:
                raise InputError(self.problem(f"{len(found)} columns are named {name}.", "Keep one."))
            if found:
                return found[0]
        return None

    def has(self, name: str) -> bool:
        return self.find(name) is not None

    def require(self, *names: str) -> None:
        if absent := [name for name in names if not self.has(name)]:
            remedy = f"Add or rename it. The columns found are {some(self.columns, 15)}."
            raise InputError(*(self.problem(f"There is no column {name}.", remedy) for name in absent))

    def where(self, keep: pd.Series) -> "Table":
        """Some of the rows, whose problems are still recorded with this table's."""
        return replace(self, cells=self.cells[keep])

    def problem(self, what: str, remedy: str = "", rows: Iterable[int] = ()) -> Problem:
        return Problem(what, remedy, self.file, self.sheet, tuple(int(row) for row in rows))

    def flag(self, faulty: pd.Series, what: str, remedy: str) -> None:
        """Record a problem with the rows where `faulty` is true, if there are any."""
        if faulty.any():
            self.problems.append(self.problem(what, remedy, faulty.index[faulty]))

    def check(self) -> None:
        self.problems.raise_any()

    def _cells(self, name: str, required: bool) -> pd.Series:
        if required:
            self.require(name)
        column = self.find(name)
        return self.cells[column] if column else pd.Series("", index=self.cells.index, dtype=object)

    def _parse(
        self, name: str, required: bool, parse: Callable[[np.ndarray], np.ndarray], kind: str, example: str
    ) -> pd.Series:
        # Columns repeat their values, so each distinct one is parsed once.
        codes, distinct = pd.factorize(self._cells(name, required), use_na_sentinel=False)
        distinct = np.asarray(distinct, dtype=object)
        try:
            parsed = parse(distinct)
        except spellings.Ambiguous as error:
            value, remedy = error.args
            rows = self.cells.index[(distinct == value)[codes]]
            what = f"{name} holds {value!r}, which can be read in two ways."
            raise InputError(self.problem(what, remedy, rows)) from None
        blank = pd.isna(parsed)
        wrong = blank.copy()
        wrong[blank] = [not spellings.is_missing(value) for value in distinct[blank]]
        index = self.cells.index
        self.flag(
            pd.Series(wrong[codes], index),
            f"{name} holds {some(map(repr, distinct[wrong]), 3)} where {kind} is expected.",
            f"Write it like {example}.",
        )
        if required:
            self.flag(pd.Series((blank & ~wrong)[codes], index), f"{name} is empty.", "Fill it in.")
        return pd.Series(parsed[codes], index, name=name)

    def text(self, name: str, *, required: bool = True) -> pd.Series:
        """Trimmed text. Unless `required`, the column may be absent and its cells empty."""

        def parse(values: np.ndarray) -> np.ndarray:
            return np.array([spellings.as_text(value) for value in values], dtype=object)

        return self._parse(name, required, parse, "text", "").astype("str")

    def numbers(
        self,
        name: str,
        *,
        required: bool = True,
        least: float = -np.inf,
        most: float = np.inf,
        whole: bool = False,
    ) -> pd.Series:
        def parse(values: np.ndarray) -> np.ndarray:
            parsed = spellings.parse_numbers(values, self.reading.decimal)
            return np.where(np.isfinite(parsed), parsed, np.nan)

        values = self._parse(name, required, parse, "a number", "1234.5")
        self.flag(values < least, f"{name} is below {least:g}.", "Correct it.")
        self.flag(values > most, f"{name} is above {most:g}.", "Correct it.")
        if whole:
            self.flag(values % 1 > 0, f"{name} is not a whole number.", "Correct it.")
        return values

    def people(self, name: str, *, required: bool = True) -> pd.Series:
        """Numbers of people, which need not be whole. But 212.300 may be thousands, so it is not guessed."""
        values = self.numbers(name, required=required, least=0)
        dotted = [
            cell.strip() for cell in self._cells(name, required) if isinstance(cell, str) and "." in cell
        ]
        grouped = dotted and all(re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", cell) for cell in dotted)
        if grouped and self.reading.decimal is None and values.max() < 1000:
            what = f"{name} holds {dotted[0]!r}, which can be read in two ways."
            self.problems.append(self.problem(what, "Set reading.decimal to '.' or ','."))
        return values

    def dates(self, name: str, *, required: bool = True) -> pd.Series:
        def parse(values: np.ndarray) -> np.ndarray:
            return spellings.parse_dates(values, self.reading.dates)

        return self._parse(name, required, parse, "a date", "2017-03-21")

    def months(self, name: str, *, required: bool = True) -> pd.Series:
        return self.dates(name, required=required).dt.to_period("M")

    def flags(self, name: str, *, required: bool = True) -> pd.Series:
        """Yes or no, as booleans; an empty cell is no."""
        meanings = dict.fromkeys(("y", "yes", "true", "t", "1", "1.0", "o", "oui"), 1.0)
        meanings |= dict.fromkeys(("n", "no", "false", "f", "0", "0.0", "non"), 0.0)

        def parse(values: np.ndarray) -> np.ndarray:
            return np.array([meanings.get((spellings.as_text(v) or "").lower(), np.nan) for v in values])

        return self._parse(name, required, parse, "yes or no", "Y or N") == 1


def table_from_cells(
    grid: pd.DataFrame, file: str, sheet: str = "", expect: Sequence[str] = (), reading: Reading = UNSTATED
) -> Table:
    """Find the header, below any title rows, and leave out empty rows and a row of HXL tags."""
    filled = grid.to_numpy() != ""
    if filled.size:
        filled[:, 0] &= [not str(cell).isspace() for cell in grid.iloc[:, 0]]  # a line of spaces is empty
    grid = grid[filled.any(axis=1)]
    if grid.empty:
        raise InputError(Problem("It is empty.", "Add a header row and the data.", file, sheet))
    top = [
        [spellings.as_text(cell) or "" for cell in row] for row in grid.head(HEADER_SEARCH_ROWS).to_numpy()
    ]
    wanted, widest = {fold(name) for name in expect}, max(sum(map(bool, row)) for row in top)

    def likeness(at: int) -> tuple[int, bool]:
        return len(wanted & {fold(cell) for cell in top[at]}), 2 * sum(map(bool, top[at])) > widest

    at = max(range(len(top)), key=likeness)
    below = [cell for row in top[at + 1 : at + 2] for cell in row if cell]
    tagged = bool(below) and all(cell[0] == "#" and cell[1:2].islower() for cell in below)
    named = np.array([bool(name) for name in top[at]])
    body = grid.iloc[at + 1 + tagged :, named].set_axis([name for name in top[at] if name], axis=1)
    return Table(body, file, sheet, reading)


def read_table(
    file: InputFile, sheet: str | None = None, *, expect: Sequence[str] = (), reading: Reading = UNSTATED
) -> Table:
    """A CSV, a sheet or an R data frame. `expect` names likely columns, which help to find the header."""
    suffix = file.path.suffix.lower()
    if suffix in cells.R_DATA:
        return Table(cells.r_frame(file.path, sheet), file.name, reading=reading)
    if suffix in cells.SPREADSHEETS:
        sheet = sheet or cells.sheet_names(file)[0]
        return table_from_cells(cells.sheet_cells(file, sheet), file.name, sheet, expect, reading)
    grid = cells.text_cells(file.path.read_bytes(), file.name, reading.encoding)
    return table_from_cells(grid, file.name, "", expect, reading)
