"""ENA's two mortality layouts, as one row of counts and person-days per household."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from crisismort.inputs.problems import Problem, refuse, some
from crisismort.inputs.spellings import MISSING, as_text, is_missing, parse_numbers
from crisismort.small_area.settings import Corrections

AGGREGATE = "members members_u5 joined joined_u5 left left_u5 births deaths deaths_u5".split()  # noqa: SIM905
PERSON = ("sex", "age", "joined", "left", "born", "died", "cause", "location")
HOUSEHOLD_COLUMNS = 4
YES, NO = {"y", "yes", "o", "oui"}, {"n", "no", "non", "0"}
MONTH_DAYS = 30.41
HEADER_ROWS = 20


@dataclass(frozen=True)
class Questionnaire:
    """What reading one survey's file needs to know."""

    file: str
    recall_days: float
    injury_codes: tuple[str, ...]
    most_people: int | None
    corrections: Corrections


def _distinct(cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    codes, values = pd.factorize(cells.ravel(), use_na_sentinel=False)
    return codes.reshape(cells.shape), np.asarray(values, dtype=object)


def _numbers(cells: np.ndarray) -> np.ndarray:
    codes, values = _distinct(cells)
    points = np.array([v.replace(",", ".") if isinstance(v, str) else v for v in values], dtype=object)
    return parse_numbers(points, ".")[codes]


def _among(cells: np.ndarray, words: set[str]) -> np.ndarray:
    codes, values = _distinct(cells)
    return np.array([(as_text(value) or "").lower() in words for value in values], dtype=bool)[codes]


def _rows(faulty: np.ndarray, index: pd.Index) -> tuple[int, ...]:
    return tuple(index[faulty.reshape(len(index), -1).any(axis=1)].tolist())


def _read_aggregate(rows: pd.DataFrame, form: Questionnaire, notices: list[Problem]) -> dict[str, np.ndarray]:
    cells = rows.to_numpy()[:, 2 : 2 + len(AGGREGATE)]
    counts = _numbers(cells)
    unusable = ~np.isfinite(counts) | (counts % 1 != 0) | (counts < 0)
    written = unusable.copy()
    written[unusable] = [not is_missing(cell) for cell in cells[unusable]]
    if written.any():
        what = f"{written.sum()} counts are not whole numbers, and are taken as zero."
        notices.append(Problem(what, "Correct them.", form.file, rows=_rows(written, rows.index)))
    n = dict(zip(AGGREGATE, np.where(unusable, 0, counts).T, strict=True))
    recall = form.recall_days

    def person_days(age: str) -> np.ndarray:
        return recall * (
            n["members" + age] + (n["left" + age] + n["deaths" + age] - n["joined" + age] - n["births"]) / 2
        )

    # Children who turned five during the recall period were under five for part of it.
    aged_out = n["members_u5"] * recall**2 / (2 * 60 * MONTH_DAYS)
    kept = {
        name: n[name] for name in ("members", "members_u5", "joined", "left", "births", "deaths", "deaths_u5")
    }
    return kept | {"person_days": person_days(""), "child_days": person_days("_u5") + aged_out}


def _events(cells: np.ndarray, form: Questionnaire, index: pd.Index, notices: list[Problem]) -> np.ndarray:
    codes, values = _distinct(cells)
    words = np.array([(as_text(value) or "").lower() for value in values])
    yes = values == "y"
    if form.corrections.answers:
        # Beside letters, a stray digit is more often a slip into the wrong column than a yes.
        yes = np.isin(words, list(YES))
        yes = yes if yes.any() else np.isin(words, ["1", "true"])
    unknown = ~yes & ~np.isin(words, [*NO, "false"]) & ~np.array([is_missing(value) for value in values])
    if unknown.any():
        what = f"{unknown[codes].sum()} answers are read as no: {some(map(repr, values[unknown]))}."
        notices.append(
            Problem(what, "Write y where they mean yes.", form.file, rows=_rows(unknown[codes], index))
        )
    return yes[codes]


def _read_individual(
    rows: pd.DataFrame, people: int, form: Questionnaire, notices: list[Problem]
) -> dict[str, np.ndarray]:
    width = people * len(PERSON)
    padded = np.full((len(rows), width), "", dtype=object)
    given = rows.to_numpy()[:, HOUSEHOLD_COLUMNS : HOUSEHOLD_COLUMNS + width]
    padded[:, : given.shape[1]] = given
    cells = padded.reshape(len(rows), people, len(PERSON))
    if form.most_people and (beyond := np.isfinite(_numbers(cells[:, form.most_people :, 1]))).any():
        what = f"{beyond.sum()} people beyond the first {form.most_people} of a household are left out."
        notices.append(Problem(what, "Raise surveys.most_people.", form.file, rows=_rows(beyond, rows.index)))
    cells = cells[:, : form.most_people]
    sex, age, cause = cells[..., 0], _numbers(cells[..., 1]), cells[..., 6]
    events = _events(cells[..., 2:6], form, rows.index, notices)
    counted = np.isfinite(age) & (sex != "")
    if (lost := ~counted & (np.isfinite(age) | _among(sex, {"m", "f"}) | events[..., 3])).any():
        what = f"{lost.sum()} people ({(lost & events[..., 3]).sum()} of whom died) lack an age or a sex."
        remedy = "They are left out unless you fill these in."
        notices.append(Problem(what, remedy, form.file, rows=_rows(lost, rows.index)))
    joined, left, born, died = np.moveaxis(events & counted[..., None], -1, 0)
    child, five, recall = counted & (age < 5), counted & (age == 5), form.recall_days
    if form.corrections.person_time:
        days = recall * counted * np.where(joined | born, 0.5, 1) * np.where(left | died, 0.5, 1)
        child_days = days * child + five * recall**2 / 730
    else:
        # The original applies the aggregate formula, although the leavers and the dead are already listed.
        presence = counted + (1.0 * left + died - joined) / 2
        days = recall * (presence - born / 2)
        child_days = recall * (presence * child - born / 2) + presence * five * recall / 365
    female, male = _among(sex, {"f", "2"}), _among(sex, {"m", "h", "1"})
    present = counted & ~left & ~died
    unexplained = died & _among(cause, set(MISSING))
    injured = died & _among(cause, set(form.injury_codes)) | unexplained & (not form.corrections.injuries)
    if not form.injury_codes or (form.corrections.injuries and died.any() and (unexplained == died).all()):
        injured = died * np.nan
    per_person = {
        "members": present,
        "members_u5": present & child,
        "joined": joined,
        "left": left,
        "births": born,
        "deaths": died,
        "deaths_u5": died & child,
        "deaths_infant": died & (age < 1),
        "deaths_injury": injured,
        "deaths_female": died & female,
        "deaths_male": died & male,
        "person_days": days,
        "child_days": child_days,
        "female_days": days * female,
        "male_days": days * male,
    }
    return {name: values.sum(axis=1, dtype=float) for name, values in per_person.items()}


def _apply_cluster_rule(
    rows: pd.DataFrame, file: str, notices: list[Problem]
) -> tuple[pd.DataFrame, pd.Series]:
    clusters = rows.iloc[:, 1].map(lambda cell: "" if is_missing(cell) else as_text(cell))
    blank = (clusters == "") & (clusters.nunique() > 1)
    if blank.any():
        what = f"{blank.sum()} households have no cluster, and are left out."
        notices.append(Problem(what, "Fill in their cluster.", file, rows=tuple(rows.index[blank].tolist())))
    return rows[~blank], clusters[~blank].str.replace(r"^0*(\d+)(?:[.,]0+)?$", r"\1", regex=True)


def read_questionnaires(cells: pd.DataFrame, form: Questionnaire) -> tuple[pd.DataFrame, list[Problem]]:
    """Households in either layout, which the header tells apart. Columns are read by position."""
    cells = cells[(cells.to_numpy() != "").any(axis=1)]
    top = [[as_text(cell) or "" for cell in row] for row in cells.head(HEADER_ROWS).to_numpy()]
    notices: list[Problem] = []
    for at, row in enumerate(top):
        if len(row) > HOUSEHOLD_COLUMNS + 5 and re.match(r"p1[\W_]*sex", row[HOUSEHOLD_COLUMNS], re.I):
            people = sum(bool(re.match(r"p\d+[\W_]*sex", name, re.I)) for name in row)
            rows, clusters = _apply_cluster_rule(cells.iloc[at + 1 :], form.file, notices)
            layout, counts = "individual", _read_individual(rows, people, form, notices) if len(rows) else {}
            break
    else:
        filled = [at for at, row in enumerate(top) if len(row) > 2 and re.fullmatch(r"[\d.,]+", row[2])]
        if cells.shape[1] < 2 + len(AGGREGATE) or not filled or any(top[filled[0]][2 + len(AGGREGATE) + 3 :]):
            remedy = "Export it from ENA in the individual or the aggregate layout."
            raise refuse("It is in no known survey layout.", remedy, form.file)
        rows, clusters = _apply_cluster_rule(cells.iloc[filled[0] :], form.file, notices)
        layout, counts = "aggregate", _read_aggregate(rows, form, notices)
    if not counts or not (counts["person_days"] > 0).any():
        raise refuse("It lists nobody.", "Check the export, or exclude the survey.", form.file)
    return pd.DataFrame({"cluster": clusters.to_numpy(), "layout": layout, **counts}), notices
