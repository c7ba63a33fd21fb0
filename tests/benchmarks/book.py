"""Times the whole book: from an empty cache, unchanged, and without outside data.

Run it with CRISISMORT_DATA set, on an otherwise idle machine. It also checks that two builds from empty
caches give the same result tables.
"""

import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path


def build(label, target, cache, out, **changes):
    environment = {**os.environ, "CRISISMORT_CACHE": str(cache), **changes}
    before, start = resource.getrusage(resource.RUSAGE_CHILDREN), time.monotonic()
    subprocess.run([sys.executable, "-m", "crisismort", "build", "--out", out], env=environment, check=True)
    seconds, after = time.monotonic() - start, resource.getrusage(resource.RUSAGE_CHILDREN)
    cpu = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    memory = f"largest process so far {after.ru_maxrss / 1024:.0f} MB"
    print(f"{label}: {seconds:.0f} s (target {target}), {cpu:.0f} CPU-seconds, {memory}", flush=True)
    return seconds <= target


with tempfile.TemporaryDirectory() as scratch:
    cache, full, bare = (Path(scratch, name) for name in ("cache", "full", "bare"))
    met = [
        build("Whole book", 720, cache, full),
        build("Nothing changed", 30, cache, full),
        build("No outside data", 300, bare / "cache", bare, CRISISMORT_DATA="", CRISISMORT_OFFLINE="1"),
    ]
    tables = [file.relative_to(bare) for file in bare.glob("results/*/*.csv")]
    differing = [str(table) for table in tables if (bare / table).read_bytes() != (full / table).read_bytes()]
    print(f"{len(differing)} of {len(tables)} result tables differ between the builds", *differing)
sys.exit(not all(met) or bool(differing))
