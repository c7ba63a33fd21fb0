import pandas as pd
import pytest
import yaml

import crisismort
from crisismort.registration.settings import Simulation
from crisismort.registration.simulator import simulate

MINIMAL = {
    "method": "registration",
    "data": {"counts": "counts.csv"},
    "onset": 9,
    "mortality_covariates": ["facility"],
    "reporting_covariates": ["facility"],
}


@pytest.fixture(scope="session")
def crisis(tmp_path_factory):
    """Loads a table of counts as a crisis. All fits have one shape, so they share compiled code."""

    def load(counts, **settings):
        folder = tmp_path_factory.mktemp("crisis")
        counts.to_csv(folder / "counts.csv", index=False)
        (folder / "crisis.yml").write_text(yaml.safe_dump(MINIMAL))
        return crisismort.load(folder, **settings)

    return load


@pytest.fixture
def counts():
    return simulate(Simulation(regions=3, months=16, age_groups=[0, 5, 15], mislabelled=(0, 0)), 9)


@pytest.fixture(scope="session")
def original_input(reference):
    return pd.read_csv(reference / "registration" / "input.csv")
