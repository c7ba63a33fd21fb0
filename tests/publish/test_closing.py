import crisismort
from crisismort.publish.closing import _parameters


def test_the_parameters_leave_out_what_other_pages_show():
    listed = dict(_parameters(crisismort.load("somalia-2011").settings.model_dump(mode="json")))
    assert "spar: 0.5" in listed["markets"]
    assert "caveat" not in listed["(top level)"]
    assert not [section for section in listed if section.startswith(("variants", "printed", "published"))]
