import pandas as pd
import pytest

import crisismort
from crisismort.small_area import descriptions
from crisismort.small_area.settings import Rule

CALM = {"start": "2019-03", "end": "2021-12"}


@pytest.fixture(scope="module")
def drought():
    return crisismort.load("simulated-drought")


@pytest.mark.parametrize(
    ("domain", "stage"),
    [
        ("food insecurity", "2. Living conditions"),
        ("insecurity", "1. The shock"),
        ("exposure to armed attacks and insecurity", "1. The shock"),
        ("other", "Not placed"),
    ],
)
def test_a_domain_has_its_stage(domain, stage):
    assert descriptions.causal_stage(domain) == stage


@pytest.mark.parametrize(
    ("rule", "said"),
    [
        ({"value": 0.0}, "Set to 0"),
        ({"value": ">= 1"}, "Set to >= 1"),
        ({"factor": 0}, "Set to 0"),
        ({"quantile": 0.02, "baseline": CALM}, "2nd percentile of the same district, March 2019 to"),
        ({"quantile": 0, "baseline": CALM, "within": "all"}, "Lowest of all areas, March 2019 to"),
        ({"quantile": 0.5, "baseline": {"start": "2020-04", "end": "2020-04"}}, "As it was in April 2020"),
    ],
)
def test_a_rule_is_put_in_words(drought, rule, said):
    words = descriptions.rule_in_words(Rule(predictor="price", **rule), drought.settings)
    assert words.removesuffix(" December 2021") == said


def test_the_longest_gap_is_of_months_without_a_survey_anywhere():
    months = pd.period_range("2020-01", "2020-06", freq="M")
    coverage = pd.DataFrame({"month": [*months, *months], "covered": [0, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0.2]})
    assert descriptions.longest_gap(coverage) == list(months[2:5])
    assert descriptions.longest_gap(coverage.assign(covered=1.0)) == []


def test_scenario_means_follow_the_rules_and_omit_what_no_scenario_changes(drought):
    means = descriptions.scenario_means(drought.fitted)
    actual, likely, halved, none = means.loc["Measles cases per 100,000"]
    assert (halved, none) == (pytest.approx(actual / 2), 0)
    assert 0 < likely < actual
    assert "Conflict events per 100,000" not in means.index


def test_the_surveys_counted_are_those_that_the_model_is_fitted_to(drought):
    model = drought.fitted.projections["cdr"].models[0]
    assert descriptions.modelled_surveys(drought.fitted) == len(set(model.observations.survey[model.used]))
