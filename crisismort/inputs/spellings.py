"""Numbers and dates as people and spreadsheets write them."""

import datetime
import re

import numpy as np
import pandas as pd

MISSING = frozenset({"", "na", "n/a", "nan", "null", "#n/a", "-", "."})
EXCEL_EPOCH = pd.Timestamp("1899-12-30")
# Smaller numbers are more likely years, and larger ones dates without separators.
EXCEL_SERIALS = (3000, 80000)


class Ambiguous(ValueError):
    """Values that can be read in two ways. The arguments are one such value and the remedy."""


def as_text(value: object) -> str | None:
    if isinstance(value, str):
        return value.strip() or None
    if pd.isna(value):
        return None
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value)


def is_missing(value: object) -> bool:
    return (as_text(value) or "").lower() in MISSING


def _number(text: str, decimal: str) -> float:
    thousands = "." if decimal == "," else ","
    text = re.sub(r"[\s']", thousands, text.strip().replace("−", "-"))
    grouped = rf"[1-9]\d{{0,2}}(?:[{thousands}]\d{{3}})+"
    if not re.fullmatch(rf"[+-]?(?=.?\d)(?:{grouped}|\d*)(?:[{decimal}]\d*)?(?:[eE][+-]?\d+)?", text):
        return np.nan
    return float(text.replace(thousands, "").replace(decimal, "."))


def parse_numbers(values: np.ndarray, decimal: str | None) -> np.ndarray:
    """Floats, NaN where unreadable. One column has one decimal mark, which its values must settle."""
    plain = pd.to_numeric(pd.Series(values, dtype=object), errors="coerce").to_numpy(float, copy=True)
    written = np.array([isinstance(value, str) for value in values], dtype=bool)
    texts = values[written]
    if decimal != "," and all(is_missing(text) for text in values[written & np.isnan(plain)]):
        return plain
    point, comma = (np.array([_number(text, mark) for text in texts]) for mark in ".,")
    if decimal is None:
        read_by_point, read_by_comma = np.isfinite(point).sum(), np.isfinite(comma).sum()
        differ = np.isfinite(point) & np.isfinite(comma) & (point != comma)
        if read_by_point == read_by_comma and differ.any():
            raise Ambiguous(texts[differ][0], "Set reading.decimal to '.' or ','.")
        decimal = "." if read_by_point >= read_by_comma else ","
    plain[written] = point if decimal == "." else comma
    return plain


def _day(year: str, month: str, day: str) -> datetime.date | None:
    try:
        return datetime.date(int(year), int(month), int(day))
    except ValueError:
        return None


def _date(value: object, day_first: bool) -> datetime.date | None:
    if isinstance(value, datetime.date):
        return datetime.date(value.year, value.month, value.day)
    text = re.sub(r"[T ]+\d{1,2}:\d\d.*$", "", as_text(value) or "")
    if found := re.fullmatch(r"(\d{4})[-/.](\d{1,2})(?:[-/.](\d{1,2}))?|(\d{4})(\d\d)(\d\d)", text):
        return _day(found[1] or found[4], found[2] or found[5], found[3] or found[6] or "1")
    if found := re.fullmatch(r"(\d{1,2})[-/.](\d{1,2})[-/.](\d{4})", text):
        return _day(found[3], found[2], found[1]) if day_first else _day(found[3], found[1], found[2])
    if re.fullmatch(r"\d{4,5}(\.\d+)?", text) and EXCEL_SERIALS[0] <= float(text) <= EXCEL_SERIALS[1]:
        return EXCEL_EPOCH.date() + datetime.timedelta(days=int(float(text)))
    words = re.sub(r"[-/.,\s]+", " ", text)
    for layout in ("%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%b %Y", "%B %Y", "%m %Y"):
        try:
            return datetime.datetime.strptime(words, layout).date()
        except ValueError:
            continue
    return None


def parse_dates(values: np.ndarray, order: str | None) -> np.ndarray:
    """Dates, NaT where unreadable. One column has one order of day and month."""

    def read(day_first: bool) -> np.ndarray:
        return np.array([_date(value, day_first) for value in values], dtype="datetime64[s]")

    if order:
        return read(order == "day-first")
    day_first, month_first = read(True), read(False)
    unread_by_day, unread_by_month = np.isnat(day_first).sum(), np.isnat(month_first).sum()
    differ = (day_first != month_first) & ~(np.isnat(day_first) & np.isnat(month_first))
    if unread_by_day == unread_by_month and differ.any():
        raise Ambiguous(values[differ][0], "Set reading.dates to day-first or month-first.")
    return day_first if unread_by_day <= unread_by_month else month_first
