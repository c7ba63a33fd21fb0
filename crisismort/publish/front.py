"""The front page's view of the reports, read from each one's `run.json`."""

import json
from collections.abc import Sequence
from html import escape

from crisismort.analysis import Headline
from crisismort.publish.execution import Executed
from crisismort.publish.pages import raw
from crisismort.report.summary import headline_figures, quoted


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
    if point:
        lines.append(f'<p class="toll"><strong>{point}</strong> {escape(lead.measure)}</p>')
    facts = [f"{'Published' if lead.quoted else '95%'} interval: {limits}" if limits else "", lead.period]
    if lead.quoted:
        facts.append("The published figure, which we quote and could not recompute")
    elif not point:
        facts.append(lead.remark)
    for figure in [] if lead.quoted else run["settings"]["published"][:1]:
        toll = quoted(figure["point"], figure["lower"], figure["upper"])
        facts.append(f"Published: {toll}, {figure['label']}")
    lines += [f"<p>{escape(fact)}</p>" for fact in facts if fact]
    lines.append(f'<p class="card-method">{report.method.capitalize()} method</p>')
    return f'<div class="crisis-card">{"".join(lines)}</div>'


def cards(reports: Sequence[Executed]) -> str:
    return raw(f'<div class="crisis-cards">{"".join(map(_card, reports))}</div>')
