"""How often the method finds the truth, over many simulated famines."""

from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from crisismort.crises import find
from crisismort.inputs.problems import InputError
from crisismort.stats.parallel import parallel_map
from crisismort.stats.tolls import select
from crisismort.survey_level.analysis import SurveyLevelAnalysis
from crisismort.survey_level.settings import Simulation
from crisismort.survey_level.simulate import write_famine
from crisismort.survey_level.tolls import toll_table

DRAWS = 1000
# By the normal mortality of the zone that escapes the famine, relative to the zone that suffers it.
DESIGNS: dict[float, dict[str, dict[str, object]]] = {
    1.0: {
        "default": {},
        "as published": {"errors": "independent", "centred_draws": False},
        "person-time weights": {"surveys.weights": "person-time"},
    },
    0.5: {"healthier north": {}},
}


def one_famine(seed: int) -> list[pd.DataFrame]:
    """Excess deaths under each design and baseline, beside the truth."""
    given, parts = {**find("simulated-famine")[1], "simulation": None, "draws": DRAWS, "seed": seed}, []
    for ratio, designs in DESIGNS.items():
        with TemporaryDirectory() as scratch:
            write_famine(Path(scratch), Simulation(seed=seed, unaffected_ratio=ratio))
            for design, changes in designs.items():
                analysis = SurveyLevelAnalysis(Path(scratch), given, False, changes)
                try:
                    rates = list(analysis.rates.values())
                except InputError:  # no survey happened to fall in some band
                    continue
                totals = toll_table.__wrapped__(analysis.cells, rates, analysis.runs, detailed=False)  # type: ignore[attr-defined]
                true = select(analysis.true_tolls, quantity="excess", level="total", period="crisis")
                excess = select(totals, quantity="excess").assign(design=design)
                parts.append(excess.assign(truth=excess["outcome"].map(true.set_index("outcome")["point"])))
    return parts


def recovery(runs: int = 100) -> pd.DataFrame:
    """Errors and widths are shares of the true toll."""
    results = parallel_map(one_famine, range(1001, 1001 + runs), "Simulating famines")
    famines = pd.concat([part for parts in results for part in parts])
    famines = famines.assign(
        error=famines["point"] / famines["truth"] - 1,
        width=(famines["upper"] - famines["lower"]) / famines["truth"],
        covered=famines["truth"].between(famines["lower"], famines["upper"]),
    )
    summary = famines.groupby(["design", "outcome", "scenario"], sort=False).agg(
        famines=("error", "size"),
        bias=("error", "mean"),
        spread=("error", "std"),
        width=("width", "mean"),
        coverage=("covered", "mean"),
    )
    return summary.assign(refused=runs - summary["famines"]).reset_index()


STUDIES = {"survey-level-recovery": recovery}
