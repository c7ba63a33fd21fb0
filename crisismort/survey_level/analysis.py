"""The steps of the survey-level method, in order."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from crisismort.analysis import Analysis, Headline
from crisismort.cache import cached_folder
from crisismort.inputs.boundaries import read_boundaries
from crisismort.inputs.months import Span, month, month_range
from crisismort.inputs.places import Places, read_aliases
from crisismort.inputs.problems import InputError, MissingData, Problem, Problems, refuse, some
from crisismort.inputs.sources import Source
from crisismort.inputs.tables import Table
from crisismort.stats.box_cox import EVERYONE_DIES, BoxCoxModel, SurveyRegression, geometric_mean
from crisismort.stats.draws import generator
from crisismort.stats.tolls import COLUMNS, DAYS_PER_MONTH, Totals, calendar_periods, total
from crisismort.survey_level import baselines, markets, model, population, predictors, printed, tolls
from crisismort.survey_level.camps import Camps, read_camps
from crisismort.survey_level.rates import ACTUAL, Rates
from crisismort.survey_level.settings import (
    STRATUM_TERMS,
    TERMS_OF_TRADE,
    Predictor,
    Spell,
    SurveyLevelSettings,
)
from crisismort.survey_level.simulate import write_famine
from crisismort.survey_level.strata import EVERYONE, POPULATION, Geography, read_geography
from crisismort.survey_level.surveys import SUFFIX, person_time_shares, read_surveys

if TYPE_CHECKING:
    import geopandas

MODELLED = baselines.scenario(3)
SURVEYS = "surveys"
LONGEST_LOOK_BACK = 72
SMALL_POOL = 5


class SurveyLevelAnalysis(Analysis[SurveyLevelSettings]):
    settings_class = SurveyLevelSettings
    notebook_folder = "survey-level"

    # Inputs

    @cached_property
    def _notices(self) -> list[Problem]:
        return []

    def _noted(self, result: tuple[Any, list[Problem]]) -> Any:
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

    @cached_property
    def missing(self) -> MissingData | None:
        """Why there is no estimate of our own. Only a crisis with printed tables has a report without one."""
        try:
            _ = self.series, self.pools
        except MissingData as error:
            if not self.settings.printed:
                raise
            return error
        return None

    # Predictors

    @cached_property
    def _defined(self) -> dict[str, Predictor]:
        during = Spell(start=self.settings.period.start, end=self.settings.period.end)
        return self.settings.predictors or {"crisis": Predictor(spells=[during], baseline=0)}

    @cached_property
    def terms(self) -> list[str]:
        if self.settings.model.terms is None:
            surveys, strata = self.surveys, self.geography.strata
            mixed = {name: surveys[name] == EVERYONE for name in STRATUM_TERMS}
            for name, which in mixed.items():
                if which.any() and not which.all():
                    what = f"The model leaves out {name}, which is empty for {some(which.index[which])}."
                    self._notices.append(Problem(what, "Fill it in, or list it in model.terms."))
            told = [name for name, which in mixed.items() if not which.any()]
            return [*(name for name in told if len({*strata[name], *surveys[name]}) > 1), *self._defined]
        terms = [":".join(part.strip() for part in term.split(":")) for term in self.settings.model.terms]
        known = [*STRATUM_TERMS, *self._defined]
        if unknown := sorted({name for term in terms for name in term.split(":")} - set(known)):
            raise refuse(f"model.terms names {some(unknown)}.", f"Choose from {some(known, 20)}.")
        return terms

    @cached_property
    def predictors(self) -> dict[str, Predictor]:
        """Those that the model uses."""
        used = {name for term in self.terms for name in term.split(":")}
        return {name: predictor for name, predictor in self._defined.items() if name in used}

    def _series(self, name: str, predictor: Predictor) -> pd.DataFrame:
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
    def series(self) -> dict[str, pd.DataFrame]:
        """Each predictor, months × areas."""
        series, problems = {}, Problems()
        for name, predictor in self.predictors.items():
            with problems.gathering():
                series[name] = self._series(name, predictor)
        problems.raise_any()
        return series

    @cached_property
    def grid(self) -> pd.DataFrame:
        grid = self.geography.strata.merge(self.months.to_frame(index=False), how="cross")
        return grid.assign(crisis=grid["month"] >= month(self.settings.period.start))

    @cached_property
    def values(self) -> dict[str, pd.DataFrame]:
        """The predictors of the surveys, of the actual stratum-months and of those under baseline 3."""
        grid, onset, problems = self.grid, month(self.settings.period.start), Problems()
        frames = {SURVEYS: self.surveys, ACTUAL: grid, MODELLED: grid}
        values = {key: frame[list(STRATUM_TERMS)].copy() for key, frame in frames.items()}
        for name, predictor in self.predictors.items():
            series, areas = self.series[name], self.geography.strata["admin1"]
            values[SURVEYS][name] = predictors.for_surveys(
                series, predictor, self.surveys, self.geography.zones
            )
            for key, wide in (
                (ACTUAL, predictors.for_months(series, predictor, self.months)),
                (MODELLED, predictors.for_baseline(series, predictor, self.months, onset)),
            ):
                values[key][name] = wide[areas].to_numpy().T.ravel()
            if len(gaps := grid[values[ACTUAL][name].isna() | values[MODELLED][name].isna()]):
                what = f"{name} or its baseline is unknown for {some(gaps['admin1'].unique())}"
                remedy = f"Supply it from {predictor.lag} months earlier, or set markets.borrow for prices."
                problems.append(Problem(f"{what} in {some(gaps['month'].unique(), 3)}.", remedy))
        problems.raise_any()
        return values

    @cached_property
    def designs(self) -> dict[str, pd.DataFrame]:
        """The same as columns of the regression. Surveys that lack a predictor are left out."""
        stacked = pd.concat(self.values).astype(dict.fromkeys(STRATUM_TERMS, "category"))
        for name, predictor in self.predictors.items():
            stacked[name] = predictors.banded(stacked[name], predictor)
        if unknown := sorted(set(self.settings.model.reference) - {*STRATUM_TERMS, *self._defined}):
            raise refuse(f"model.reference names {some(unknown)}, which is not a term.", "Correct it.")
        matrix = model.design(stacked, self.terms, self.settings.model.reference)
        designs = {key: matrix.loc[key] for key in self.values}
        lacking = self.values[SURVEYS].isna()
        if (out := lacking.any(axis=1)).any() and not self.settings.model.coefficients:
            what = f"Left out of the model for lack of {some(lacking.columns[lacking.any()])}"
            self._notices.append(Problem(f"{what}: {out.sum()} of the surveys ({some(out.index[out])})."))
        return {**designs, SURVEYS: designs[SURVEYS][~out.to_numpy()]}

    # The model

    def _training(self, outcome: str) -> pd.DataFrame:
        design = self.designs[SURVEYS]
        return design[design.index.isin(self.usable(outcome).index)]

    @cached_property
    def columns(self) -> dict[str, pd.MultiIndex]:
        """Each outcome's coefficients, as (term, level)."""
        if self.settings.model.coefficients:
            return dict.fromkeys(self.outcomes, self.designs[ACTUAL].columns)
        needed = pd.concat([self.designs[key] for key in (ACTUAL, *self.scenarios) if key in self.designs])
        return {
            outcome: model.determined_columns(self._training(outcome), needed, outcome)
            for outcome in self.outcomes
        }

    def regression(self, outcome: str) -> SurveyRegression:
        design = self._training(outcome)[self.columns[outcome]]
        surveys = self.surveys.loc[design.index]
        return SurveyRegression(
            design.to_numpy(), surveys[outcome].to_numpy(), surveys[f"{outcome}_weight"].to_numpy()
        )

    @cached_property
    def models(self) -> dict[str, BoxCoxModel]:
        settings, models = self.settings.model, {}
        for outcome in self.outcomes:
            power = (
                self.regression(outcome).likeliest_power()
                if settings.box_cox == "fitted"
                else settings.box_cox
            )
            if settings.coefficients:
                given = {str(key): mean for key, mean in settings.geometric_means.items()}
                mean = given.get(outcome) or geometric_mean(self.surveys[outcome][lambda rate: rate > 0])
                table = self._table(settings.coefficients, expect=("term", "coefficient"))
                models[outcome] = model.printed_model(table, outcome, self.columns[outcome], power, mean)
            else:
                models[outcome] = self.regression(outcome).fit(power)
        return models

    @property
    def coefficients(self) -> pd.DataFrame:
        parts = []
        for outcome, fitted in self.models.items():
            errors = np.nan if fitted.covariance is None else np.sqrt(fitted.covariance.diagonal())
            part = self.columns[outcome].to_frame(index=False)
            parts.append(part.assign(outcome=outcome, coefficient=fitted.coefficients, error=errors))
        return pd.concat(parts, ignore_index=True)[["outcome", "term", "level", "coefficient", "error"]]

    def diagnostics(self, outcome: str) -> pd.DataFrame:
        return (
            self.regression(outcome)
            .diagnostics(self.models[outcome].power)
            .set_axis(self._training(outcome).index.rename("survey_id"))
        )

    @cached_property
    def validation(self) -> pd.DataFrame:
        resamples, seed = self.settings.model.resamples, self.settings.seed
        scores = {
            outcome: model.validation(
                self.regression(outcome), fitted.power, resamples, generator(seed, "bootstrap")
            )
            for outcome, fitted in self.models.items()
        }
        return pd.DataFrame(scores)

    # Baselines and rates

    @cached_property
    def scenarios(self) -> tuple[str, ...]:
        """The baselines in use, the headline's first."""
        settings = self.settings
        needs = {
            3: "a predictor in the model with a baseline",
            1: "data.prices or baselines.surveys_before",
            2: "a column ipc_phase in the surveys",
        }
        possible = {
            3: any(predictor.baseline != "actual" for predictor in self.predictors.values()),
            1: bool(settings.data.prices or settings.baselines.surveys_before),
            2: self.surveys["ipc_phase"].notna().any(),
        }
        chosen: Sequence[int] = (
            settings.baselines.use or [number for number in needs if possible[number]] or list(needs)
        )
        lacking = (number for number in chosen if not possible[number])
        Problems(
            Problem(f"Baseline {number} needs {needs[number]}.", "Add it, or set baselines.use.")
            for number in lacking
        ).raise_any()
        return tuple(baselines.scenario(number) for number in dict.fromkeys(chosen))

    @cached_property
    def pools(self) -> dict[str, pd.Series]:
        """Which surveys stand for normal times under baselines 1 and 2."""
        settings, surveys, pools = self.settings.baselines, self.surveys, {}
        for scenario in self.scenarios:
            if scenario == baselines.scenario(2):
                pools[scenario] = surveys["ipc_phase"] <= settings.highest_phase
            elif scenario == baselines.scenario(1) and settings.surveys_before:
                pools[scenario] = surveys["last"] < month(settings.surveys_before)
            elif scenario == baselines.scenario(1):
                pools[scenario] = baselines.food_secure(surveys, self.terms_of_trade, settings)
        for scenario, pool in pools.items():
            size = min(pool[self.usable(outcome).index].sum() for outcome in self.outcomes)
            if not size:
                raise refuse(f"No usable survey qualifies for {scenario}.", "Leave it out of baselines.use.")
            if size < SMALL_POOL:
                self._notices.append(
                    Problem(f"The pool of {scenario} is very small: its surveys number {size}.")
                )
        return pools

    @cached_property
    def rates(self) -> dict[str, Rates]:
        rates = {}
        for outcome in self.outcomes:
            surveys = self.usable(outcome)
            weights, favour = surveys[f"{outcome}_weight"], self.settings.baselines.same_livelihood
            rates[outcome] = Rates(
                outcome,
                surveys[outcome].to_numpy(),
                surveys[f"{outcome}_error"].to_numpy(),
                weights.to_numpy(),
                person_time_shares(surveys, self.geography.strata, self.months, outcome),
                self.models[outcome],
                {key: self.designs[key][self.columns[outcome]].to_numpy() for key in (ACTUAL, MODELLED)},
                {
                    scenario: baselines.pool_chances(
                        weights * pool[surveys.index],
                        surveys["livelihood"],
                        self.grid["livelihood"],
                        favour if scenario == baselines.scenario(1) else 1,
                    )
                    for scenario, pool in self.pools.items()
                },
                self.settings.centred_draws,
            )
            highest = max(rates[outcome].point(scenario).max() for scenario in (ACTUAL, *self.scenarios))
            if highest > EVERYONE_DIES / 2:
                what = (
                    f"The model predicts a {outcome.upper()} at which most people would die within a month."
                )
                raise refuse(
                    what, "Check the predictors' units, cut them into bands, or raise model.box_cox."
                )
        return rates

    # Population and tolls

    @cached_property
    def projection(self) -> population.Projection | None:
        if not self.settings.population.month:
            return None
        strata = self.geography.strata
        points = [self.rates.get(outcome, self.rates["cdr"]).point() for outcome in POPULATION]
        rates = np.stack(points, axis=-1).reshape(len(strata), len(self.months), 2)
        refugees = self.camps.departures if self.camps else None
        return population.project(
            strata, self.months, rates, self.displacement, refugees, self.settings.population
        )

    @cached_property
    def cells(self) -> pd.DataFrame:
        """One row per stratum and month, with its population."""
        if self.projection is None:
            return self.grid
        people = self.projection.people.reshape(-1, 2)
        return self.grid.assign(population=people[:, 0], population_u5=people[:, 1])

    @property
    def runs(self) -> tolls.Runs:
        return tolls.Runs(self.scenarios, self.settings.errors, self.settings.draws, self.settings.seed)

    @cached_property
    def tolls(self) -> pd.DataFrame:
        return tolls.toll_table(self.cells, list(self.rates.values()), self.runs)

    @cached_property
    def totals(self) -> pd.DataFrame:
        """Only the rows of `tolls` for the whole area and crisis, which take a fraction of the time."""
        return tolls.toll_table(self.cells, list(self.rates.values()), self.runs, detailed=False)

    @cached_property
    def camp_tolls(self) -> pd.DataFrame | None:
        if self.camps is None:
            return None
        rates = list(self.rates.values())
        return tolls.camp_toll_table(self.camps, self.cells, rates, self.runs, self.settings.population)

    # What others printed, and what a simulator knows

    @cached_property
    def printed(self) -> dict[str, pd.DataFrame]:
        readers = {
            "tolls": printed.read_printed_tolls,
            "camps": printed.read_printed_camps,
            "coefficients": model.read_coefficients,
        }
        files = {name: getattr(self.settings.printed, name, None) for name in readers}
        return {
            name: readers[name](self._table(file, expect=["outcome"])) for name, file in files.items() if file
        }

    @cached_property
    def truth(self) -> pd.DataFrame:
        """A simulated famine's people, deaths and deaths without the famine, by stratum and month."""
        truth = pd.read_csv(self._data_folder() / "truth.csv")
        return truth.assign(month=pd.PeriodIndex(truth["month"], freq="M"))[
            lambda rows: rows["month"].isin(self.months)
        ]

    @cached_property
    def true_tolls(self) -> pd.DataFrame:
        """The same in the format of `tolls`, without scenarios."""
        parts = []
        for outcome, rows in self.truth.groupby("outcome"):
            periods = calendar_periods(rows["month"], rows["month"] >= month(self.settings.period.start))
            totals, days = (
                Totals({"admin1": rows["admin1"]}, periods),
                rows["people"].to_numpy() * DAYS_PER_MONTH,
            )
            for quantity in ("actual", "counterfactual", "excess"):
                parts.append(totals.rows(str(outcome), quantity, "", days, rows[quantity].to_numpy(), None))
        return pd.concat(parts, ignore_index=True)

    # The interface of every method

    @property
    def headline(self) -> Headline:
        period = self.settings.period
        span = period.in_words
        if self.settings.printed:
            figure = self.settings.published[0]
            # A parameter can change the period of our estimate, but not that of somebody else's.
            span = Span(**self._given.get("period", period.model_dump())).in_words
            remark = f"Published by {figure.citation}, and not replicated here."
            if self.missing:
                remark += " Our own partial estimate is left out, because its outside files are not at hand."
            else:
                ours = total(self.totals, "cdr", "excess", self.scenarios[0])["point"]
                remark += f" The result tables hold our partial re-estimate of {round(ours, -2):,.0f}."
            people = float(self.geography.strata["population"].sum())
            return Headline(
                "excess deaths", span, figure.point, figure.lower, figure.upper, people, True, remark
            )
        row = total(self.tolls, "cdr", "excess", self.scenarios[0])
        point, lower, upper = (
            None if pd.isna(value) else float(value) for value in row[["point", "lower", "upper"]]
        )
        people = float(row["person_days"]) / DAYS_PER_MONTH / len(month_range(period.start, period.end))
        return Headline("excess deaths", span, point, lower, upper, people)

    def results(self) -> dict[str, pd.DataFrame]:
        surveys = self.surveys.assign(admin1=self.surveys["areas"].map(";".join))
        about = ["deaths", "person_days", "cdr", "u5dr", "month", "admin1", "zone", "livelihood", "quality"]
        derived = [
            f"{outcome}_{name}"
            for outcome in SUFFIX
            for name in ("lower", "upper", "error", "error_from", "weight")
        ]
        tables = {"surveys": surveys[[*about, *derived]].reset_index()}
        if self.missing:
            return {**tables, "tolls": pd.DataFrame(columns=COLUMNS)}
        tables |= {
            "tolls": self.tolls,
            "coefficients": self.coefficients,
            "population": self.cells[["admin1", "livelihood", "month", *POPULATION.values()]],
        }
        return tables if self.camp_tolls is None else {**tables, "camp_tolls": self.camp_tolls}

    def notices(self) -> list[Problem]:
        problems, _ = Problems(), self.geography
        for step in ("surveys", "displacement", "boundaries", "printed", "camps", "missing"):
            with problems.gathering():
                getattr(self, step)
        problems.raise_any()
        for variant in self.settings.variants:
            try:
                self.but(variant.changes)
            except InputError as error:
                self._notices.append(
                    Problem(f"The variant “{variant.label}” cannot run: {error.problems[0].what}")
                )
        if self.missing:
            what = "Our own estimate is left out, and the table of tolls is empty."
            self._notices.extend([Problem(what), *self.missing.problems])
        else:
            # The fit takes milliseconds, and only with its rates can the movements be checked.
            _ = self.rates, self.cells
        return list(dict.fromkeys(self._notices))

    def notebooks(self) -> list[str]:
        quoted = ["published"] if self.settings.printed else []
        fitted = [] if self.settings.model.coefficients else ["model"]
        return ["summary", *quoted, "data", *([] if self.missing else [*fitted, "tolls", "audit"])]

    @classmethod
    def required_sources(cls, given: Mapping[str, Any]) -> list[Source]:
        if given.get("printed"):
            return []
        data = given.get("data")
        without_maps = {**data, "boundaries": None} if isinstance(data, Mapping) else data
        return super().required_sources({**given, "data": without_maps, "variants": None})
