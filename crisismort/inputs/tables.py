"""The one reader of users' tables: named, typed columns whose faults are reported by row."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from unicodedata import normalize

import numpy as np
import pandas as pd

from crisismort.inputs import cells, layout, spellings, workbook
from crisismort.inputs.files import InputFile
from crisismort.inputs.problems import InputError, Problem, Problems, counted, refuse, some
from crisismort.inputs.settings import Reading
from crisismort.inputs.text import fold

UNSTATED = Reading()
EVIDENCE_ROWS = 5000
Readings = Callable[[np.ndarray], dict[str, np.ndarray]]


class _Ambiguous(ValueError):
    """Its arguments are a value that can be read in two ways, and the remedy."""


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
    notices: tuple[Problem, ...] = ()  # what was passed over in finding the table
    tags: dict[str, str] = field(default_factory=dict)  # the column of each folded HXL tag
    separator: str = ""
    whole: pd.DataFrame | None = None  # the cells that these are some of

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
                raise self._stop(self.problem(f"{len(found)} columns are named {name}.", "Keep one."))
            if found:
                return found[0]
        tagged = (self.tags.get(fold(name)) for name in names)
        return next((column for column in tagged if column in self.columns), None)

    def has(self, name: str) -> bool:
        return self.find(name) is not None

    def require(self, *names: str) -> None:
        if absent := [name for name in names if not self.has(name)]:
            remedy = f"Add or rename it. The columns found are {some(self.columns, 15)}."
            raise self._stop(*(self.problem(f"There is no column {name}.", remedy) for name in absent))

    def where(self, keep: pd.Series) -> "Table":
        """Some of the rows, whose problems are still recorded with this table's."""
        return replace(self, cells=self.cells[keep], whole=self.cells if self.whole is None else self.whole)

    def problem(self, what: str, remedy: str = "", rows: Iterable[int] = ()) -> Problem:
        return Problem(what, remedy, self.file, self.sheet, tuple(int(row) for row in rows))

    def flag(self, faulty: pd.Series, what: str, remedy: str) -> None:
        """Record a problem with the rows where `faulty` is true, if there are any."""
        if faulty.any():
            self.problems.append(self.problem(what, remedy, faulty.index[faulty]))

    def check(self) -> None:
        self.problems.raise_any()

    def _stop(self, *problems: Problem) -> InputError:
        return InputError(*dict.fromkeys([*self.problems, *problems]))

    def _elsewhere(self, read: Readings) -> str | None:
        """The spelling that the file's other cells use, if all that show one agree."""
        shown = set()
        for _, column in (self.cells if self.whole is None else self.whole).head(EVIDENCE_ROWS).items():
            values = [v for v in column.unique() if isinstance(v, str) and not spellings.is_missing(v)]
            # A few values show whether a column is of this kind at all.
            if any(pd.notna(first).all() for first in read(np.array(values[:5], dtype=object)).values()):
                readings = read(np.array(values, dtype=object))
                if (best := spellings.better(readings)) and pd.notna(readings[best]).all():
                    shown.add(best)
        return shown.pop() if len(shown) == 1 else None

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
        except _Ambiguous as error:
            value, remedy = error.args
            rows = self.cells.index[(distinct == value)[codes]]
            what = f"{name} holds {value!r}, which can be read in two ways."
            raise self._stop(self.problem(what, remedy, rows)) from None
        blank = pd.isna(parsed)
        wrong = blank.copy()
        wrong[blank] = [not spellings.is_missing(value) for value in distinct[blank]]
        index = self.cells.index
        if wrong.any():
            shown = [repr(value[:60] if isinstance(value, str) else str(value)) for value in distinct[wrong]]
            formula = any(text[1] == "=" for text in shown)
            self.flag(
                pd.Series(wrong[codes], index),
                f"{name} holds {some(shown, 3)} where {kind} is expected.",
                "Save it from a spreadsheet, which calculates formulas."
                if formula
                else f"Write it like {example}.",
            )
        if required and blank.any():
            self.flag(pd.Series((blank & ~wrong)[codes], index), f"{name} is empty.", "Fill it in.")
        return pd.Series(parsed[codes], index, name=name)

    def text(self, name: str, *, required: bool = True) -> pd.Series:
        """Trimmed text. Unless `required`, the column may be absent and its cells empty."""

        def parse(values: np.ndarray) -> np.ndarray:
            return np.array([spellings.as_text(value) for value in values], dtype=object)

        return self._parse(name, required, parse, "text", "").astype("str")

    def categories(self, name: str, *, required: bool = True) -> pd.Series:
        """Text in which `North`, `NORTH` and `north.` are one, under the commonest of their spellings."""
        text = self.text(name, required=required)
        usual: dict[str, str] = {}
        spelt = {
            value: usual.setdefault(" ".join(normalize("NFKC", value).casefold().rstrip(".").split()), value)
            for value in text.value_counts().index
        }
        return text.map(spelt).astype("str")

    def _numbers(self, name: str, required: bool, whole: bool = False, people: bool = False) -> pd.Series:
        def mark(readings: dict[str, np.ndarray], values: np.ndarray) -> str:
            """The decimal mark of a column such as 1,234, which reads equally well with either."""
            dotted = "." in values[0]
            decimal, grouping = (".", ",") if dotted else (",", ".")
            settled = self._elsewhere(spellings.number_readings)
            if people and dotted and settled != "," and np.nanmax(readings["."]) < 1000:
                settled = self.reading.decimal  # a hamlet of 212.3 people is never taken for granted
            elif not settled and dotted and self.separator != ";":
                settled = "." if self.separator == "," else self.reading.decimal or "."
            elif not settled:
                fractions = (readings[decimal] % 1 > 0).any()
                settled = grouping if (whole or people) and fractions else None
                settled = settled if whole and settled else self.reading.decimal or settled
            if not settled:
                raise _Ambiguous(values[0], "Set reading.decimal to '.' or ','.")
            return settled

        def parse(values: np.ndarray) -> np.ndarray:
            readings = spellings.number_readings(values)
            best, doubtful = spellings.better(readings), values[spellings.disputed(readings)]
            return readings[best or (mark(readings, doubtful) if len(doubtful) else ".")]

        column = self._cells(name, required)
        if column.dtype.kind in "fiu" and np.isfinite(stored := column.astype(float)).all():
            return stored.rename(name)
        return self._parse(name, required, parse, "a number", "1234.5")

    def numbers(
        self,
        name: str,
        *,
        required: bool = True,
        least: float = -np.inf,
        most: float = np.inf,
        whole: bool = False,
    ) -> pd.Series:
        values = self._numbers(name, required, whole=whole)
        self.flag(values < least, f"{name} is below {least:g}.", "Correct it.")
        self.flag(values > most, f"{name} is above {most:g}.", "Correct it.")
        if whole:
            self.flag(values % 1 > 0, f"{name} is not a whole number.", "Correct it.")
        return values

    def people(self, name: str, *, required: bool = True, least: float = 0) -> pd.Series:
        """Numbers of people, which need not be whole. But 212.300 may be thousands, so it is not guessed."""
        values = self._numbers(name, required, people=True)
        self.flag(values < least, f"{name} is below {least:g}.", "Correct it.")
        return values

    def _dates(self, name: str, required: bool, monthly: bool) -> pd.Series:
        def parse(values: np.ndarray) -> np.ndarray:
            readings = spellings.date_readings(values)
            if self.reading.dates:
                return readings[self.reading.dates]
            remedy = "Set reading.dates to day-first or month-first"
            if unclear := next(filter(spellings.may_begin_with_year, values), None):
                raise _Ambiguous(unclear, f"{remedy}, or write the year in full.")
            order, doubtful = spellings.better(readings), values[spellings.disputed(readings)]
            if order or not len(doubtful):
                return readings[order or "day-first"]
            order = self._elsewhere(spellings.date_readings)
            if monthly and not order and len(doubtful) > 2:  # a spreadsheet writes a month as its first day
                days = {way: pd.DatetimeIndex(dates).dropna().day for way, dates in readings.items()}
                order = next((way for way in days if (days[way] == 1).all()), None)
            if not order:
                raise _Ambiguous(doubtful[0], f"{remedy}.")
            return readings[order]

        example = "2017-03" if monthly else "2017-03-21"
        example += f", or correct reading.dates ({self.reading.dates})" if self.reading.dates else ""
        return self._parse(name, required, parse, "a date", example)

    def dates(self, name: str, *, required: bool = True) -> pd.Series:
        return self._dates(name, required, monthly=False)

    def months(self, name: str, *, required: bool = True) -> pd.Series:
        return self._dates(name, required, monthly=True).dt.to_period("M")

    def month_numbers(self, name: str, *, required: bool = True) -> pd.Series:
        """Months of the year, from their numbers or names."""

        def parse(values: np.ndarray) -> np.ndarray:
            numbers = np.array([spellings.month_number(value) for value in values], dtype=float)
            return np.where(np.isin(numbers, range(1, 13)), numbers, np.nan)

        return self._parse(name, required, parse, "a month of the year", "3 or March")

    def flags(self, name: str, *, required: bool = True) -> pd.Series:
        """Yes or no, as booleans; an empty cell is no."""
        meanings = dict.fromkeys(spellings.YES, 1.0) | dict.fromkeys(spellings.NO, 0.0)

        def parse(values: np.ndarray) -> np.ndarray:
            return np.array([meanings.get(spellings.as_word(v), np.nan) for v in values])

        return self._parse(name, required, parse, "yes or no", "Y or N") == 1


def table_from_cells(
    grid: pd.DataFrame, file: str, sheet: str = "", expect: Sequence[str] = (), reading: Reading = UNSTATED
) -> Table:
    """Find the header below any titles, and leave out empty rows, HXL tags, totals and footnotes."""
    separator, grid = grid.attrs.get("separator", ""), layout.without_empty_rows(grid)
    if grid.empty:
        raise refuse("It is empty.", "Add a header row and the data.", file, sheet)
    at, _ = layout.find_header(grid, expect)
    header, body = layout.texts(grid.iloc[at].to_numpy()), grid.iloc[at + 1 :]
    body.attrs = {}
    tags = layout.hxl_tags(body.iloc[0].to_numpy()) if len(body) else None
    body, notices = body.iloc[1 if tags else 0 :], []
    named = np.flatnonzero([bool(name) for name in header])
    if not len(named):
        raise refuse("Its columns have no names.", "Add a header row.", file, sheet)

    def note(rows: pd.Index, what: str, remedy: str = "") -> Problem:
        return Problem(what, remedy, file, sheet, tuple(rows.tolist()))

    if footer := layout.footer_length(body):
        what = f"{counted(footer, 'row of totals or notes is', 'rows of totals or notes are')} left out."
        notices.append(note(body.index[-footer:], what))
        body = body.iloc[:-footer]
    # R and pandas write row numbers in a first column without a name.
    unnamed = [column for column, name in enumerate(header) if not name and column > 0]
    beyond = layout.without_empty_rows(body.iloc[:, [c for c in unnamed if c > named[-1]]]).index
    if separator and len(beyond):
        what = "There are more cells than the header has names, so values may lie in the wrong columns."
        raise InputError(
            note(beyond, what, f"Put quotes around any cell that holds {separator!r}, or name the column.")
        )
    if len(stray := layout.without_empty_rows(body.iloc[:, unnamed]).index):
        notices.append(note(stray, "Cells in columns without a name are left out.", "Name any that matter."))
    body = layout.without_empty_rows(body.iloc[:, named]).set_axis([header[c] for c in named], axis=1)
    folded = [fold(tag) for tag in tags or ()]
    by_tag = {tag: header[c] for c, tag in enumerate(folded) if tag and folded.count(tag) == 1}
    return Table(body, file, sheet, reading, notices=tuple(notices), tags=by_tag, separator=separator)


def table_from_workbook(
    book: workbook.Workbook, sheet: str | None, expect: Sequence[str], reading: Reading
) -> Table:
    """Without a `sheet`, the first that has the most expected columns, wherever a licence or notes lie."""
    if sheet:
        return table_from_cells(book.cells(sheet), book.file, sheet, expect, reading)
    grids = {name: layout.without_empty_rows(book.cells(name)) for name in book.visible or book.names}
    merit = {
        name: (layout.find_header(grid, expect)[1], min(grid.shape) > 1)
        for name, grid in grids.items()
        if not grid.empty
    }
    if not merit:
        raise refuse("It is empty.", "Add a header row and the data.", book.file)
    first, *others = (name for name in merit if merit[name] == max(merit.values()))
    table = table_from_cells(grids[first], book.file, first, expect, reading)
    if others:
        what = f"This sheet is read, and not {some(others)}."
        table.notices += (table.problem(what, f"To choose another, write {book.file}#{others[0]}."),)
    return table


@lru_cache(maxsize=5)
def open_workbook(file: InputFile) -> workbook.Workbook | None:
    with file.path.open("rb") as stream:
        start = stream.read(4)
    return workbook.Workbook(file.read(), file.name) if workbook.is_workbook(start) else None


def split_reference(reference: str) -> tuple[str, str | None]:
    """The file and the sheet in `file.xlsx#sheet`."""
    file, mark, sheet = reference.rpartition("#")
    return (file, sheet) if mark and file.lower().endswith(workbook.SUFFIXES) else (reference, None)


def read_table(
    file: InputFile, sheet: str | None = None, *, expect: Sequence[str] = (), reading: Reading = UNSTATED
) -> Table:
    """A CSV, a sheet or an R data frame. `expect` names likely columns, which help to find the header."""
    if file.path.suffix.lower() in cells.R_DATA:
        frame = cells.r_frame(file.path, sheet)
        file.verify()
        return Table(frame, file.name, reading=reading)
    if book := open_workbook(file):
        return table_from_workbook(book, sheet, expect, reading)
    if sheet and file.path.suffix.lower() in workbook.SUFFIXES:
        raise refuse(f"It is not a workbook, so has no sheet {sheet}.", "Save it again as one.", file.name)
    grid = cells.text_cells(file.read(), file.name, reading.encoding)
    return table_from_cells(grid, file.name, "", expect, reading)
