"""Studies too slow for a build. Each stores one small table, which the book reads."""

from collections.abc import Callable
from importlib import import_module
from importlib.util import find_spec

import pandas as pd

from crisismort.crises import METHODS
from crisismort.inputs.folders import BUNDLED

STUDIES_FOLDER = BUNDLED / "data" / "studies"


def available_studies() -> dict[str, Callable[..., pd.DataFrame]]:
    """Every method's `studies.STUDIES`. Each function takes `runs`, whose default is the stored size."""
    modules = (location.partition(".analysis")[0] + ".studies" for location in METHODS.values())
    found = (import_module(module).STUDIES for module in modules if find_spec(module))
    return {name: study for studies in found for name, study in studies.items()}


def stored_study(name: str) -> pd.DataFrame:
    return pd.read_csv(STUDIES_FOLDER / f"{name}.csv")
