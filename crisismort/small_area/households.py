"""Every survey's households, each in its area."""

import io
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import PurePosixPath

import pandas as pd

from crisismort.cache import cached
from crisismort.inputs import cells
from crisismort.inputs.files import InputFile
from crisismort.inputs.problems import Problem, Problems, refuse, some
from crisismort.small_area.questionnaires import Questionnaire, read_questionnaires
from crisismort.small_area.reader import Reader
from crisismort.small_area.settings import Corrections, Surveys

SUFFIXES = (".csv", ".txt", ".tsv", *sorted(cells.SPREADSHEETS))


def _contents(files: list[InputFile]) -> Iterator[tuple[str, bytes]]:
    for file in files:
        if file.path.suffix.lower() != ".zip":
            yield file.name, file.path.read_bytes()
            continue
        try:
            with zipfile.ZipFile(file.path) as archive:
                for member in archive.infolist():
                    if not member.is_dir():
                        yield PurePosixPath(member.filename).name, archive.read(member)
        except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError) as error:
            raise refuse(f"The archive cannot be read ({error}).", "Make it again.", file.name) from error


def _cells(name: str, content: bytes, encoding: str | None) -> pd.DataFrame:
    if PurePosixPath(name).suffix.lower() in cells.SPREADSHEETS:
        return pd.read_excel(io.BytesIO(content), header=None, dtype=object, engine="calamine").fillna("")
    return cells.text_cells(content, name, encoding)


@cached
def read_households(
    files: list[InputFile],
    surveys: list[tuple[str, float, tuple[str, ...]]],
    settings: Surveys,
    corrections: Corrections,
    encoding: str | None,
) -> tuple[pd.DataFrame, list[Problem]]:
    """One row per household of `surveys`, each given as its name, recall days and injury codes."""
    datasets: dict[str, list[tuple[str, bytes]]] = {}
    for name, content in _contents(files):
        if name.lower().endswith(SUFFIXES):
            datasets.setdefault(PurePosixPath(name).stem.lower(), []).append((name, content))
    problems, notices, frames = Problems(), [], []
    for survey_id, recall_days, injury_codes in surveys:
        with problems.gathering():
            found = datasets.get(survey_id.lower(), [])
            if len(found) != 1:
                remedy = f"It needs one, such as {survey_id}.csv; or set the survey's dataset to N."
                raise refuse(
                    f"It holds {len(found)} files for the survey {survey_id}.", remedy, settings.datasets
                )
            name, content = found[0]
            form = Questionnaire(name, recall_days, injury_codes, settings.most_people, corrections)
            households, remarks = read_questionnaires(_cells(name, content, encoding), form)
            frames.append(households.assign(survey_id=survey_id))
            notices += remarks
    problems.raise_any()
    return pd.concat(frames, ignore_index=True), notices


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
        areas = pd.DataFrame({**{key: table.text(key) for key in keys}, "admin2": reader.places(table)})
        repeated = areas.duplicated()
        conflicting = areas[~repeated].duplicated(keys, keep=False)
        table.flag(conflicting, "One cluster is placed in several areas.", "Keep the right row.")
        table.check()
        if repeated.any():
            what = (
                f"{repeated.sum()} rows repeat a cluster, which counts {'once' if count_once else 'twice'}."
            )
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
            f"{len(lost):,} households, with {lost['deaths'].sum():.0f} deaths, cannot be placed in an area "
            f"and do not enter the model: {some(worst)}."
        )
        reader.notices.append(Problem(what, "Give their survey's area, or each cluster's.", where, sheet))
    return placed
