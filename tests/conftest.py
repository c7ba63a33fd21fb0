import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session", autouse=True)
def isolated(tmp_path_factory):
    """Tests download nothing, and leave the user's cache alone."""
    shared = tmp_path_factory.getbasetemp()
    if "PYTEST_XDIST_WORKER" in os.environ:
        shared = shared.parent
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("CRISISMORT_OFFLINE", "1")
        patch.setenv("CRISISMORT_CACHE", str(shared / "cache"))
        yield


@pytest.fixture(scope="session")
def mirror():
    if not Path(os.environ.get("CRISISMORT_DATA") or "no mirror").is_dir():
        pytest.skip("CRISISMORT_DATA names no mirror of the outside files")
    return Path(os.environ["CRISISMORT_DATA"]).resolve()


@pytest.fixture(scope="session")
def reference(mirror):
    """Results of the original programs, in a folder beside the mirror."""
    if not (mirror.parent / "reference").is_dir():
        pytest.skip("there is no folder of reference results beside the mirror")
    return mirror.parent / "reference"
