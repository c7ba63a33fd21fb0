"""The front page's view of the reports, read from each one's `run.json`."""

import json
from collections.abc import Mapping, Sequence
from html import escape

from crisismort.analysis import Headline
from crisismort.inputs.settings import PublishedFigure
from crisismort.publish.execution import Executed
from crisismort.publish.pages import raw
from crisismort.report import words
from crisismort.report.summary import headline_figures, measure, quoted


def _range(lead: Headline, others: Mapping[str, float]) -> str:
    """The estimate and its interval, with labelled figures to compare, on a line that includes zero."""
    if lead.point is None or lead.lower is None or lead.upper is None or not lead.lower < lead.upper:
        return ""
    ends = (0, lead.lower, lead.upper, lead.point, *others.values())
    zero, lower, upper, point, *places = (
        3 + 94 * (end - min(ends)) / (max(ends) - min(ends)) for end in ends
    )
    marks = [
        '<line x1="0" x2="100%" y1="14" y2="14" stroke-width="0.5"/>',
        f'<line x1="{zero:.1f}%" x2="{zero:.1f}%" y1="8" y2="20"/>',
        f'<text x="{zero:.1f}%" y="33" text-anchor="middle">0</text>',
        f'<line class="ours" x1="{lower:.1f}%" x2="{upper:.1f}%" y1="14" y2="14" stroke-width="4"/>',
        f'<circle class="ours" cx="{point:.1f}%" cy="14" r="5"/>',
    ]
    for name, theirs in zip(others, places, strict=True):
        side = "end" if theirs > max(zero, 60) else "start"
        marks.append(f'<line x1="{theirs:.1f}%" x2="{theirs:.1f}%" y1="4" y2="23" stroke-width="2"/>')
        marks.append(f'<text x="{theirs:.1f}%" y="33" text-anchor="{side}">{name}</text>')
    return f'<svg class="range" aria-hidden="true">{"".join(marks)}</svg>'


def _card(executed: Executed) -> str:
    report = executed.report
    lines = [
        f'<p class="card-name"><a href="reports/{report.slug}/summary.html">{escape(report.title)}</a></p>'
    ]
    if executed.results is None:
        return f'<div class="crisis-card">{lines[0]}<p>Not built: its data were not at hand.</p></div>'
    run = json.loads((executed.results / "run.json").read_bytes())
    lead = Headline(**run["headline"])
    point, limits = headline_figures(lead)
    published = [PublishedFigure(**figure) for figure in run["settings"]["published"][:1] if not lead.quoted]
    lines.append(f'<p class="card-period">{escape(words.sentence(lead.period))}</p>')
    if point:
        lines.append(f'<p class="toll"><strong>{point}</strong> {escape(measure(lead))}</p>')
    if not lead.quoted:
        marks = {"truth": lead.truth, "published": published[0].point if published else None}
        lines.append(_range(lead, {name: at for name, at in marks.items() if at is not None}))
    if lead.lower is not None and lead.upper is not None and lead.lower < 0 < lead.upper:
        limits += ", too wide to establish an excess"
    facts = {f"{'Published' if lead.quoted else '95%'} interval:": limits, "": lead.remark}
    facts["Truth:"] = "" if lead.truth is None else words.number(float(round(lead.truth)))
    for figure in published:
        facts["Published:"] = (
            f"{quoted(figure.point, figure.lower, figure.upper)}. {words.sentence(figure.label)}."
        )
    # A figure gets quoted from the front page, so its caveat must stand there too.
    facts["Caveat:"] = run["settings"]["caveat"] if point and not report.simulated else ""
    lines += [f"<p><b>{name}</b> {escape(fact)}</p>" for name, fact in facts.items() if fact]
    lines.append(f'<p class="card-method">{report.method.capitalize()} method</p>')
    return f'<div class="crisis-card">{"".join(lines)}</div>'


def cards(reports: Sequence[Executed]) -> str:
    return raw(f'<div class="crisis-cards">{"".join(map(_card, reports))}</div>')
