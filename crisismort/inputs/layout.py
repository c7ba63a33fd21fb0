"""Where the table lies among a file's cells: below any titles, and above any totals and footnotes."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from crisismort.inputs.spellings import as_text
from crisismort.inputs.text import fold

HEADER_SEARCH_ROWS, FOOTER_ROWS = 30, 12
HXL_TAG = re.compile(r"#[a-z]\w*(\s*\+\w+)*", re.I)
NOTE = re.compile(r"(data )?(sources?|notes?|n\.?b\.?|remarques?|exported|generated|downloaded)\s*:", re.I)
TOTALS = {"total", "totals", "totaux", "grandtotal", "totalgeneral", "sum"}


def texts(cells: np.ndarray) -> list[str]:
    return [as_text(cell) or "" for cell in cells]


def without_empty_rows(grid: pd.DataFrame) -> pd.DataFrame:
    """A row of spaces is empty too."""
    empty = np.arange(len(grid))
    columns = grid.to_numpy().T if len(grid) < 10_000 else (column.to_numpy() for _, column in grid.items())
    for column in columns:
        empty = empty[[cell == "" or (isinstance(cell, str) and cell.isspace()) for cell in column[empty]]]
        if not len(empty):
            return grid
    return grid.drop(index=grid.index[empty])


def find_header(grid: pd.DataFrame, expect: Sequence[str]) -> tuple[int, int]:
    """The position of the row that names the columns, and how many expected names it holds."""
    top = [[text for text in texts(row) if text] for row in grid.head(HEADER_SEARCH_ROWS).to_numpy()]
    wanted, widest = {fold(name) for name in expect}, max(map(len, top))

    def likeness(at: int) -> tuple[bool, int, bool]:
        names = set(map(fold, top[at]))
        # A title, or a line such as "Region:, North", may hold an expected name too.
        wide, found = 2 * len(top[at]) > widest, len(wanted & names)
        tags = at > 0 and len(top[at - 1]) >= len(top[at]) and all(map(HXL_TAG.fullmatch, top[at]))
        return (wide or found > 1) and not tags, found, wide and len(names) == len(top[at])

    at = max(range(len(top)), key=likeness)
    return at, len(wanted & set(map(fold, top[at])))


def hxl_tags(row: np.ndarray) -> list[str] | None:
    """Each column's tag, if the row is one of HXL tags."""
    tags = texts(row)
    return tags if any(tags) and all(HXL_TAG.fullmatch(tag) for tag in tags if tag) else None


def footer_length(body: pd.DataFrame) -> int:
    """How many of the last rows are totals or notes. `body` has no empty rows, but keeps row numbers."""
    tail = body.tail(FOOTER_ROWS + 1)
    length, apart = 0, np.diff(tail.index) > 1
    for back in range(1, len(tail) if body.shape[1] > 1 else 0):
        row = texts(tail.iloc[-back].to_numpy())
        column = next((at for at, text in enumerate(row) if text), 0)
        first, alone = row[column], column == 0 and not any(row[1:])
        total = fold(first) in TOTALS and (body.iloc[:, column] == tail.iloc[-back, column]).sum() == 1
        if total or NOTE.match(first) or (alone and first.startswith(("*", "#", "©", "```"))):
            length = back
        elif not alone or first.count(" ") < 3:
            break
        elif apart[-back]:  # a sentence below an empty row
            length = back
    return length
