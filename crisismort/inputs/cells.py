"""The cells of a CSV, spreadsheet or R data file, before any of them has a meaning."""

import csv
import io
import re
import warnings
from functools import lru_cache
from pathlib import Path

import pandas as pd
from python_calamine import CalamineError, CalamineWorkbook

from crisismort.inputs.files import InputFile
from crisismort.inputs.problems import refuse, some
from crisismort.inputs.text import decode, fold

SPREADSHEETS = {".xlsx", ".xlsm", ".xls", ".xlsb", ".ods"}
R_DATA = {".rds", ".rda", ".rdata"}
SEPARATORS = ",;\t|"


def _separator(lines: list[str]) -> str:
    """The separator that splits the most lines into the same number of cells."""

    def agreement(separator: str) -> tuple[int, int]:
        widths = [len(row) for row in csv.reader(lines, delimiter=separator) if len(row) > 1]
        return max(((widths.count(width), width) for width in set(widths)), default=(0, 0))

    return max(SEPARATORS, key=agreement)


def text_cells(content: bytes, file: str, encoding: str | None = None) -> pd.DataFrame:
    """Delimited text as strings, indexed by row number from 1."""
    text = decode(content, file, encoding).replace("\r\n", "\n").replace("\r", "\n")
    if not text.strip() or "\0" in text:
        raise refuse("It holds no readable table.", "Export it again as CSV or Excel.", file)
    try:
        declared = re.match(r"sep=(.)\n", text)
        separator = declared[1] if declared else _separator(text.split("\n", 50)[:50])
        width = max(line.count(separator) for line in text.split("\n")) + 1
        cells = pd.read_csv(
            io.StringIO(separator * (width - 1) + " \n" + text),  # the first line sets the width
            sep=separator,
            header=None,
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
        )
    except (csv.Error, pd.errors.ParserError) as error:
        raise refuse(f"It is not a valid table: {error}".strip(), "Check its quotes.", file) from error
    return cells.iloc[2 if declared else 1 :]


@lru_cache(maxsize=4)
def _workbook(file: InputFile) -> CalamineWorkbook:
    try:
        return CalamineWorkbook.from_filelike(io.BytesIO(file.path.read_bytes()))
    except CalamineError as error:
        raise refuse(f"It is not a readable workbook ({error}).", "Save it again.", file.name) from error


def sheet_names(file: InputFile) -> list[str]:
    return list(_workbook(file).sheet_names)


def sheet_cells(file: InputFile, sheet: str) -> pd.DataFrame:
    """One sheet's cells with their own types, indexed by row number from 1."""
    names = sheet_names(file)
    found = [name for name in names if name == sheet] or [n for n in names if fold(n) == fold(sheet)]
    if not found:
        raise refuse(f"It has no sheet {sheet}.", f"Its sheets are {some(names, 20)}.", file.name)
    try:
        rows = _workbook(file).get_sheet_by_name(found[0]).to_python(skip_empty_area=False)
    except CalamineError as error:
        raise refuse(f"It cannot be read ({error}).", "Save it again.", file.name, sheet) from error
    return pd.DataFrame(rows, index=range(1, len(rows) + 1), dtype=object)


def r_frame(path: Path, name: str | None = None) -> pd.DataFrame:
    """The data frame in an R data file; `name` chooses among several."""
    import pyreadr

    try:
        try:
            objects = dict(pyreadr.read_r(path))
        except (pyreadr.LibrdataError, UnicodeDecodeError):
            import rdata  # slower, but it reads text that R stored in Latin-1

            with warnings.catch_warnings(action="ignore"):
                read = rdata.read_rds if path.suffix.lower() == ".rds" else rdata.read_rda
                content = read(path, default_encoding="latin1")
            objects = content if isinstance(content, dict) else {None: content}
    except Exception as error:  # both parsers raise whatever a damaged file leads them to
        raise refuse("It is not a readable R data file.", "Save it again, or as CSV.", path.name) from error
    frames = {key: value for key, value in objects.items() if isinstance(value, pd.DataFrame)}
    if name not in frames and len(frames) != 1:
        raise refuse(f"It holds {len(frames)} data frames.", "Save the one to use by itself.", path.name)
    frame = frames[name] if name in frames else next(iter(frames.values()))
    return frame.rename(columns=str).set_axis(range(1, len(frame) + 1))
