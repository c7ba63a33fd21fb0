"""The cubic smoothing spline of R's `smooth.spline`, which the original studies used."""

from functools import lru_cache

import numpy as np
from scipy.interpolate import BSpline

FEWEST_POINTS = 4
# R writes a third as 0.333 in the penalty, which moves smoothed values by up to 0.15%.
THIRD = 0.333


def _knot_count(n: int) -> int:
    if n < 50:
        return n
    if n >= 3200:
        return int(200 + (n - 3200) ** 0.2)
    return int(2 ** np.interp(n, [50, 200, 800, 3200], np.log2([50, 100, 140, 200])))


@lru_cache(maxsize=256)
def _smoother(observed: tuple[bool, ...], spar: float) -> np.ndarray:
    """The matrix taking observed values to smoothed ones, shared by series with the same gaps."""
    at = np.flatnonzero(observed)
    grid = (np.arange(len(observed)) - at[0]) / (at[-1] - at[0])
    x = grid[at]
    inner = x[np.linspace(1, len(x), _knot_count(len(x))).astype(int) - 1]
    basis = BSpline(np.r_[[0.0] * 3, inner, [1.0] * 3], np.eye(len(inner) + 2), 3)
    curvature, width = basis(inner, 2), np.diff(inner)[:, None]
    start, rise = curvature[:-1], np.diff(curvature, axis=0)
    cross = (width * start).T @ rise
    penalty = (width * start).T @ start + (cross + cross.T) / 2 + THIRD * (width * rise).T @ rise
    design = basis(x)
    gram = design.T @ design
    weight = gram.diagonal()[2:-3].sum() / penalty.diagonal()[2:-3].sum() * 256 ** (3 * spar - 1)
    within = grid.clip(0, 1)
    linear_beyond_ends = basis(within) + (grid - within)[:, None] * basis(within, 1)
    return linear_beyond_ends @ np.linalg.solve(gram + weight * penalty, design.T)


def smooth(series: np.ndarray, spar: float) -> np.ndarray:
    """Smooth evenly spaced values and fill their gaps. Fewer than four values are left as they are."""
    observed = np.isfinite(series)
    if observed.sum() < FEWEST_POINTS:
        return series.copy()
    return _smoother(tuple(observed.tolist()), spar) @ series[observed]
