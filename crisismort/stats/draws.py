"""Seeded random draws, and the intervals read from them."""

import zlib

import numpy as np

LIMITS = (0.025, 0.975)
Z95 = 1.96


def generator(seed: int, *purpose: str | int) -> np.random.Generator:
    """A stream of its own for each purpose, so that results do not depend on the order of work."""
    return np.random.default_rng([seed, *(zlib.crc32(str(part).encode()) for part in purpose)])


def covariance_root(covariance: np.ndarray) -> np.ndarray:
    """The symmetric square root. Unlike Cholesky's, it exists for the singular matrices of few clusters."""
    values, vectors = np.linalg.eigh(covariance)
    return (vectors * np.sqrt(values.clip(min=0))) @ vectors.T


def joint_normal(
    mean: np.ndarray, covariance: np.ndarray, draws: int, rng: np.random.Generator
) -> np.ndarray:
    """`draws` rows from a multivariate normal, in mirrored pairs, which steadies medians and limits."""
    half = rng.standard_normal(((draws + 1) // 2, len(mean)))
    return mean + np.concatenate([half, -half])[:draws] @ covariance_root(covariance)


def even_normal(covariance: np.ndarray, draws: int, rng: np.random.Generator) -> np.ndarray:
    """Multivariate normal errors, spread by a scrambled Sobol sequence, which halves the noise in limits.

    The sequence is most even in its first dimensions, so those go to the directions of greatest variance.
    """
    from scipy.special import ndtri
    from scipy.stats import qmc

    values, vectors = np.linalg.eigh(covariance)
    vectors *= np.sign(vectors[np.abs(vectors).argmax(axis=0), np.arange(len(values))])
    uniform = qmc.Sobol(len(values), rng=rng).random_base2((draws - 1).bit_length())[:draws]
    return ndtri(uniform.clip(1e-9, 1 - 1e-9)) @ (vectors * np.sqrt(values.clip(min=0))).T[::-1]


def quantiles(draws: np.ndarray, levels: tuple[float, ...] = LIMITS) -> np.ndarray:
    """Quantiles along the last axis, one row per level. A sort is several times faster than `np.quantile`."""
    ordered = np.sort(draws, axis=-1)
    position = np.asarray(levels) * (ordered.shape[-1] - 1)
    below, above = ordered[..., np.floor(position).astype(int)], ordered[..., np.ceil(position).astype(int)]
    return np.moveaxis(below + (above - below) * (position % 1), -1, 0)
