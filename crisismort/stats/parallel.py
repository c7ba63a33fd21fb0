"""The one parallel map, behind searches, sensitivity grids and simulation studies."""

from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

from joblib import Parallel, delayed
from rich.console import Console
from rich.progress import track

T = TypeVar("T")
R = TypeVar("R")


def progress(items: Iterable[T], description: str, total: int | None = None) -> Iterable[T]:
    """`items`, with a progress bar where a person is watching a terminal."""
    console = Console(stderr=True, force_jupyter=False)
    return track(items, description, total, console=console, transient=True, disable=not console.is_terminal)


def parallel_map(function: Callable[[T], R], items: Sequence[T], description: str) -> list[R]:
    """Results in the order of `items`. Each item must carry its own seed."""
    run = Parallel(n_jobs=-1 if len(items) > 1 else 1, return_as="generator")
    return list(progress(run(delayed(function)(item) for item in items), description, len(items)))
