"""CPU time and memory of a whole under-five estimate, from a file and an empty cache, at two sizes."""

import multiprocessing
import os
import resource
import sys
import tempfile
import time
from pathlib import Path

CHILDREN, CPU_SECONDS = 120_000, 10
LARGER, TIMES_SLOWER, GIGABYTES = 10, 12, 3
SEEN_PER_RESIDENT = 4.1  # children ever seen in 14 years, for each one under five at a time


def write(folder, children, layout):
    from crisismort.under_five import simulate
    from crisismort.under_five.settings import Simulation

    episodes = simulate.simulate_episodes(Simulation(children=round(children / SEEN_PER_RESIDENT)))
    ids = episodes["child"].drop_duplicates().sample(children, random_state=1)
    table = simulate.event_table if layout == "events" else simulate.episode_table
    table(episodes[episodes["child"].isin(ids)]).to_csv(folder / "site.csv", index=False)
    (folder / "crisis.yml").write_text(f"method: under-five\ndata: {{{layout}: site.csv}}\nonset: 2020-01\n")


def estimate(folder):
    """CPU-seconds since this process began, so that imports count, and its peak memory."""
    os.environ["CRISISMORT_CACHE"] = str(folder / "cache")
    import crisismort

    analysis = crisismort.load(folder, resamples=500)
    analysis.write(folder / "results")
    assert analysis.forecast["forecast_lower"].notna().all()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return time.process_time(), peak / 1e9


def in_new_process(function, *arguments):
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(function, arguments)


def measure(children, layout):
    with tempfile.TemporaryDirectory() as folder:
        in_new_process(write, Path(folder), children, layout)
        seconds, gigabytes = in_new_process(estimate, Path(folder))
    print(f"{children:>9,} children as {layout:<8} {seconds:5.1f} CPU-seconds {gigabytes:5.2f} GB")
    return seconds, gigabytes


def meets_targets(layout):
    seconds, _ = measure(CHILDREN, layout)
    larger_seconds, gigabytes = measure(LARGER * CHILDREN, layout)
    return seconds <= CPU_SECONDS and larger_seconds <= TIMES_SLOWER * seconds and gigabytes <= GIGABYTES


if __name__ == "__main__":
    met = [meets_targets(layout) for layout in ("episodes", "events")]
    print("All targets met." if all(met) else "A target was missed.")
    sys.exit(not all(met))
