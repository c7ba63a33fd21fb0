"""Runs the tutorial's commands as written, from a wheel, in a folder whose name has spaces and accents.

It installs the dependencies into a new environment, so it needs a package index and a few minutes.
"""

import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
TUTORIAL = (ROOT / "book" / "guide" / "tutorial.md").read_text(encoding="utf-8")

with tempfile.TemporaryDirectory() as scratch:
    subprocess.run([sys.executable, "-m", "build", "--wheel", "--outdir", scratch, ROOT], check=True)
    (wheel,) = Path(scratch).glob("*.whl")
    (folder := Path(scratch, "Enquêtes de l'été 2024")).mkdir()
    script = "".join(re.findall(r"```bash\n(.*?)```", TUTORIAL, re.S)).replace(
        "PATH/TO/crisismort", str(wheel)
    )
    environment = {k: v for k, v in os.environ.items() if not k.startswith(("PYTHON", "CRISISMORT"))}
    environment["CRISISMORT_CACHE"] = str(folder / "mémoire")
    subprocess.run(["bash", "-ex", "-c", script], cwd=folder, env=environment, check=True)
    promised = [folder / "report" / "html" / "index.html", folder / "report" / "book.pdf"]
    sys.exit(f"Missing: {absent}" if (absent := [file for file in promised if not file.is_file()]) else 0)
