"""A crisis's files as tidy tables, each read when first needed."""

from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

import pandas as pd

from crisismort.analysis import Analysis
from crisismort.cache import cached_folder
from crisismort.inputs.boundaries import read_boundaries
from crisismort.inputs.months import month_range
from crisismort.inputs.places import Places, read_aliases
from crisismort.inputs.problems import MissingData, Problem, refuse
from crisismort.inputs.tables import Table
from crisismort.survey_level import markets, population, predictors, printed
from crisismort.survey_level.camps import Camps, read_camps
from crisismort.survey_level.settings import TERMS_OF_TRADE, Predictor, SurveyLevelSettings
from crisismort.survey_level.simulate import write_famine
from crisismort.survey_level.strata import Geography, read_geography
from crisismort.survey_level.surveys import SUFFIX, read_surveys
from crisismort.survey_level.truth import read_truth

if TYPE_CHECKING:
    import geopandas

T = TypeVar("T")
# Months: more than the longest lag, recall period and running mean together.
LONGEST_LOOK_BACK = 72


class SurveyLevelData(Analysis[SurveyLevelSettings]):
    """The inputs, on which `SurveyLevelAnalysis` builds its steps."""

    @cached_property
    def _notices(self) -> list[Problem]:
        return []

    def _noted(self, result: tuple[T, list[Problem]]) -> T:
        self._notices.extend(result[1])
        return result[0]

    def _optional(self, reference: str | None, *expect: str) -> Table | None:
        return self._table(reference, expect=expect) if reference else None

    def _data_folder(self) -> Path:
        simulation = self.settings.simulation
        return cached_folder(write_famine, simulation) if simulation else self.folder

    @cached_property
    def _aliases(self) -> dict[str, str]:
        table = self._optional(self.settings.data.aliases, "alias", "name")
        return {} if table is None else read_aliases(table)

    @cached_property
    def geography(self) -> Geography:
        data, share = self.settings.data, self.settings.population.under5_share
        strata = self._table(data.strata, expect=("admin1", "population"))
        return read_geography(strata, self._optional(data.areas, "admin1", "zone"), self._aliases, share)

    @cached_property
    def months(self) -> pd.PeriodIndex:
        period = self.settings.period
        return month_range(self.settings.population.month or period.start, period.end)

    @cached_property
    def surveys(self) -> pd.DataFrame:
        settings = self.settings
        table = self._table(settings.data.surveys, expect=("survey_id", "month", "cdr"))
        households = self._optional(settings.data.households, "survey_id", "members")
        share = settings.population.under5_share
        return self._noted(read_surveys(table, households, self.geography, settings.surveys, share))

    @property
    def outcomes(self) -> list[str]:
        return [outcome for outcome in SUFFIX if self.surveys[outcome].notna().any()]

    def usable(self, outcome: str) -> pd.DataFrame:
        return self.surveys[self.surveys[f"{outcome}_weight"] > 0]

    @cached_property
    def terms_of_trade(self) -> markets.TermsOfTrade:
        if not self.settings.data.prices:
            raise refuse("Terms of trade need prices.", "Name their file as data.prices.")
        files = [self._file(name) for name in self.settings.data.prices]
        trade = markets.terms_of_trade(files, self.settings.reading, self.geography, self.settings.markets)
        return self._noted((trade, trade.notices))

    @cached_property
    def camps(self) -> Camps | None:
        data = self.settings.data
        if not (data.camps and data.camp_rates and data.refugee_origins):
            return None
        sizes, rates, origins = (
            self._table(file, expect=("site", "camp"))
            for file in (data.camps, data.camp_rates, data.refugee_origins)
        )
        camps = read_camps(
            sizes, rates, origins, self.geography, self.months, self.outcomes, self.settings.population
        )
        return self._noted((camps, camps.notices))

    @cached_property
    def displacement(self) -> pd.DataFrame | None:
        table = self._optional(self.settings.data.displacement, "origin", "destination")
        if table is None:
            return None
        return self._noted(
            population.read_displacement(table, self.geography, self.months, self.settings.population)
        )

    @cached_property
    def boundaries(self) -> "geopandas.GeoDataFrame | None":
        if not self.settings.data.boundaries:
            return None
        try:
            file = self._file(self.settings.data.boundaries)
        except MissingData:
            return self._noted(
                (None, [Problem("The boundaries are not at hand, so charts replace the maps.")])
            )
        return self._noted(
            read_boundaries(file, Places(self.geography.strata["admin1"], self._aliases), level=1)
        )

    def _read_predictor(self, name: str, predictor: Predictor) -> pd.DataFrame:
        if predictor.spells:
            dates = [*self.surveys["last"], *self.months]
            span = month_range(min(dates) - LONGEST_LOOK_BACK, max(dates) + predictor.window)
            return predictors.from_spells(name, predictor, self.geography, span)
        if name == TERMS_OF_TRADE and not predictor.file and self.settings.data.prices:
            return self.terms_of_trade.wage
        if not (file := predictor.file or self.settings.data.predictors):
            raise refuse(
                f"The predictor {name} has no values.", "Give it a file or spells, or set data.predictors."
            )
        table = self._table(file, predictor.sheet, expect=(predictor.column or name, "month"))
        return self._noted(predictors.from_table(table, name, predictor, self.geography))

    @cached_property
    def printed(self) -> dict[str, pd.DataFrame]:
        readers = {
            "tolls": printed.read_printed_tolls,
            "camps": printed.read_printed_camps,
            "coefficients": printed.read_coefficients,
        }
        files = {name: getattr(self.settings.printed, name, None) for name in readers}
        return {
            name: readers[name](self._table(file, expect=["outcome"])) for name, file in files.items() if file
        }

    @cached_property
    def truth(self) -> pd.DataFrame:
        """A simulated famine's people, deaths and deaths without the famine, by stratum and month."""
        return read_truth(self._data_folder(), self.months)
