"""From the fitted parameters to draws of each cell's true deaths, and of its deaths without the crisis."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from crisismort.registration import model
from crisismort.registration.grid import Grid
from crisismort.registration.model import Design, Parameters
from crisismort.registration.posterior import in_blocks

HEADLINE_SCENARIO = "pre-onset"
SCENARIO_LABELS = {HEADLINE_SCENARIO: "Death rates as before", "conflict-term": "Conflict as before"}
SCENARIOS = tuple(SCENARIO_LABELS)
LARGEST_MEAN = 1e15  # NumPy's Poisson generator stops not far above


@dataclass(frozen=True)
class Deaths:
    """Arrays of draws × the grid."""

    true: np.ndarray
    recorded: np.ndarray  # in the table, after placing those of unknown region and undoing wrong labels
    expected: np.ndarray  # exposure × rate
    expected_registered: np.ndarray  # exposure × rate × completeness
    counterfactual: dict[str, np.ndarray]


def negative_binomial(mean: np.ndarray, size: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return rng.poisson((rng.gamma(size, mean / size)).clip(max=LARGEST_MEAN))


def _shared_out(counts: np.ndarray, weights: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Each count split at random along the last axis of `weights`."""
    weights = weights + 1e-300
    return rng.multinomial(counts.astype(np.int64), weights / weights.sum(-1, keepdims=True))


def recorded_deaths(
    p: Parameters, grid: Grid, design: Design, registered: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """The deaths in the table by true cause and region, and the number that the model expects there."""
    counts = np.broadcast_to(np.nan_to_num(grid.y), registered.shape)
    if grid.unlocated.any():
        by_region = np.moveaxis(model.as_labelled(p, registered) * (design.exposure > 0), -2, -1)
        counts = counts + np.moveaxis(_shared_out(grid.unlocated[..., 0, :], by_region, rng), -1, -2)
    reaching_table = design.located * np.isfinite(grid.y) + 1 - design.located
    if "logit_mislabelled" not in p:
        return counts, registered * reaching_table
    sources = np.eye(len(grid.y))[..., None, None, None, None]
    flows = np.stack([model.as_labelled(p, registered * source) for source in sources], axis=-1)
    by_source = _shared_out(counts, flows, rng), flows * reaching_table[..., None]
    counts, expected = (np.moveaxis(values.sum(1), -1, 1) for values in by_source)
    return counts, expected


def unrecorded_deaths(
    counts: np.ndarray,
    mean_count: np.ndarray,
    mean_deaths: np.ndarray,
    phi: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    """A count above its mean suggests that the cell's unrecorded deaths are above theirs too.

    For a cell without a count, `counts` and `mean_count` are zero and all its deaths are drawn.
    """
    size = phi + counts
    return negative_binomial(size * (mean_deaths - mean_count).clip(min=0) / (phi + mean_count), size, rng)


def at_pre_onset_rates(deaths: np.ndarray, exposure: np.ndarray, post: np.ndarray) -> np.ndarray:
    """Each region, age, sex and cause keeps its mean true rate from before onset, on the actual exposure."""
    before, at_risk = (values[..., ~post].sum(-1, keepdims=True) for values in (deaths, exposure))
    return np.where(post, before / at_risk.clip(min=1e-300) * exposure, deaths)


def without_conflict_term(
    deaths: np.ndarray, p: Parameters, conflict: np.ndarray, post: np.ndarray
) -> np.ndarray:
    """Conflict stays at its regional mean from before onset, and all else as it was."""
    rise = (conflict - conflict[..., ~post].mean(-1, keepdims=True)) * post
    return deaths * np.exp(-model.conflict_term(p, rise))


def draw_deaths(
    parameters: Parameters, grid: Grid, design: Design, realised: bool, rng: np.random.Generator
) -> Deaths:
    """With `realised`, true deaths are the recorded plus a draw of the rest; otherwise their expectation."""
    post, done = grid.periods.post, 0
    arrays = np.empty((6, len(parameters["phi"]), *grid.y.shape))
    for p in in_blocks(parameters, design):
        exposure = model.true_exposure(p, design)
        true = expected = exposure * model.death_rate(p, design)
        registered = expected * model.completeness(p, design)
        recorded, mean_recorded = recorded_deaths(p, grid, design, registered, rng)
        if realised:
            true = recorded + unrecorded_deaths(recorded, mean_recorded, expected, model.dispersion(p), rng)
        scenarios = (
            at_pre_onset_rates(true, exposure, post),
            without_conflict_term(true, p, design.conflict, post),
        )
        arrays[:, done : done + len(true)] = true, recorded, expected, registered, *scenarios
        done += len(true)
    return Deaths(arrays[0], arrays[1], arrays[2], arrays[3], dict(zip(SCENARIOS, arrays[4:], strict=True)))


def known_deaths(simulated: pd.DataFrame, grid: Grid) -> Deaths:
    """A simulation's truth as a single draw, with the counterfactuals defined as for the estimate."""
    cells = grid.cells[list(model.AXES)].merge(simulated.astype({"time": str}), how="left")
    true, registered, population, factor = (
        cells[f"true_{name}"].to_numpy(float).reshape(1, *grid.y.shape)
        for name in ("deaths", "registered", "population", "conflict_factor")
    )
    post = grid.periods.post
    scenarios = at_pre_onset_rates(true, population, post), np.where(post, true / factor, true)
    return Deaths(true, registered, true, registered, dict(zip(SCENARIOS, scenarios, strict=True)))
