"""The fits behind the contenders, and the jackknife, against other calculations of the same thing."""

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy.optimize import minimize

from crisismort.stats import poisson, shrinkage
from crisismort.stats.boosting import boost
from crisismort.stats.shrinkage import Counts, Prior, fit_shrunk


def surveys(count, effects, shape=8.0, seed=1):
    rng = np.random.default_rng(seed)
    design = np.column_stack([np.ones(count), rng.normal(size=(count, len(effects)))])
    days = rng.uniform(1e5, 4e5, count)
    deaths = rng.poisson(days * np.exp(design @ [-10, *effects]) * rng.gamma(shape, 1 / shape, count))
    return design, Counts(deaths.astype(float), days, np.ones(count), np.arange(count))


def prior(size, sd=100.0, mean=0.0, sign=0, family=0):
    return Prior(*np.array([(0, 100, 0, 0), *[(mean, sd, family, sign)] * (size - 1)], dtype=float).T)


def test_vague_priors_give_the_negative_binomial_regression():
    design, counts = surveys(600, [0.3, -0.2])
    ours = fit_shrunk(design, counts, prior(3))
    theirs = sm.NegativeBinomial(counts.deaths, design, exposure=counts.person_days).fit(
        disp=False, maxiter=200
    )
    assert_allclose(ours.mode, theirs.params[:3], atol=1e-3)
    assert_allclose(np.sqrt(ours.covariance.diagonal()), theirs.bse[:3], rtol=0.01)
    assert 1 / ours.shape == pytest.approx(theirs.params[3], rel=0.02)


def test_splitting_a_survey_into_like_sites_changes_nothing():
    design, counts = surveys(50, [0.3])
    part = np.floor(counts.deaths / 3)
    deaths, days = np.r_[part, counts.deaths - part], np.tile(counts.person_days / 2, 2)
    split = fit_shrunk(
        np.tile(design, (2, 1)), Counts(deaths, days, np.ones(100), np.tile(counts.survey, 2)), prior(2)
    )
    whole = fit_shrunk(design, counts, prior(2))
    assert_allclose(split.mode, whole.mode)
    assert_allclose(split.covariance, whole.covariance, rtol=1e-5)


def test_signs_and_priors_give_the_constrained_optimum():
    design, counts = surveys(80, [0.3, -0.3, 0.05])
    ours = fit_shrunk(design, counts, prior(4, sd=0.1, mean=0.1, sign=1))

    def loss(beta):
        mean = np.exp(design @ beta) * counts.person_days
        fit = counts.deaths @ np.log(mean) - (counts.deaths + ours.shape) @ np.log(mean + ours.shape)
        return ((beta[1:] - 0.1) ** 2).sum() / 0.02 + beta[0] ** 2 / 2e4 - fit

    best = minimize(loss, [-10, 0.1, 0.1, 0.1], bounds=[(None, None), *[(0, None)] * 3], tol=1e-13).x
    assert best[2] == 0
    assert_allclose(ours.mode, best, atol=1e-3)


def test_a_family_learns_its_spread():
    effects = np.random.default_rng(2).normal(0, 0.05, 30)
    design, counts = surveys(150, effects)
    learnt, vague = (fit_shrunk(design, counts, p).mode[1:] for p in (prior(31, 0.2, family=1), prior(31)))
    assert np.square(learnt - effects).sum() < 0.8 * np.square(vague - effects).sum()


def test_averaging_keeps_the_real_terms_and_agrees_with_a_refit():
    design, counts = surveys(300, [0.3, 0, 0, -0.3, 0, 0])
    fit = fit_shrunk(design, counts, prior(7, 0.25))
    subsets, shares = shrinkage.likely_subsets(fit, prior(7, 0.25), np.arange(7), np.random.default_rng(1))
    assert list(np.flatnonzero(~subsets[0])) == [0, 1, 4]
    assert shares @ np.array(subsets)[:, [1, 4]] == pytest.approx([0, 0], abs=1e-6)
    conditioned = shrinkage.without(fit.mode[None], fit.covariance, subsets[0])[0]
    assert_allclose(
        conditioned[[0, 1, 4]], fit_shrunk(design[:, [0, 1, 4]], counts, prior(3, 0.25)).mode, atol=0.01
    )


def test_boosting_finds_a_step_and_doubts_noise():
    rng = np.random.default_rng(1)
    splits, days = (rng.random((200, 4)) < 0.5).astype(float), np.full(200, 3e5)

    def boosted(step):
        deaths = rng.poisson(days * np.exp(-10 + step * splits[:, 2])).astype(float)
        return boost(splits, Counts(deaths, days, np.ones(200), np.arange(200)), rng)

    assert_allclose(boosted(0.7)[0].mean(axis=0), [-10, 0, 0, 0.7, 0], atol=0.1)
    centres, draws = boosted(0)
    assert np.abs(centres.mean(axis=0)[1:]).max() < 0.05
    assert (draws[:, 1:].std(axis=0) > 0.002).all()


def test_the_jackknife_is_the_bias_reduced_covariance_of_statsmodels():
    design, counts = surveys(60, [0.3, -0.2])
    cluster = np.arange(60) // 2 * 7
    model = sm.GEE(counts.deaths, design, cluster, family=sm.families.Poisson(), exposure=counts.person_days)
    theirs = model.fit(cov_type="bias_reduced")
    expected = np.exp(design @ theirs.params) * counts.person_days
    ours = poisson.jackknife(design, expected, counts.deaths - expected, cluster)
    assert_allclose(ours, theirs.cov_params(), rtol=1e-5)
