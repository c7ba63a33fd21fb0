"""Poisson regression with normal priors, in which each survey's rate has a gamma factor of its own.

The factors integrate out exactly. The coefficients' posterior is taken as normal about its mode.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.optimize import minimize_scalar, nnls
from scipy.special import expit, gammaln

MOST_ITERATIONS, TOLERANCE = 100, 1e-4
LOG_SHAPES = (-2.0, 9.0)
SWEEPS, MOST_AVERAGED = 300, 256


@dataclass(frozen=True)
class Counts:
    """A row per site. The sites of a survey share their weight."""

    deaths: np.ndarray
    person_days: np.ndarray
    weights: np.ndarray
    survey: np.ndarray

    @cached_property
    def members(self) -> sparse.csr_array:
        """Surveys × sites."""
        survey = np.unique(self.survey, return_inverse=True)[1]
        return sparse.csr_array((np.ones(len(survey)), (survey, np.arange(len(survey)))))

    @cached_property
    def survey_weights(self) -> np.ndarray:
        """Scaled to a mean of one, so that they say which surveys count more, not how much all do."""
        weights = self.members @ self.weights / self.members.sum(axis=1)
        return weights / weights.mean()

    @property
    def rate(self) -> float:
        return float(self.weights @ self.deaths / (self.weights @ self.person_days))

    def shape(self, expected: np.ndarray, absorbed: np.ndarray | float = 0) -> float:
        """The likeliest 1/variance of the surveys' factors.

        `absorbed` is the variance of each survey's expected deaths: the part of its misfit that a fit hides.
        """
        deaths, means = self.members @ self.deaths, self.members @ expected

        def loss(log_shape: float) -> float:
            k = np.exp(log_shape)
            each = gammaln(deaths + k) - gammaln(k) + k * log_shape - (deaths + k) * np.log(means + k)
            return -float(self.survey_weights @ (each + absorbed / (means + k) / 2))

        return float(np.exp(minimize_scalar(loss, bounds=LOG_SHAPES, options={"xatol": 1e-4}).x))


@dataclass(frozen=True)
class Prior:
    """One entry per column."""

    mean: np.ndarray
    sd: np.ndarray
    family: np.ndarray  # columns with the same positive number share a spread, which is learnt from `sd` on
    sign: np.ndarray  # 1 or −1 where a coefficient may have only that sign


@dataclass(frozen=True)
class Posterior:
    mode: np.ndarray
    unbounded: np.ndarray  # the centre of the normal approximation, before signs are imposed
    covariance: np.ndarray
    shape: float


def with_signs(coefficients: np.ndarray, covariance: np.ndarray, sign: np.ndarray) -> np.ndarray:
    """For each row, the nearest coefficients with the allowed signs, as `covariance` measures distance."""
    if not len(bound := np.flatnonzero(sign)):
        return coefficients
    pull = covariance[:, bound] * sign[bound]
    root = np.linalg.cholesky(pull[bound] * sign[bound, None])
    targets = -np.linalg.solve(root, (coefficients[:, bound] * sign[bound]).T).T
    moved = coefficients + np.array([nnls(root.T, target)[0] for target in targets]) @ pull.T
    return np.where(moved * sign < 0, 0, moved)


def fit_shrunk(design: np.ndarray, counts: Counts, prior: Prior) -> Posterior:
    """The first column is the intercept."""
    members, survey_weights = counts.members, counts.survey_weights
    weights, survey_deaths = members.T @ survey_weights, members @ counts.deaths
    mode, variance, shape = np.zeros(design.shape[1]), prior.sd**2, 10.0
    mode[0] = np.log(counts.rate)
    for _ in range(MOST_ITERATIONS):
        expected = np.exp(design @ mode) * counts.person_days
        totals, slopes = members @ expected + shape, members @ (design * expected[:, None])
        factor = (survey_deaths + shape) / totals
        fitted = expected * (members.T @ factor)
        information = (design.T * (weights * fitted)) @ design
        information -= (slopes.T * (survey_weights * factor / totals)) @ slopes
        covariance = np.linalg.inv(information + np.diag(1 / variance))
        gradient = design.T @ (weights * (counts.deaths - fitted)) - (mode - prior.mean) / variance
        unbounded = mode + covariance @ gradient
        step = with_signs(unbounded[None], covariance, prior.sign)[0] - mode
        move, earlier = np.abs(design @ step).max(), shape
        mode = mode + step / max(move, 1)
        shape = counts.shape(expected, ((slopes @ covariance) * slopes).sum(axis=1))
        for own in (prior.family == family for family in set(prior.family) - {0}):
            # The starting spread counts as one more member, which keeps the estimate off zero.
            determined = (1 - covariance.diagonal()[own] / variance[own]).sum()
            variance[own] = (mode[own] @ mode[own] + prior.sd[own][0] ** 2) / (determined + 1)
        if move < TOLERANCE and abs(1 / shape - 1 / earlier) < TOLERANCE:
            break
    return Posterior(mode, unbounded, (covariance + covariance.T) / 2, shape)


def without(coefficients: np.ndarray, covariance: np.ndarray, dropped: np.ndarray) -> np.ndarray:
    """Rows of coefficients, conditioned on the `dropped` ones being zero."""
    shift = np.linalg.solve(covariance[np.ix_(dropped, dropped)], covariance[dropped])
    return coefficients - coefficients[:, dropped] @ shift


def likely_subsets(
    posterior: Posterior, prior: Prior, term: np.ndarray, rng: np.random.Generator
) -> tuple[list[np.ndarray], np.ndarray]:
    """The columns that each likely subset of terms drops, and its probability if all were as likely before.

    `term` numbers the columns' terms from 1. Gibbs sampling finds the subsets. The evidence for one is the
    full model's posterior density at zero over its prior density there, for priors centred on zero.
    """
    evidence: dict[frozenset[int], float] = {}

    def log_evidence(terms: frozenset[int]) -> float:
        if terms not in evidence:
            own = np.isin(term, list(terms))
            root = np.linalg.cholesky(posterior.covariance[np.ix_(own, own)])
            distance = np.linalg.solve(root, posterior.mode[own])
            evidence[terms] = np.log(prior.sd[own] / root.diagonal()).sum() - distance @ distance / 2
        return evidence[terms]

    current: frozenset[int] = frozenset()
    log_evidence(current)
    for sweep in rng.random((SWEEPS, term.max())):
        for number, chance in enumerate(sweep, 1):
            if chance < expit(log_evidence(current ^ {number}) - log_evidence(current)):
                current ^= {number}
    best = sorted(evidence, key=log_evidence, reverse=True)[:MOST_AVERAGED]
    shares = np.exp([evidence[terms] - evidence[best[0]] for terms in best])
    return [np.isin(term, list(terms)) for terms in best], shares / shares.sum()
