"""A small working crisis for `crisismort new`."""

from pathlib import Path

from crisismort.inputs.settings import SETTINGS_FILE
from crisismort.registration.settings import Simulation
from crisismort.registration.simulator import write_counts

ONSET = 7
SETTINGS = f"""\
method: registration
title: Made-up example data
data:
  # One row per region, time, age, sex and cause. Leave y empty where the count is unknown, and
  # region empty for deaths of unknown region.
  counts: counts.csv
onset: {ONSET}                          # the first period of the crisis, written as in the column time
time_unit: month                  # needed only for numbered periods; dates and years tell their own
exposure_unit: people             # or person-days, person-months, person-years
mortality_covariates: []          # columns that may affect the death rate, besides conflict
reporting_covariates: [facility]  # columns that may affect completeness, besides conflict

# The toll depends on the priors. Replace the defaults with what is known of this registration system.
# priors:
#   kappa0: {{mean: {{trauma: 0.85, non-trauma: 2.2}}}}  # logit completeness: 70% and 90%
#   kappa_post: {{mean: -1, sd: 0.5}}                  # its change at onset
# model:
#   mislabelling: true
#   population_error: 0.1
"""


def write_starter(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    design = Simulation(regions=3, months=12, age_groups=[0, 15, 60], mislabelled=(0, 0))
    write_counts(folder, design, ONSET)
    (folder / SETTINGS_FILE).write_text(SETTINGS, encoding="utf-8")
