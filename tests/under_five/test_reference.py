"""Results on two public files, against numbers computed independently in R."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import crisismort
from crisismort.under_five.smoothing import smoother

AGES = {"28d": "neonatal", "12m": "infant", "60m": "under-five"}


@pytest.fixture(scope="module")
def expected(reference):
    return lambda name, **options: pd.read_csv(reference / "under-five" / f"{name}.csv", **options)


@pytest.fixture(scope="module")
def skelleftea(mirror):
    return crisismort.load("skelleftea-1867")


@pytest.fixture(scope="module")
def main(skelleftea):
    return skelleftea.bootstraps["all"].main


@pytest.mark.parametrize(("column", "tolerance"), [("deaths", 0), ("person_days", 0.001), ("q", 1e-6)])
def test_life_tables(skelleftea, expected, column, tolerance):
    ours = skelleftea.results()["life_tables"].pivot(index="period", columns="age_from_days", values=column)
    theirs = expected(column, index_col="month")
    assert list(ours.index) == list(theirs.index)
    assert_allclose(ours, theirs, rtol=0, atol=tolerance)


def test_components(skelleftea, main, expected):
    by_age, components = expected("svd_age"), main.components
    assert_allclose(components.mean, by_age["a"], rtol=0, atol=1e-6)
    assert_allclose(components.loadings.T, by_age[["b", "c", "d"]], rtol=0, atol=1e-6)
    assert_allclose(components.singular_values, by_age["singular_value"], rtol=0, atol=1e-6)
    assert_allclose(components.indices.T, expected("svd_time", index_col="month"), rtol=0, atol=1e-6)
    assert skelleftea.bootstraps["all"].half_deaths == 100


def test_time_series_models(main, expected):
    for fit, (_, rows) in zip(main.fits, expected("arima").groupby("index"), strict=True):
        theirs = rows.set_index("term")["value"]
        assert_allclose(fit.coefficients[0], theirs[fit.model.terms], rtol=0, atol=0.005)
        assert fit.mean[0] == pytest.approx(theirs["mu"], abs=2e-4)
        assert fit.variance[0] == pytest.approx(theirs["sigma2"], rel=0.01)
        assert fit.log_likelihood[0] == pytest.approx(theirs["loglik"], abs=0.01)


def test_forecast_and_shock_band(skelleftea, main, expected):
    theirs, loadings = expected("forecast"), expected("svd_age", index_col="age")[["b", "c", "d"]]
    errors = theirs[["se1", "se2", "se3"]].to_numpy()
    assert_allclose(main.indices.T, theirs[["k1", "k2", "k3"]], rtol=0, atol=0.01)
    assert_allclose(main.standard_errors.T, errors, rtol=0.01)
    assert_allclose(main.q, theirs.filter(like="q_"), rtol=0.003)
    for age, indicator in AGES.items():
        ours, q = skelleftea.forecast[skelleftea.forecast["indicator"] == indicator], theirs[f"q_{age}"]
        assert list(ours["period"]) == list(theirs["month"])
        assert_allclose(ours["forecast"], q, rtol=0.003)
        assert (np.abs(ours["excess"].to_numpy() - expected("excess")[f"excess_{age}"]) < 0.003 * q).all()
        margin = 1.96 * np.linalg.norm(errors * loadings.loc[age].to_numpy(), axis=1)
        assert_allclose(ours["shock_upper"], q * np.exp(margin), rtol=0.01)
        assert_allclose(ours["shock_lower"], q / np.exp(margin), rtol=0.01)


@pytest.mark.parametrize("age", ["28d", "60m"])
@pytest.mark.parametrize("series", ["observed", "forecast", "excess"])
def test_bootstrap_bands(skelleftea, expected, series, age):
    theirs = expected("bootstrap").filter(like=f"{series}_{age}").to_numpy()
    ours = skelleftea.forecast[skelleftea.forecast["indicator"] == AGES[age]].filter(like=f"{series}_")
    errors = np.abs(ours.to_numpy() - theirs) / np.diff(theirs).mean()
    assert errors.mean() < 0.08
    assert errors.max() < (0.6 if age == "28d" and series != "forecast" else 0.25)


def test_smoothing(skelleftea, expected):
    ours = skelleftea.bootstraps["all"].smoothed("under-five")
    assert_allclose(ours["smoothed"], expected("smooth")["q_60m"], rtol=0, atol=1e-6)
    assert smoother(ours["observed"].to_numpy())[1] == pytest.approx(100)


def test_count_model(skelleftea, expected):
    ours = skelleftea.verdicts.set_index(["indicator", "period"])
    columns = ["observed", "expected", "expected_variance", "dispersion", "degrees_of_freedom"]
    columns += ["ratio", "ratio_lower", "ratio_upper"]
    for age, first, last, *theirs in expected("count_model").itertuples(index=False):
        period = first[:4] if first[:4] == last[:4] else "crisis"
        assert_allclose(ours.loc[(AGES[age], period), columns].astype(float), theirs, rtol=1e-5)


def test_indepth_file(mirror, expected, tmp_path):
    file = mirror / "alexploner/R.HDSS/inst/extdata/testHDSS.csv"
    (tmp_path / "crisis.yml").write_text(f"method: under-five\ndata: {{events: '{file}'}}\nonset: 2008-01\n")
    analysis = crisismort.load(tmp_path)
    table = analysis.results()["life_tables"]
    ours = table.groupby([table["period"].str[:4], "age_from_days"])[["deaths", "person_days"]].sum()
    assert_array_equal(ours["deaths"], expected("indepth")["deaths"])
    assert_allclose(ours["person_days"], expected("indepth")["person_days"], rtol=0, atol=0.001)
    people = analysis.repairs.set_index("kind")["people"]
    kinds = (
        "The date of birth",
        "Event before birth",
        "Dates run backwards",
        "Overlapping",
        "Death while away",
    )
    assert [people.filter(like=kind).sum() for kind in kinds] == [521, 4, 2, 4, 1]
