import threading

import pytest
from toy.crisis import write_crisis

from crisismort import InputError
from crisismort.crises import METHODS
from crisismort.inputs.problems import MissingData, Problem
from crisismort.inputs.sources import Source, catalogue
from crisismort.publish import plan as planning


@pytest.fixture
def crises(tmp_path, monkeypatch):
    monkeypatch.setitem(METHODS, "small-area", "toy.analysis:ToyAnalysis")
    return [write_crisis(tmp_path / name) for name in ("first", "second")]


@pytest.mark.parametrize("edit", [{"deaths": (1, 2, 3)}, {"seed": 2}])
def test_an_edit_changes_its_own_report_only(crises, edit):
    before = planning.plan(crises, False, {})
    write_crisis(crises[1], **edit)
    assert [a == b for a, b in zip(before, planning.plan(crises, False, {}), strict=True)] == [True, False]


def test_a_file_that_only_a_later_page_reads_counts_as_an_input(crises):
    write_crisis(crises[0], fault="variant/prices.csv")
    (crises[0] / "variant").mkdir()
    contents = set()
    for text in "ab":
        (crises[0] / "variant" / "prices.csv").write_text(text)
        contents.add(planning.plan(crises[:1], False, {})[0].content)
    assert len(contents) == 2


def test_crises_that_would_share_an_address_are_refused(crises, tmp_path):
    with pytest.raises(InputError, match="same name"):
        planning.plan([crises[0], write_crisis(tmp_path / "Fírst")], False, {})


def test_sources_wait_for_their_time_outs_together(monkeypatch):
    everyone = threading.Barrier(len(catalogue()))

    def time_out(source):
        everyone.wait(10)
        raise MissingData(Problem(source.name))

    monkeypatch.setattr(Source, "fetch", time_out)
    assert list(planning._fetch([*catalogue().values()] * 2)) == list(catalogue())
