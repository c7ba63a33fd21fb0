"""The time axis: evenly spaced periods, including those for which the table has no row."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from crisismort.inputs.problems import InputError, refuse
from crisismort.inputs.settings import SETTINGS_FILE
from crisismort.inputs.spellings import is_missing
from crisismort.inputs.tables import Table

DAYS = {"day": 1.0, "week": 7.0, "month": 365.25 / 12, "quarter": 365.25 / 4, "year": 365.25}
YEARS = (1500, 2200)
SPREADSHEET_DATES = (20_000, 60_000)  # day numbers, from 1954 to 2064
WEEKDAYS = ("MON", "TUE", "WED", "THU", "FRI", "SAT", "SUN")


@dataclass(frozen=True)
class Periods:
    labels: tuple[str, ...]
    unit: str
    onset: int  # the position of the crisis's first period
    starts: tuple[pd.Timestamp, ...] = ()  # empty for periods that are only numbered

    @property
    def post(self) -> np.ndarray:
        return np.arange(len(self.labels)) >= self.onset

    @property
    def days(self) -> np.ndarray:
        """Each period's length."""
        if not self.starts or self.unit in ("day", "week"):
            return np.full(len(self.labels), DAYS[self.unit])
        spans = pd.DatetimeIndex(self.starts).to_period(self.unit[0].upper())
        return np.asarray((spans.end_time - spans.start_time).days + 1, dtype=float)

    @property
    def on_axis(self) -> dict[str, int | pd.Timestamp]:
        """Where a chart puts each label."""
        if self.starts and self.unit != "year":
            return dict(zip(self.labels, self.starts, strict=True))
        return {label: int(label) for label in self.labels}

    @property
    def crisis_on_axis(self) -> list[int | pd.Timestamp]:
        return [self.on_axis[self.labels[at]] for at in (self.onset, -1)]

    @property
    def crisis_in_words(self) -> str:
        ends = dict.fromkeys((self.onset, len(self.labels) - 1))
        if self.starts and self.unit == "month":
            return " to ".join(f"{self.starts[at]:%B %Y}" for at in ends)
        span = " to ".join(self.labels[at] for at in ends)
        return span if self.starts else f"{self.unit}{'s' * (len(ends) - 1)} {span}"


def _unit_of(dates: pd.Series) -> str:
    distinct = pd.DatetimeIndex(dates.unique()).sort_values()
    days, months = (distinct[1:] - distinct[:-1]).days, np.diff(distinct.year * 12 + distinct.month)
    if not len(days) or days.min() >= 28:
        return "year" if not (months % 12).any() else "quarter" if not (months % 3).any() else "month"
    return "day" if np.any(days % 7) else "week"


def _dates(table: Table, texts: pd.Series, unit: str | None) -> pd.Series | None:
    """The time column as dates, or nothing where it only numbers the periods."""
    if texts.str.fullmatch(r"\d{4}[- ]?[Qq][1-4]").all():
        return pd.Series(pd.PeriodIndex(texts.str.replace(" ", ""), freq="Q").start_time, texts.index)
    if texts.str.fullmatch(r"(1[5-9]|2[01])\d\d(0[1-9]|1[0-2])").all():
        return pd.to_datetime(texts, format="%Y%m")
    if texts.str.fullmatch(r"[-+−]?\d{1,5}([.,]\d+)?").mean() < 0.5:
        return table.dates("time")
    numbers = table.numbers("time", whole=True)
    table.check()
    if numbers.between(*YEARS).all() and unit in (None, "year"):
        return pd.to_datetime(numbers.astype(int).astype(str), format="%Y")
    return table.dates("time") if numbers.between(*SPREADSHEET_DATES).all() else None


def read_periods(table: Table, onset: str, unit: str | None) -> tuple[Periods, pd.Series]:
    """The periods, and each row's position among them."""
    texts = table.text("time")
    table.flag(texts.notna() & texts.map(is_missing), "time is empty.", "Fill it in.")
    table.check()
    dates = _dates(table, texts, unit)
    table.check()
    start: int | None = None
    if dates is None:
        unit, steps = unit or "month", table.numbers("time").astype(int)
        start = int(float(onset)) if re.fullmatch(r"-?\d+(\.0*)?", onset) else None
    else:
        unit = unit or _unit_of(dates)
        frequency = f"W-{WEEKDAYS[dates.min().weekday() - 1]}" if unit == "week" else unit[0].upper()
        steps = dates.dt.to_period(frequency).astype("int64")
        if dates.nunique() > steps.nunique():
            what = f"time has several dates within one {unit}."
            raise InputError(table.problem(what, "Write each period in one way, or correct time_unit."))
        written = re.sub(r"^(\d{4})(\d\d)$", r"\1-\2", onset)
        if re.fullmatch(r"\d{4}(-\d\d?(-\d\d?)?|-?[Qq][1-4])?", written):
            try:
                start = pd.Period(written).asfreq(frequency, "start").ordinal
            except ValueError:
                start = None
    first, last = int(steps.min()), int(steps.max())
    if first == last:
        raise InputError(table.problem("It covers one period.", "Add periods from before and after onset."))
    if (stride := np.gcd.reduce(np.diff(np.unique(steps)))) > 1:
        what = f"The times are {stride} {unit}s apart, so the {unit}s between them would be taken as gaps."
        remedy = "Number the periods 1, 2, 3, and give the exposure as person-time with exposure_unit."
        raise InputError(table.problem(what, remedy))
    if 2 * steps.nunique() <= last - first:
        what = f"Only {steps.nunique()} of the {last - first + 1:,} {unit}s that it spans have rows."
        remedy = "Look for a mistyped time, or number the periods 1, 2, 3 and set time_unit."
        ends = steps.index[steps == (first if steps.median() - first > last - steps.median() else last)]
        raise InputError(table.problem(what, remedy, ends))
    starts: tuple[pd.Timestamp, ...] = ()
    labels = tuple(str(step) for step in range(first, last + 1))
    if dates is not None:
        spans = pd.PeriodIndex.from_ordinals(range(first, last + 1), freq=frequency)
        starts = tuple(spans.start_time)
        labels = tuple(spans.start_time.strftime("%Y-%m-%d") if unit == "week" else spans.astype(str))
    if start is None or not first < start <= last:
        what = f"onset is {onset}, but the times in {table.file} run from {labels[0]} to {labels[-1]}."
        remedy = f"Give a time from {labels[1]} to {labels[-1]}: the model needs periods on both sides."
        raise refuse(what, remedy, SETTINGS_FILE)
    return Periods(labels, unit, start - first, starts), steps - first
