import pytest
import yaml

import crisismort
from crisismort.under_five.settings import Simulation
from crisismort.under_five.simulate import episode_table, simulate_episodes


@pytest.fixture(scope="session")
def histories():
    """A small site, 2013 to 2020, whose death rates triple in 2020."""
    return simulate_episodes(Simulation(children=2000, first="2013-01", last="2020-12", rise=2))


@pytest.fixture
def episodes(histories):
    return episode_table(histories)


@pytest.fixture
def site(tmp_path):
    """Writes tables as files named after their keywords, and loads them as a crisis."""

    def load(settings=None, **tables):
        for name, table in tables.items():
            table.to_csv(tmp_path / f"{name}.csv", index=False)
        given = {"method": "under-five", "data": {name: f"{name}.csv" for name in tables}, "onset": "2020-01"}
        (tmp_path / "crisis.yml").write_text(yaml.safe_dump(given | {"resamples": 20} | (settings or {})))
        return crisismort.load(tmp_path)

    return load
