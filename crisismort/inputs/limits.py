"""How large an input may be. The limits lie far above real use, and are checked before the work is done."""

import bz2
import gzip
import lzma
from pathlib import Path

import yaml

from crisismort.inputs.problems import refuse

MB = 1_000_000
FILE_BYTES = 1000 * MB  # also for all that an archive or a workbook unpacks to
SURVEY_BYTES = 100 * MB
ARCHIVE_FILES = 20_000
ROWS = 20_000_000
COLUMNS = 16_384
TEXT_CELLS, SHEET_CELLS = 200_000_000, 50_000_000
SETTINGS_BYTES, SETTINGS_VALUES = 1 * MB, 100_000


def check_bytes(size: int, most: int, file: str, verb: str = "holds") -> None:
    if size > most:
        what = f"It {verb} more than the limit of {most // MB:,} MB."
        raise refuse(what, "Keep only the rows and columns that the analysis needs.", file)


def check_shape(rows: int, columns: int, most_cells: int, file: str, sheet: str = "") -> None:
    for size, most, unit in (
        (rows, ROWS, "rows"),
        (columns, COLUMNS, "columns"),
        (rows * columns, most_cells, "cells"),
    ):
        if size > most:
            what = f"It spans {rows:,} rows by {columns:,} columns, past the limit of {most:,} {unit}."
            raise refuse(what, "Delete stray cells, and whatever the analysis does not need.", file, sheet)


def check_compressed(path: Path) -> None:
    """R compresses its files whole, and does not record their size."""
    with path.open("rb") as file:
        start = file.read(2)
    if module := {b"\x1f\x8b": gzip, b"BZ": bz2, b"\xfd7": lzma}.get(start):
        with module.open(path) as stream:
            while stream.read(MB):
                check_bytes(stream.tell(), FILE_BYTES, path.name, "unpacks to")


def check_yaml(text: str, file: str) -> None:
    """A few lines of aliases to aliases can stand for billions of values, or for a list within itself."""
    waiting, seen = [yaml.compose(text, yaml.SafeLoader)], 1
    while waiting:
        node = waiting.pop()
        if isinstance(node, yaml.CollectionNode):
            pairs = isinstance(node, yaml.MappingNode)
            waiting += [part for pair in node.value for part in pair] if pairs else node.value
            seen += len(node.value)
        if seen > SETTINGS_VALUES:
            what = f"With its aliases written out, it is past the limit of {SETTINGS_VALUES:,} values."
            raise refuse(what, "Remove the aliases (*name) that refer to themselves or to each other.", file)
