"""Matching place names to the areas of an analysis, without guessing."""

from collections.abc import Iterable, Mapping

import pandas as pd
from rapidfuzz import fuzz, process

from crisismort.inputs.problems import some
from crisismort.inputs.tables import Table
from crisismort.inputs.text import fold

NEAR_MISS_SCORE = 75


def read_aliases(table: Table) -> dict[str, str]:
    """Other spellings (column `alias`) of the analysis's own names (column `name`)."""
    aliases, names = table.text("alias"), table.text("name")
    table.flag(
        names.groupby(aliases.map(fold)).transform("nunique") > 1,
        "One alias stands for several places.",
        "Keep one row for it.",
    )
    table.check()
    return dict(zip(aliases, names, strict=True))


class Places:
    """Known places. Case, accents and spacing are ignored unless `exact`, which also ignores aliases."""

    def __init__(self, names: Iterable[str], aliases: Mapping[str, str] | None = None, exact: bool = False):
        self.names = list(dict.fromkeys(names))
        self._known = set(self.names)
        self._folded: dict[str, str] = {}
        if not exact:
            folded = pd.Series(self.names, index=[fold(name) for name in self.names])
            own = folded[~folded.index.duplicated(keep=False)].to_dict()
            other = {
                fold(alias): own[fold(name)] for alias, name in (aliases or {}).items() if fold(name) in own
            }
            self._folded = other | own

    def get(self, name: str) -> str | None:
        return name if name in self._known else self._folded.get(fold(name))

    def match(self, names: pd.Series) -> pd.Series:
        """The known name of each, missing where there is none."""
        return names.map({name: self.get(name) for name in names.dropna().unique()}).astype("str")

    def describe_unknown(self, names: Iterable[str]) -> str:
        """Unmatched names, each with the known one that it resembles."""

        def suggest(name: str) -> str:
            near = process.extractOne(
                name, self.names, scorer=fuzz.ratio, processor=fold, score_cutoff=NEAR_MISS_SCORE
            )
            return f"{name} (perhaps {near[0]})" if near else name

        return some(map(suggest, sorted(set(names))), 10)
