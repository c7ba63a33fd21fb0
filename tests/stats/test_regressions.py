import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import optimize, stats

from crisismort.stats import poisson
from crisismort.stats.mixed import Pooled, _Laplace, fit_mixed


def households(seed, groups=6, rows_each=3, size=30, row_sd=0.3, alpha=0.3, rate=1e-3):
    rng = np.random.default_rng(seed)
    group = np.arange(groups).repeat(rows_each)
    design = np.column_stack([np.ones(len(group)), rng.normal(size=len(group))])
    log_rate = (
        design @ [np.log(rate), 0.5] + rng.normal(0, 0.4, groups)[group] + rng.normal(0, row_sd, len(group))
    )
    row = np.arange(len(group)).repeat(size)
    days = rng.uniform(100, 900, len(row))
    deaths = rng.poisson(rng.gamma(np.exp(log_rate[row]) * days / alpha, alpha)).astype(float)
    return design, group, rng.uniform(0.5, 1, len(group)), row, deaths, days


@pytest.mark.parametrize("seed", range(3))
def test_poisson_fit_and_robust_errors_match_statsmodels(seed):
    design, group, _, row, deaths, days = households(seed)
    x = design[row] * [1, 1e5]
    theirs = sm.GLM(deaths, x, sm.families.Poisson(), exposure=days).fit(
        cov_type="cluster", cov_kwds={"groups": group[row]}
    )
    ours = poisson.fit_poisson(x, deaths, days, np.ones(len(x)))
    assert_allclose(ours, theirs.params, rtol=1e-7)
    expected = np.exp(x @ ours) * days
    scores = np.array([(x * (deaths - expected)[:, None])[group[row] == g].sum(axis=0) for g in set(group)])
    assert_allclose(
        poisson.sandwich(poisson.inverse_information(x, expected), scores, len(x)),
        theirs.cov_params(),
        rtol=1e-5,
    )


def test_repeated_and_empty_columns_are_not_estimable():
    a, b = np.random.default_rng(0).normal(size=(2, 10))
    assert list(poisson.estimable(np.column_stack([a, 0 * a, 1e6 * a, b, a - b]))) == [
        True,
        False,
        False,
        True,
        False,
    ]


def laplace_by_brute_force(parameters, design, group, weights, row, deaths, days):
    """Household by household, with SciPy's negative binomial and a numerical curvature."""
    group_sd, row_sd, alpha = parameters[-3], parameters[-2], parameters[-1] ** 2
    loadings = np.hstack([group_sd * np.eye(group.max() + 1)[group], row_sd * np.eye(len(group))])

    def by_row(log_rate):
        mean = np.exp(log_rate[row]) * days
        return weights * np.bincount(row, stats.nbinom.logpmf(deaths, mean / alpha, 1 / (1 + alpha)))

    fixed = design @ parameters[:-3]
    best = optimize.minimize(
        lambda z: z @ z / 2 - by_row(fixed + loadings @ z).sum(), np.zeros(loadings.shape[1])
    )
    mode, h = fixed + loadings @ best.x, 1e-3
    curvature = (2 * by_row(mode) - by_row(mode + h) - by_row(mode - h)) / h**2
    return -best.fun - np.linalg.slogdet(np.eye(len(best.x)) + loadings.T * curvature @ loadings)[1] / 2


@pytest.mark.parametrize("row_sd", [0, 0.35])
def test_pooling_and_gradient_of_the_mixed_likelihood_are_exact(row_sd):
    design, group, weights, row, deaths, days = data = households(1, groups=4, rows_each=2)
    assert (deaths > 1).any()
    laplace = _Laplace(design, Pooled.of(row, deaths, days, len(group)), weights, group)
    parameters = np.array([-7, 0.4, 0.5, row_sd, 0.6])
    value, gradient = laplace(parameters)
    assert value == pytest.approx(laplace_by_brute_force(parameters, *data), abs=1e-4)
    steps = np.eye(5) * 1e-5
    assert_allclose(
        gradient, [(laplace(parameters + s)[0] - laplace(parameters - s)[0]) / 2e-5 for s in steps], atol=1e-5
    )


def test_mixed_model_recovers_both_intercepts_and_the_dispersion():
    design, group, _, row, deaths, days = households(2, groups=120, rows_each=8)
    data = Pooled.of(row, deaths, days, len(group))
    fit = fit_mixed(design, data, np.ones(len(group)), group, overdispersed=True, row_intercepts=True)
    assert fit.converged
    assert (np.abs(fit.coefficients - [np.log(1e-3), 0.5]) < 3 * np.sqrt(fit.covariance.diagonal()[:2])).all()
    assert (fit.group_sd, fit.row_sd, fit.alpha) == pytest.approx((0.4, 0.3, 0.3), abs=0.07)


def test_mixed_model_without_variation_between_groups_is_the_fixed_one():
    design, group, days = np.ones((12, 1)), np.arange(12) // 2, np.full(120, 500.0)
    data = Pooled.of(np.arange(12).repeat(10), np.tile([1.0] + [0] * 9, 12), days, 12)
    fit = fit_mixed(design, data, np.ones(12), group, overdispersed=True)
    assert (fit.group_sd, fit.alpha) == pytest.approx((0, 0), abs=1e-3)
    assert (fit.coefficients[0], fit.covariance[0, 0]) == pytest.approx((np.log(1 / 5000), 1 / 12), rel=1e-3)
