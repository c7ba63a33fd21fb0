"""Gradient boosting of a Poisson rate with one-split trees, on many resamples of the surveys at once."""

import numpy as np

from crisismort.stats.shrinkage import Counts

RESAMPLES, LEARNING_RATE, MOST_ROUNDS, PATIENCE = 200, 0.1, 300, 60
LEAF_PENALTY = 5.0  # deaths' worth of evidence that a leaf changes nothing


def boost(splits: np.ndarray, counts: Counts, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """For each resample, an intercept and the log rate ratio of each column of `splits`.

    The columns hold 0 or 1, or else the chance of 1 where a predictor is missing. Two sets are returned.
    The estimate stops all resamples at the one round that best predicts the surveys that each left out. The
    draws stop each resample at its own best round, since when to stop is uncertain too.
    """
    surveys, every = counts.members.shape[0], np.arange(RESAMPLES)
    drawn = rng.multinomial(surveys, np.full(surveys, 1 / surveys), RESAMPLES)
    inside, outside = ((part * counts.survey_weights) @ counts.members for part in (drawn, drawn == 0))
    design = np.column_stack([np.ones(len(splits)), splits])
    deaths, unseen_deaths = (inside * counts.deaths) @ design, (outside * counts.deaths) @ design
    rates = deaths[:, 0].clip(min=0.5) / (inside @ counts.person_days)
    expected, coefficients = np.outer(rates, counts.person_days), np.zeros(deaths.shape)
    coefficients[:, 0], above = np.log(rates), np.ascontiguousarray(design.T)
    best, least, best_round = coefficients.copy(), np.inf, 0
    own_best, own_least = coefficients.copy(), np.full(RESAMPLES, np.inf)
    for at in range(MOST_ROUNDS):
        losses = np.vecdot(outside, expected) - np.vecdot(unseen_deaths, coefficients)
        better = losses < own_least
        own_best[better], own_least[better] = coefficients[better], losses[better]
        if losses.sum() < least:
            best, least, best_round = coefficients.copy(), losses.sum(), at
        elif at - best_round >= PATIENCE:
            break
        means = (inside * expected) @ design
        gaps = np.array([deaths - means, (deaths - means)[:, :1] - (deaths - means)])
        leaves = gaps / (np.array([means, means[:, :1] - means]) + LEAF_PENALTY)
        chosen = (gaps * leaves).sum(axis=0).argmax(axis=1)
        high, low = LEARNING_RATE * leaves[:, every, chosen].clip(-2, 2)
        coefficients[:, 0] += low
        coefficients[every, chosen] += high - low
        expected *= np.exp(low)[:, None] + above[chosen] * (np.exp(high) - np.exp(low))[:, None]
    return best, own_best
