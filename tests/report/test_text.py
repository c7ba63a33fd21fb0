"""Users' text stays text."""

import csv
import io
import string

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin
from mdit_py_plugins.myst_role import myst_role_plugin

from crisismort.exports import csv_text
from crisismort.report import charts, markdown, theme
from crisismort.report.exhibits import table_html


@settings(derandomize=True, max_examples=200, deadline=None)
@given(st.text(string.punctuation + "a1é \n", min_size=1).filter(str.strip))
def test_a_value_parses_as_one_run_of_text(value):
    parser = MarkdownIt().use(dollarmath_plugin).use(myst_role_plugin)
    _, inline, _ = parser.parse(markdown("{value}", value=value))
    assert [(token.type, token.content) for token in inline.children] == [("text", " ".join(value.split()))]


def test_a_template_keeps_its_maths_and_roles():
    template = r"$\frac{a}{b}$ {cite:p}`key` "
    assert markdown(template + "{a:,} {b}", a=1000, b=markdown("*c*")) == template + "1,000 *c*"
    with pytest.raises(KeyError):
        markdown("{misspelt}", a=1)


def test_table_cells_are_escaped_and_years_have_no_separator():
    html = table_html(pd.DataFrame({"<b>": ["<i>"], "year": [2017], "deaths": [1987]}))
    assert "<b>" not in html and "&lt;i&gt;" in html
    assert ">2017<" in html and ">1,987<" in html


def test_downloads_hold_no_formula():
    table = pd.DataFrame({"=a": ["=1+1", "@x", "-2+3", "-2.5", "Bay", None], "b": -1.5})
    first, second = zip(*csv.reader(io.StringIO(csv_text(table))), strict=True)
    assert first == ("'=a", "'=1+1", "'@x", "'-2+3", "-2.5", "Bay", "")
    assert set(second) == {"b", "-1.5"}


@pytest.mark.parametrize("month", ["2017-03", pd.Period("2017-03", "M"), pd.Timestamp("2017-03-01")])
def test_dates_are_local_times_which_no_time_zone_moves(month):
    chart = charts.alt.Chart(pd.DataFrame({"month": [month]})).mark_point().encode(x="month:T")
    (rows,) = theme.specification(chart)["datasets"].values()
    assert rows[0]["month"] in ("2017-03-01T00:00:00", "2017-03-01T00:00:00.000")
