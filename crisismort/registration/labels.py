"""Ordering causes and ages by what they mean. The priors and the age penalty depend on the order."""

import re
from collections.abc import Iterable
from itertools import pairwise

import pandas as pd

from crisismort.inputs.problems import refuse, some
from crisismort.inputs.settings import SETTINGS_FILE
from crisismort.inputs.text import fold

VIOLENT = r"trauma|violen|injur|homicid|external|conflict|combat|killed|^war(?!d)|blessure"
NEGATED = r"^(non|not|no|un|a(?=trauma))|other|except|exclud|without|indirect"
AGE_WORDS = {
    0.0: "neonate neonates neonatal newborn",
    0.1: "infant infants",
    1.0: "child children young",
    12.0: "adolescent adolescents youth",
    18.0: "adult adults",
    45.0: "middle middleaged",
    60.0: "old older elderly senior seniors olderadult olderadults",
}
YEARS_IN = {"d": 1 / 365.25, "w": 7 / 365.25, "m": 1 / 12}
MONTH_NAMES = r"jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec|\d[-/.]\d+[-/.]\d"


def natural_order(labels: Iterable[str]) -> list[str]:
    """For labels whose order has no effect. Numbers within them count as numbers."""

    def key(label: str) -> list[str | int]:
        return [int(part) if at % 2 else fold(part) for at, part in enumerate(re.split(r"(\d+)", label))]

    return sorted(sorted(labels), key=key)


def age_labels(starts: list[int]) -> list[str]:
    return [*(f"{start}-{end - 1}" for start, end in pairwise(starts)), f"{starts[-1]}+"]


def _as_declared(found: list[str], declared: list[str], setting: str) -> list[str]:
    spelt = {label.casefold(): label for label in found}
    if sorted(label.casefold() for label in declared) != sorted(spelt):
        what = f"{setting} lists {some(declared, 20)}, but the table has {some(natural_order(found), 20)}."
        raise refuse(what, "List each of the table's labels once.", SETTINGS_FILE)
    return [spelt[label.casefold()] for label in declared]


def _youngest_age(label: str) -> float | None:
    text = label.casefold()
    number = re.search(r"\d+(?:\.\d+)?", text)
    if not number:
        return next((age for age, words in AGE_WORDS.items() if fold(text) in words.split()), None)
    if re.search(MONTH_NAMES, text):  # a spreadsheet has turned 5-14 into a date
        return None
    if re.search(r"<|≤|under|below|less|up to|moins|^u-?\d|^lt", text[: number.end()]) or re.search(
        r"(and|or) (under|below|less|younger)", text
    ):
        return 0.0
    unit = re.search(r"\d\s*([dwmy])(?:ays?|eeks?|onths?|ois|o|ears?|rs?)?\b", text)
    return float(number[0]) * YEARS_IN.get(unit[1] if unit else "", 1)


def order_ages(found: list[str], declared: list[str] | None, file: str) -> list[str]:
    if declared is not None:
        return _as_declared(found, declared, "ages")
    starts = {label: _youngest_age(label) for label in found}
    unclear = [label for label, age in starts.items() if age is None or list(starts.values()).count(age) > 1]
    if unclear and len(found) > 1:
        what = f"The age groups {some(unclear, 10)} cannot be put in order."
        raise refuse(what, "Write them like 5-14 and 65+, or list all, youngest first, under ages.", file)
    return sorted(found, key=lambda label: starts[label] or 0)


def order_causes(deaths: pd.Series, declared: list[str] | None, file: str) -> list[str]:
    """Violent deaths first, then their named opposite, then the rest by size. Numbers are their own order."""
    found = natural_order(deaths.index)
    if declared is not None:
        return _as_declared(found, declared, "causes")
    if len(found) == 1 or all(label.isdecimal() for label in found):
        return found
    about_violence = [label for label in found if re.search(VIOLENT, fold(label))]
    violent = [label for label in about_violence if not re.search(NEGATED, fold(label))]
    if len(violent) != 1:
        what = f"The labels do not tell which one of the causes {some(found, 10)} is violent deaths."
        raise refuse(what, "List all under causes: violent deaths first, then the main other cause.", file)
    return sorted(
        found, key=lambda label: (label not in violent, label not in about_violence, -deaths[label])
    )
