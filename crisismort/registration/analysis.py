"""One crisis under the registration model, step by step."""

from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from crisismort.analysis import Analysis, Headline
from crisismort.cache import cached, cached_folder
from crisismort.inputs.boundaries import read_boundaries
from crisismort.inputs.places import Places
from crisismort.inputs.problems import Problem, Problems
from crisismort.inputs.settings import SETTINGS_FILE
from crisismort.inputs.tables import Table
from crisismort.registration.checks import recorded_excess
from crisismort.registration.counts import COLUMNS, read_counts
from crisismort.registration.deaths import HEADLINE_SCENARIO, draw_deaths, known_deaths
from crisismort.registration.grid import Grid, build_grid
from crisismort.registration.model import Design, Parameters
from crisismort.registration.posterior import Fit, fit_counts, fit_priors
from crisismort.registration.priors import Prior, resolve_priors, unused_priors
from crisismort.registration.settings import RegistrationSettings
from crisismort.registration.simulator import simulate, write_simulation
from crisismort.registration.tables import ALL_CAUSES, completeness_table, toll_table
from crisismort.registration.tabulation import tabulate
from crisismort.stats.draws import generator
from crisismort.stats.tolls import total

if TYPE_CHECKING:
    import geopandas

# Tolls use up to this many draws, and fewer on a grid so large that they would not fit in memory.
TOLL_DRAWS, FEWEST_TOLL_DRAWS, TOLL_VALUES = 4000, 500, 4_000_000


@cached
def _death_tables(
    parameters: Parameters, grid: Grid, design: Design, realised: bool, seed: int
) -> tuple[pd.DataFrame, pd.DataFrame]:
    deaths = draw_deaths(parameters, grid, design, realised, generator(seed, "deaths"))
    return toll_table(grid, deaths), completeness_table(grid, deaths)


class RegistrationAnalysis(Analysis[RegistrationSettings]):
    settings_class = RegistrationSettings
    notebook_folder = "registration"

    def _data_folder(self) -> Path:
        if self.settings.simulation is None:
            return self.folder
        return cached_folder(write_simulation, self.settings.simulation, int(self.settings.onset))

    @cached_property
    def _source(self) -> tuple[Table, pd.DataFrame | None, list[Problem]]:
        settings, data = self.settings, self.settings.data
        if settings.tabulation and data.deaths and data.population:
            files = self._file(data.deaths), self._file(data.population)
            return tabulate(*files, settings.tabulation, settings.onset, settings.reading)
        return self._table(str(data.counts), expect=COLUMNS), None, []

    @property
    def violence_by_region(self) -> pd.DataFrame | None:
        """For tabulated data, the rates by which the regions were chosen."""
        return self._source[1]

    @cached_property
    def _as_read(self) -> tuple[Grid, list[Problem]]:
        table, settings = self._source[0], self.settings
        if settings.tabulation and settings.causes is None:
            settings = settings.model_copy(update={"causes": [settings.tabulation.violent_label, "other"]})
        return build_grid(read_counts(table, settings), settings, table.file)

    @property
    def collapsed(self) -> bool:
        """Whether records were deleted on purpose, as an experiment."""
        return bool(self.settings.artificial_collapse and self.settings.artificial_collapse.applied)

    @property
    def title(self) -> str:
        return super().title + " (artificial collapse of registration)" * self.collapsed

    @cached_property
    def grid(self) -> Grid:
        grid, collapse = self._as_read[0], self.settings.artificial_collapse
        if collapse is None:
            return grid
        thinned = grid.thinned(collapse, generator(self.settings.seed, "collapse"))  # also checks it
        return thinned if collapse.applied else grid

    @cached_property
    def design(self) -> Design:
        return self.grid.design(self.settings.model)

    @cached_property
    def priors(self) -> dict[str, Prior]:
        return resolve_priors(self.grid, self.settings)

    @cached_property
    def fit(self) -> Fit:
        self.notices()
        settings = self.settings
        if settings.model.prior_only:
            return fit_priors(self.design, self.priors, settings.sampler, settings.seed)
        return fit_counts(self.design, self.grid.y, self.priors, settings.sampler, settings.seed)

    @property
    def withheld(self) -> str:
        """Why there is no toll, or nothing if there is one."""
        if self.settings.model.prior_only:
            return "This run uses the priors alone, so it estimates nothing."
        if faults := self.fit.faults:
            remedy = "Raise sampler.draws or sampler.target_acceptance, or simplify the model."
            return f"The fit has not converged: {'; '.join(faults)}. {remedy}"
        return ""

    def death_tables(self, draws: int = TOLL_DRAWS) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Tolls and completeness from the draws, whether or not the fit has converged."""
        parameters = self.fit.thinned(min(draws, max(TOLL_VALUES // self.grid.y.size, FEWEST_TOLL_DRAWS)))
        realised = self.settings.true_deaths != "expected"
        return _death_tables(parameters, self.grid, self.design, realised, self.settings.seed)

    @cached_property
    def _tables(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        if not self.withheld:
            return self.death_tables()
        # Tables without estimates are still written, so that they replace those of an earlier run.
        tolls, completeness = self.death_tables(draws=2)
        estimates = dict.fromkeys(completeness.select_dtypes("number"), np.nan)
        return tolls.assign(point=np.nan, lower=np.nan, upper=np.nan), completeness.assign(**estimates)

    @property
    def tolls(self) -> pd.DataFrame:
        return self._tables[0]

    @property
    def completeness(self) -> pd.DataFrame:
        return self._tables[1]

    def excess(self, outcome: str = ALL_CAUSES, scenario: str = HEADLINE_SCENARIO) -> pd.Series:
        return total(self.tolls, outcome, "excess", scenario)

    @cached_property
    def headline(self) -> Headline:
        periods = self.grid.periods
        measure = "excess deaths" + " after an artificial collapse of registration" * self.collapsed
        if self.withheld:
            return Headline(measure, periods.crisis_in_words, remark=self.withheld)
        excess = self.excess()
        point, lower, upper = (float(excess[name]) for name in ("point", "lower", "upper"))
        people = float(excess["person_days"] / periods.days[periods.post].sum())
        # A correction for lost records that lowers the toll would surprise, wherever the figure is quoted.
        counted = recorded_excess(self.grid).sum()
        rounded = float(f"{counted:.3g}")
        remark = f"The records alone, without the model, show a larger excess: {rounded:,.0f}."
        remark *= bool(counted > max(point, 0))
        truth = None
        if self.simulated:
            truth = float(total(self.true_tables[0], ALL_CAUSES, "excess", HEADLINE_SCENARIO)["point"])
        return Headline(
            measure, periods.crisis_in_words, point, lower, upper, people, remark=remark, truth=truth
        )

    @cached_property
    def true_tables(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """A simulation's truth, in the formats of `tolls` and `completeness`."""
        if self.settings.simulation is None:
            raise ValueError("Only a simulated crisis has a known truth.")
        deaths = known_deaths(simulate(self.settings.simulation, int(self.settings.onset)), self.grid)
        return toll_table(self.grid, deaths), completeness_table(self.grid, deaths)

    @cached_property
    def _shapes(self) -> tuple["geopandas.GeoDataFrame | None", list[Problem]]:
        if self.settings.data.boundaries is None:
            return None, []
        return read_boundaries(
            self._file(self.settings.data.boundaries), Places(self.grid.labels["region"]), 1
        )

    @property
    def boundaries(self) -> "geopandas.GeoDataFrame | None":
        return self._shapes[0]

    def results(self) -> dict[str, pd.DataFrame]:
        indices = [
            (axis, at + 1, name) for axis, names in self.grid.labels.items() for at, name in enumerate(names)
        ]
        for axis in ("mortality_covariates", "reporting_covariates"):
            indices += [
                (axis, at + 1, covariate.name) for at, covariate in enumerate(getattr(self.grid, axis))
            ]
        return {
            "tolls": self.tolls,
            "completeness": self.completeness,
            "posterior": self.fit.summary,
            "indices": pd.DataFrame(indices, columns=["axis", "index", "label"]),
        }

    def notices(self) -> list[Problem]:
        notices, problems = [*self._source[2], *self._as_read[1]], Problems()
        for step in ("design", "priors", "_shapes"):
            with problems.gathering():
                getattr(self, step)
        problems.raise_any()
        if self.collapsed:
            what = (
                "Records were deleted on purpose from onset. The results are an experiment, not an estimate."
            )
            notices.append(Problem(what, file=SETTINGS_FILE))
        return [*notices, *unused_priors(self.priors, self.settings), *self._shapes[1]]

    def notebooks(self) -> list[str]:
        if self.settings.model.prior_only:
            return ["summary", "records"]
        experiment = ["collapse"] if self.settings.artificial_collapse else []
        return ["summary", "records", "fit", "deaths", "assumptions", *experiment]
