"""A method small enough to test the build with: deaths above a fixed baseline, in areas named by a CSV."""

from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from crisismort.analysis import Analysis, Headline
from crisismort.inputs.problems import Problem, Problems
from crisismort.inputs.settings import CrisisSettings, Section, correction
from crisismort.stats.draws import generator
from crisismort.stats.tolls import Totals, calendar_periods, total


class Model(Section):
    baseline: float = 100
    scale: float = correction(1.0, published=2.0, title="Scale")


class ToySettings(CrisisSettings):
    data: str = "areas.csv"
    model: Model = Model()
    fault: str = ""
    simulation: dict | None = None


class ToyAnalysis(Analysis):
    settings_class = ToySettings
    notebook_folder = str(Path(__file__).parent / "notebooks")

    @cached_property
    def areas(self):
        return pd.read_csv(self._file(self.settings.data).path)

    @cached_property
    def tolls(self):
        months = pd.DataFrame({"month": pd.period_range("2019-01", "2020-12", freq="M")})
        cells = self.areas.merge(months, how="cross")
        crisis = (cells["month"] >= "2020-01").to_numpy()
        totals = Totals({"admin2": cells["area"]}, calendar_periods(cells["month"], crisis))
        days, model = np.full(len(cells), 3e6), self.settings.model
        noise = generator(self.settings.seed).normal(0, 10, (len(cells), 100))
        parts = []
        for outcome, share in {"cdr": 1, "u5dr": 0.5}.items():
            actual = np.where(crisis, cells["deaths"] * model.scale, 100) * share
            parts.append(totals.rows(outcome, "actual", "", days, actual, actual[:, None] + noise))
            for scenario, factor in {"likely": 1, "worst": 0.5}.items():
                base = np.full(len(cells), model.baseline * factor * share)
                excess = actual - base
                parts.append(totals.rows(outcome, "counterfactual", scenario, days, base, None))
                parts.append(totals.rows(outcome, "excess", scenario, days, excess, excess[:, None] + noise))
        return pd.concat(parts, ignore_index=True)

    @property
    def headline(self):
        toll = total(self.tolls, "cdr", "excess", "likely")
        return Headline("excess deaths", "2020", toll["point"], toll["lower"], toll["upper"], 300_000)

    def results(self):
        return {"tolls": self.tolls}

    def notices(self):
        negative = self.areas.index[self.areas["deaths"] < 0]
        found = (
            Problem("Deaths are negative.", "Correct them.", "areas.csv", rows=(at + 2,)) for at in negative
        )
        Problems(found).raise_any()
        return [Problem(f"{self.areas['area'][0]} comes first.")]

    def notebooks(self):
        return ["summary"]
