"""Every survey's households, each in its area."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import PurePosixPath

import numpy as np
import pandas as pd

from crisismort.cache import cached
from crisismort.inputs import cells, limits, workbook
from crisismort.inputs.archives import Archive, member_path
from crisismort.inputs.files import InputFile
from crisismort.inputs.layout import HEADER_SEARCH_ROWS
from crisismort.inputs.problems import InputError, Problem, Problems, counted, refuse, some
from crisismort.inputs.settings import SETTINGS_FILE, Reading
from crisismort.inputs.spellings import as_text
from crisismort.inputs.tables import table_from_cells
from crisismort.inputs.text import fold
from crisismort.small_area import forms
from crisismort.small_area.ena_file import read_ena_file
from crisismort.small_area.findings import Findings
from crisismort.small_area.person_time import Questionnaire
from crisismort.small_area.questionnaires import UnknownLayout, cluster_names, read_questionnaires
from crisismort.small_area.reader import Reader
from crisismort.small_area.settings import Corrections, Surveys

ENOUGH_TO_MATCH_TOTALS = 100  # households; smaller surveys could agree by chance
SUFFIXES = (".csv", ".txt", ".tsv", ".as", *workbook.SUFFIXES)


@dataclass(frozen=True)
class Dataset:
    """A file that may be a survey's. It is read only if it is."""

    path: PurePosixPath  # with the folder or archive that holds it
    size: int
    read: Callable[[], bytes]

    def content(self) -> bytes:
        limits.check_bytes(self.size, limits.SURVEY_BYTES, self.path.name)
        return self.read()


def _datasets(files: list[InputFile]) -> Iterator[Dataset]:
    for file in files:
        if file.path.suffix.lower() != ".zip":
            yield Dataset(
                PurePosixPath(file.path.parent.name, file.name),
                file.path.stat().st_size,
                file.read,
            )
            continue
        archive = Archive(file.read(), file.name)
        for member in archive.members:
            path = PurePosixPath(file.path.stem, *member_path(member).parts[-2:])
            yield Dataset(path, member.file_size, partial(archive.read, member))


def _by_survey(files: list[InputFile], names: list[str]) -> dict[str, list[Dataset]]:
    """A survey's files bear its name, or lie in a folder or archive that does. ODK adds `-repeat` to it."""
    found: dict[str, list[Dataset]] = {name: [] for name in names}
    exact = {name.lower(): name for name in names}
    folded = {fold(name): name for name in names}
    usable = [d for d in _datasets(files) if d.path.suffix.lower() in SUFFIXES and d.path.name[0] not in "~."]
    stems = {dataset.path.stem.lower() for dataset in usable}
    for dataset in usable:
        stem = dataset.path.stem
        owners = [exact.get(stem.lower())]
        for holder in (stem, *dataset.path.parts[:-1], stem.rpartition("-")[0]):
            owner = folded.get(fold(holder))
            # A file that only resembles a survey's name gives way to one that bears it.
            taken = owner and owner.lower() in stems and holder == stem
            owners.append(None if taken else owner)
        if owner := next(filter(None, owners), None):
            found[owner].append(dataset)
    return found


def _is_export(grid: pd.DataFrame, names: tuple[str, ...] = forms.EXPECTED) -> bool:
    top = pd.unique(grid.head(HEADER_SEARCH_ROWS).to_numpy().ravel())
    return not {name.lower() for name in names}.isdisjoint((as_text(cell) or "").lower() for cell in top)


def read_survey(
    found: list[Dataset], form: Questionnaire, settings: Surveys, reading: Reading
) -> pd.DataFrame:
    """One survey's households, in whichever layout its files have."""
    main, *companions = found
    content = main.content()
    if main.path.suffix.lower() == ".as":
        return read_ena_file(content, form)
    if workbook.is_workbook(content):
        book = workbook.Workbook(content, form.file)
        grids = {name: (form.file, name, book.cells(name)) for name in book.visible or book.names}
    else:
        # Only digits and plain letters matter in ENA's layouts, so any code page will do.
        grids = {"": (form.file, "", cells.text_cells(content, form.file, reading.encoding or "latin-1"))}
    exported = {name: place for name, place in grids.items() if _is_export(place[2])}
    sheets = [grid for _, _, grid in grids.values() if not exported or _is_export(grid, ("P1_sex",))]
    if not sheets and exported:
        for dataset in companions:
            name = dataset.path.name
            grid = cells.text_cells(dataset.content(), name, reading.encoding or "latin-1")
            exported[dataset.path.stem.removeprefix(main.path.stem)] = name, "", grid
        # Kobo leaves the sheet of a repeat blank when nobody answered it.
        exported |= {name: place for name, place in grids.items() if name not in exported}
        tables = {
            name: table_from_cells(
                grid if grid.size else pd.DataFrame([["_index"]]), file, sheet, forms.EXPECTED, reading
            )
            for name, (file, sheet, grid) in exported.items()
        }
        return forms.read_form(tables, form, settings.columns)
    read, unknown = [], UnknownLayout(form.problem("It is empty.", "Export it again."))
    for grid in sheets:
        try:
            read.append(read_questionnaires(grid, form))
        except UnknownLayout as error:
            unknown = error
    if len(read) > 1:
        raise refuse(f"{len(read)} of its sheets hold a survey.", "Keep one in each file.", form.file)
    if not read:
        raise unknown
    return read[0]


def _main_first(found: list[Dataset], survey_id: str, where: str) -> list[Dataset]:
    """The survey's one file, then those that ODK names after it."""
    found = sorted(found, key=lambda dataset: len(dataset.path.stem))
    named = [dataset for dataset in found if fold(dataset.path.stem) == fold(survey_id)]
    holder = [dataset for dataset in found if fold(survey_id) in map(fold, dataset.path.parts[:-1])]
    main = (named or holder)[:1]
    rivals = named or [d for d in holder if not d.path.stem.startswith(f"{main[0].path.stem}-")]
    if len(rivals) != 1:
        listed = f" ({some(dataset.path.name for dataset in rivals)})" if rivals else ""
        remedy = f"It needs one, such as {survey_id}.csv; or set the survey's dataset to N."
        raise refuse(
            f"It holds {len(rivals) or 'no'} files for the survey {survey_id}{listed}.", remedy, where
        )
    return main + [d for d in found if d.path.stem.lower().startswith(f"{main[0].path.stem.lower()}-")]


@cached
def read_households(
    files: list[InputFile],
    surveys: list[tuple[str, float, tuple[str, ...]]],
    settings: Surveys,
    corrections: Corrections,
    reading: Reading,
) -> tuple[pd.DataFrame, list[Problem]]:
    """One row per household of `surveys`, each given as its name, recall days and injury codes."""
    if unknown := [name for name in settings.columns if name not in forms.QUESTIONS]:
        remedy = (
            f"Choose from {', '.join([*forms.HOUSEHOLD, *forms.REPEATS, *forms.PERSON])}, or write died.age."
        )
        raise refuse(f"surveys.columns cannot name {some(unknown)}.", remedy, SETTINGS_FILE)
    datasets = _by_survey(files, [survey_id for survey_id, _, _ in surveys])
    problems, findings, frames = Problems(), Findings(), {}
    for survey_id, recall_days, injury_codes in surveys:
        with problems.gathering():
            found = _main_first(datasets[survey_id], survey_id, settings.datasets)
            form = Questionnaire(
                found[0].path.name, recall_days, injury_codes, settings.most_people, corrections, findings
            )
            frames[survey_id] = read_survey(found, form, settings, reading)
    if problems or not frames:
        raise InputError(*dict.fromkeys(problems))
    households = pd.concat(frames, names=["survey_id", None]).reset_index(level=0).reset_index(drop=True)
    return households, findings.notices()


def copied_surveys(households: pd.DataFrame) -> list[list[str]]:
    """Groups of surveys with the same households, whatever their order, place and recall period.

    Two exports can divide the same people into households differently, so equal totals count too.
    """
    alike: dict[bytes, list[str]] = {}
    for survey_id, rows in households.groupby("survey_id"):
        shares = (rows["person_days"] / rows["person_days"].max()).round(6)
        contents = np.array([shares, rows["deaths"], rows["deaths_u5"]])
        keys = [contents[:, np.lexsort(contents)].tobytes()]
        if len(rows) >= ENOUGH_TO_MATCH_TOTALS:
            keys.append(
                rows[["person_days", "child_days", "deaths", "deaths_u5"]].sum().round(3).to_numpy().tobytes()
            )
        group = next((alike[key] for key in keys if key in alike), [])
        group.append(str(survey_id))
        alike |= dict.fromkeys(keys, group)
    return list({names[0]: names for names in alike.values() if len(names) > 1}.values())


def place_households(
    reader: Reader, households: pd.DataFrame, surveys: pd.DataFrame, settings: Surveys, count_once: bool
) -> pd.DataFrame:
    """Adds `admin2`: the survey's own, or that of the household's cluster. The rest are left out."""
    listed = surveys.set_index("survey_id")
    spread = households["survey_id"].map(listed["several_areas"]).astype(bool)
    placed = households[~spread].assign(admin2=lambda rows: rows["survey_id"].map(listed["admin2"]))
    where, sheet = settings.table, ""
    if settings.clusters and spread.any():
        table = reader.open(settings.clusters, ["survey_id", "cluster"])
        where, sheet = table.file, table.sheet
        keys = ["survey_id", "cluster"]
        table.require(*keys)
        areas = pd.DataFrame({**{key: table.text(key) for key in keys}, "admin2": reader.places(table)})
        areas["cluster"] = pd.Series(cluster_names(areas["cluster"].to_numpy()), areas.index, dtype="str")
        repeated = areas.duplicated()
        conflicting = areas[~repeated].duplicated(keys, keep=False)
        table.flag(conflicting, "One cluster is placed in several areas.", "Keep the right row.")
        table.check()
        if repeated.any():
            rows = counted(repeated.sum(), "row repeats", "rows repeat")
            what = f"{rows} a cluster, which counts {'once' if count_once else 'twice'}."
            reader.notices.append(table.problem(what, "Delete the repeats.", repeated.index[repeated]))
        placed = pd.concat(
            [placed, households[spread].merge(areas[~repeated] if count_once else areas, on=keys)]
        )
    placed = placed.dropna(subset="admin2").sort_values("survey_id", kind="stable", ignore_index=True)
    known = pd.MultiIndex.from_frame(placed[["survey_id", "cluster"]])
    lost = households[~pd.MultiIndex.from_frame(households[["survey_id", "cluster"]]).isin(known)]
    if len(lost):
        sizes = households["survey_id"].value_counts()
        worst = (
            f"{name} ({count} of {sizes[name]})" for name, count in lost["survey_id"].value_counts().items()
        )
        what = (
            f"{counted(len(lost), 'household')}, with {counted(lost['deaths'].sum(), 'death')}, cannot be "
            f"placed in an area, and so cannot enter the model: {some(worst)}."
        )
        reader.notices.append(Problem(what, "Give their survey's area, or each cluster's.", where, sheet))
    return placed
