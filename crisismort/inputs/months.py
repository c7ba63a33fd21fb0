"""Calendar months: `2017-03` in settings and results, `pandas.Period` in between."""

import datetime
import re
from typing import Annotated

import pandas as pd
from pydantic import BeforeValidator


def _as_month(value: object) -> str:
    if isinstance(value, datetime.date):
        return f"{value.year:04d}-{value.month:02d}"
    found = re.fullmatch(r"(\d{4})-(\d{1,2})(-\d{1,2})?", str(value).strip())
    if not found or not 1 <= int(found[2]) <= 12:
        raise ValueError("write the month as YYYY-MM, such as 2017-03")
    return f"{found[1]}-{int(found[2]):02d}"


Month = Annotated[str, BeforeValidator(_as_month)]


def month(text: str) -> pd.Period:
    return pd.Period(text, freq="M")


def month_range(first: str | pd.Period, last: str | pd.Period) -> pd.PeriodIndex:
    return pd.period_range(first, last, freq="M", name="month")
