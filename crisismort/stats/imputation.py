"""Chained random-forest imputation, in which each gap takes the value of a similar observed row."""

import numpy as np

SWEEPS, TREES, SMALLEST_SPLIT = 5, 10, 6


def _donors(
    features: np.ndarray, values: np.ndarray, gaps: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """For each gap, a value drawn from the observed rows that share a leaf with it in any tree."""
    from sklearn.ensemble import RandomForestRegressor

    observed = values[~gaps]
    forest = RandomForestRegressor(
        TREES, max_features="sqrt", min_samples_split=SMALLEST_SPLIT, random_state=int(rng.integers(2**31))
    )
    leaves = forest.fit(features[~gaps], observed).apply(features)
    leaves += np.arange(TREES) * (leaves.max() + 1)
    order = np.argsort(leaves[~gaps], axis=None, kind="stable")
    ordered = leaves[~gaps].ravel()[order]
    first = np.searchsorted(ordered, leaves[gaps])
    sizes = np.searchsorted(ordered, leaves[gaps], side="right") - first
    ends = sizes.cumsum(axis=1)
    chosen = rng.integers(ends[:, -1])
    gap, tree = np.arange(len(chosen)), (ends <= chosen[:, None]).sum(axis=1)
    return observed[order[first[gap, tree] + chosen - (ends - sizes)[gap, tree]] // TREES]


def impute(table: np.ndarray, targets: list[int], rng: np.random.Generator) -> np.ndarray:
    """One completion of the columns `targets`. Other columns inform it, gaps and all."""
    gaps = np.isnan(table)
    targets = [column for column in targets if 0 < gaps[:, column].sum() < len(table)]
    completed = table.copy()
    for column in targets:
        missing = gaps[:, column]
        completed[missing, column] = rng.choice(table[~missing, column], missing.sum())
    # A lone target depends on no other imputed value, so further sweeps would only redraw it.
    for _ in range(SWEEPS if len(targets) > 1 else 1):
        for column in targets:
            features = np.delete(completed, column, axis=1)
            completed[gaps[:, column], column] = _donors(features, table[:, column], gaps[:, column], rng)
    return completed
