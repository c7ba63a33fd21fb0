"""Effective draws per CPU-second for the registration model, on vrcmort's 576 reference cells.

Needs CRISISMORT_DATA, with the folder `reference` beside the mirror. Each seed's time covers the search
for the mode, the pilots, warm-up, sampling and diagnostics. Compiling is timed apart, as it was for vrcmort.
"""

import os
import resource
import sys
import tempfile
import time
from pathlib import Path

import crisismort

TARGET, HIGHEST_RHAT, SEEDS = 40, 1.01, (1, 2, 3)
SETTINGS = """
method: registration
data: {counts: counts.csv}
onset: 9
mortality_covariates: [facility]
reporting_covariates: [facility]
"""


def timed_fit(folder, **settings):
    start = time.process_time()
    fit = crisismort.load(folder, as_published=True, **settings).fit
    return fit, time.process_time() - start


def main(folder):
    counts = (
        Path(os.environ.get("CRISISMORT_DATA", ".")).resolve().parent / "reference/registration/input.csv"
    )
    if not counts.is_file():
        sys.exit(f"{counts} is missing. Set CRISISMORT_DATA to the mirror beside the folder reference.")
    os.environ["CRISISMORT_CACHE"] = str(folder / "cache")
    (folder / "counts.csv").write_bytes(counts.read_bytes())
    (folder / "crisis.yml").write_text(SETTINGS)
    _, seconds = timed_fit(folder, sampler={"chains": 2, "draws": 10})
    print(f"Importing, compiling and a token fit: {seconds:.1f} CPU-s")
    met = True
    for seed in SEEDS:
        fit, seconds = timed_fit(folder, seed=seed)
        worst, rhat = fit.summary.nsmallest(1, "ess_bulk").iloc[0], fit.summary["rhat"].max()
        rate = worst["ess_bulk"] / seconds
        met &= rate >= TARGET and rhat < HIGHEST_RHAT
        print(
            f"Seed {seed}: {seconds:.1f} CPU-s, {fit.diverged.size} draws, {fit.diverged.sum()} divergent, "
            f"R-hat {rhat:.3f}; worst of {len(fit.summary)}: {worst['variable']}, {rate:.0f} effective "
            "draws per CPU-s"
        )
    print(f"Peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB")
    return 0 if met else 1


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(main(Path(scratch)))
