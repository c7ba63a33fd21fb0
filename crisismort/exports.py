"""Tables as CSV that a spreadsheet opens without running anything."""

import re

import pandas as pd

FORMULA = re.compile(r"\s*[=+\-@](?![\d.,]*%?$)")


def _as_text(value: object) -> object:
    return f"'{value}" if isinstance(value, str) and FORMULA.match(value) else value


def csv_text(table: pd.DataFrame) -> str:
    """Text that begins like a formula gets the leading apostrophe by which spreadsheets mark text."""
    table = table.copy()
    for at, kind in enumerate(table.dtypes):
        if kind.kind == "O" and not isinstance(kind, pd.PeriodDtype):
            column = table.iloc[:, at].astype(object)
            if any(_as_text(value) is not value for value in column.astype(str).unique()):
                table.isetitem(at, column.map(_as_text))
    return table.rename(columns=_as_text).to_csv(index=False, lineterminator="\n")
