import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from crisismort.report import words


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ((67_641, 30_123, 105_432), "68,000 (30,000 to 105,000)"),
        ((457_131, 440_200, 471_234), "457,000 (440,000 to 471,000)"),
        ((5_000, -30, 12_000), "5,000 (−30 to 12,000)"),
        ((5_000, -3, 12_000), "5,000 (−3 to 12,000)"),
        ((457_131, 457_100, 457_160), "457,130 (457,100 to 457,160)"),
        ((0.4312, 0.391, 0.52), "0.431 (0.391 to 0.520)"),
        ((1234.5, math.nan, math.nan), "1,230"),
        ((1234,), "1,234"),
        ((math.nan,), "–"),
    ],
)
def test_rounding_follows_the_interval(values, expected):
    assert words.estimate(*values) == expected


@settings(derandomize=True, max_examples=200, deadline=None)
@given(st.integers(-(10**7), 10**7), st.integers(1, 10**6), st.integers(-3, 0))
def test_rounded_limits_stay_apart_and_keep_their_signs(start, width, power):
    lower, upper = start * 10.0**power, (start + width) * 10.0**power
    shown = [
        float(part.replace(",", "").replace("−", "-")) for part in words.interval(lower, upper).split(" to ")
    ]
    assert shown[0] < shown[1]
    for rounded, exact in zip(shown, (lower, upper), strict=True):
        assert abs(rounded - exact) <= (upper - lower) / 2
        assert rounded * exact > 0 or abs(exact) < 1


def test_phrases():
    assert words.deaths(12.3, -3.2, 40) == "12 (−3 to 40)"
    assert [words.percent(share) for share in (0.153, 0.004, 0.997, 1)] == ["15%", "0.4%", "99.7%", "100%"]
    assert words.period("1867-01", "1868-12") == "January 1867 to December 1868"
    assert words.listing("abc") == "a, b and c"
    assert words.listing("abcd", most=2) == "a, b and 2 more"
    assert (words.plural(1, "survey"), words.plural(1204, "survey")) == ("1 survey", "1,204 surveys")
    assert [words.compare(x, -100) for x in (-90, -101, -110)] == [
        "higher than",
        "about the same as",
        "lower than",
    ]
