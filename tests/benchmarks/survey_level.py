"""10,000 runs of both outcomes and three baselines, from files to toll tables, with an empty cache."""

import os
import resource
import sys
import time
from tempfile import TemporaryDirectory

from threadpoolctl import threadpool_limits

import crisismort

TARGET_SECONDS = 10
RUNS = 10_000


def seconds(errors):
    with TemporaryDirectory() as cache, threadpool_limits(1):
        os.environ["CRISISMORT_CACHE"] = cache
        analysis = crisismort.load("simulated-famine", draws=RUNS, errors=errors)
        _ = analysis.geography  # writes the made-up files, which is no part of the estimate
        start = time.process_time()
        tables = analysis.results()
        spent = time.process_time() - start
    assert tables["tolls"].query("quantity == 'excess'").groupby(["outcome", "scenario"]).ngroups == 6
    print(f"{errors} errors: {len(analysis.cells)} stratum-months and the camps, {spent:.1f} CPU-seconds")
    return spent


if __name__ == "__main__":
    slowest = max(seconds(errors) for errors in ("shared", "independent"))
    print(f"Peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB")
    print(f"Target: {TARGET_SECONDS} CPU-seconds")
    sys.exit(slowest > TARGET_SECONDS)
