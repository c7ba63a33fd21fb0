"""Slow steps, kept on disk under the content of their arguments and of the code that runs them."""

import hashlib
import os
import pickle
import shutil
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache, wraps
from importlib.metadata import version
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

import joblib
from filelock import FileLock

from crisismort.inputs.folders import PACKAGE, cache_folder, replacing

P = ParamSpec("P")
R = TypeVar("R")

LIBRARIES = ("numpy", "scipy", "pandas", "statsmodels", "scikit-learn", "numba", "numpyro", "jax")
KEPT_DAYS = 30


@cache
def versions() -> dict[str, str]:
    return {name: version(name) for name in ("crisismort", *LIBRARIES)}


@cache
def code_digest(subpackage: str) -> str:
    """Covers all that a subpackage may import: itself and the layers below it."""
    files = [*PACKAGE.glob("*.py")]
    for folder in {subpackage, "inputs", "stats"}:
        files += (PACKAGE / folder).rglob("*.py")
    digest = hashlib.sha256(repr(versions()).encode())
    for file in sorted(files):
        digest.update(file.read_bytes())
    return digest.hexdigest()


def _entry(kind: str, function: Callable[..., Any], arguments: object) -> tuple[Path, FileLock]:
    code = code_digest(function.__module__.partition(".")[2].partition(".")[0] or "inputs")
    key = joblib.hash((code, function.__module__, function.__qualname__, arguments), hash_name="sha1")
    path = cache_folder() / kind / f"{function.__name__}-{key}"
    path.parent.mkdir(parents=True, exist_ok=True)
    with suppress(OSError):
        os.utime(path)  # so that `prune` knows that it is in use
    # Notebooks run side by side, and all but the first should wait for a result rather than repeat it.
    return path, FileLock(f"{path}.lock")


def cached(function: Callable[P, R]) -> Callable[P, R]:
    """For a function whose result depends on its arguments alone. Pass files as `InputFile`."""

    @wraps(function)
    def from_cache(*args: P.args, **kwargs: P.kwargs) -> R:
        path, lock = _entry("steps", function, (args, kwargs))
        with lock:
            try:
                return pickle.loads(path.read_bytes())
            except (OSError, EOFError, pickle.UnpicklingError):
                pass
            result = function(*args, **kwargs)
            with replacing(path) as scratch:
                scratch.write_bytes(pickle.dumps(result, protocol=5))
            return result

    return from_cache


def cached_folder(write: Callable[..., None], *args: Any) -> Path:
    """The folder that `write(folder, *args)` fills, such as a simulator's files."""
    path, lock = _entry("folders", write, args)
    with lock:
        if not path.is_dir():
            scratch = Path(tempfile.mkdtemp(dir=path.parent))
            try:
                write(scratch, *args)
                scratch.rename(path)
            finally:
                shutil.rmtree(scratch, ignore_errors=True)
    return path


def prune() -> None:
    """Delete the entries that nothing has used lately. Downloads, and files that are not ours, stay."""
    oldest = time.time() - KEPT_DAYS * 86_400
    for kind in ("steps", "folders"):
        for path in cache_folder().glob(f"{kind}/*-{'[0-9a-f]' * 40}"):
            with suppress(OSError):  # in use, or just deleted by another run
                if path.stat().st_mtime < oldest:
                    with (
                        FileLock(f"{path}.lock", timeout=0),
                        tempfile.TemporaryDirectory(dir=path.parent) as bin,
                    ):
                        path.rename(Path(bin, path.name))  # at once, so that no run meets half a folder
                    Path(f"{path}.lock").unlink(missing_ok=True)
