"""Oversized and hostile files are refused before they are unpacked."""

import gzip
import io
import struct
import zipfile
import zlib

import pytest
from resaving import workbook_bytes

from crisismort.inputs import limits
from crisismort.inputs.archives import Archive
from crisismort.inputs.files import InputFile
from crisismort.inputs.problems import InputError
from crisismort.inputs.settings import read_settings_file


def zipped(members, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return stream.getvalue()


def claiming(content, size, checksum=None):
    """An archive whose last member states another size."""
    content, at = bytearray(content), content.rindex(b"PK\x01\x02")
    struct.pack_into("<I", content, at + 24, size)
    if checksum is not None:
        struct.pack_into("<I", content, at + 16, checksum)
    return bytes(content)


def test_a_large_file_is_refused_unread(tmp_path):
    with (tmp_path / "large.csv").open("wb") as file:
        file.truncate(limits.FILE_BYTES + 1)
    with pytest.raises(InputError, match="limit of 1,000 MB"):
        InputFile.at(tmp_path / "large.csv")


@pytest.mark.parametrize(
    ("text", "unit"),
    [
        ("\n" * limits.ROWS + "a", "rows"),
        ("a," * 20_000, "columns"),
        ("a," * 16_000 + "\nb,c" * 13_000, "cells"),
    ],
    ids=lambda value: value[:7].strip(),
)
def test_too_many_cells(read, text, unit):
    with pytest.raises(InputError, match=f"past the limit of [\\d,]+ {unit}"):
        read(text)


def test_an_archive_is_judged_by_what_it_unpacks_to(read):
    with pytest.raises(InputError, match="unpacks to more than"):
        read(claiming(workbook_bytes({"Data": [["a"]]}), 2_000_000_000), "t.xlsx")
    with pytest.raises(InputError, match="past the limit of 20,000"):
        Archive(zipped(dict.fromkeys(map(str, range(20_001)), ""), zipfile.ZIP_STORED), "t.zip")
    with pytest.raises(InputError, match="unusual compression"):
        Archive(zipped({"a": "a"}, zipfile.ZIP_BZIP2), "t.zip")


def test_a_member_larger_than_it_claims_is_refused():
    archive = Archive(claiming(zipped({"a": bytes(10**6)}), 10, zlib.crc32(bytes(10))), "t.zip")
    with pytest.raises(InputError, match="cannot be unpacked"):
        archive.read(archive.members[0])


def test_a_cell_in_the_far_corner_of_a_sheet(read):
    with zipfile.ZipFile(io.BytesIO(workbook_bytes({"Data": [["place", "value"], ["a", "1"]]}))) as book:
        members = {name: book.read(name).replace(b'r="B2"', b'r="XFD1048576"') for name in book.namelist()}
    with pytest.raises(InputError, match="sheet Data: It spans 1,048,576 rows by 16,384 columns"):
        read(zipped(members), "t.xlsx")


def test_an_open_document_with_repeated_cells(read):
    def document(rows):
        value = 'office:value-type="float" office:value="1"'
        cell = f'<table:table-cell table:number-columns-repeated="1000" {value}/>'
        row = f'<table:table-row table:number-rows-repeated="{rows}">{cell}</table:table-row>'
        content = f'<office:spreadsheet><table:table table:name="a">{row}</table:table></office:spreadsheet>'
        kind = "application/vnd.oasis.opendocument.spreadsheet"
        return zipped({"mimetype": kind, "META-INF/manifest.xml": "<manifest/>", "content.xml": content})

    assert read(document(3), "t.ods").cells.shape == (2, 1000)
    with pytest.raises(InputError, match="90,000 rows by 1,000 columns"):
        read(document(90_000), "t.ods")


def test_a_compressed_r_file(read, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 2 * limits.MB)
    with pytest.raises(InputError, match="unpacks to more than the limit of 2 MB"):
        read(gzip.compress(bytes(4 * limits.MB)), "t.rds")


LAUGHS = "a0: &a0 [x, x]\n" + "".join(f"a{n}: &a{n} [*a{n - 1}, *a{n - 1}]\n" for n in range(1, 40))


@pytest.mark.parametrize("text", [LAUGHS, "a: &a [*a]", "#" * 1_000_001], ids=["nested", "circular", "long"])
def test_settings_have_limits(saved, text):
    with pytest.raises(InputError, match="limit"):
        read_settings_file(saved(text, "crisis.yml").path)


def test_settings_run_nothing(saved, tmp_path):
    with pytest.raises(InputError, match="not valid YAML"):
        read_settings_file(saved(f"a: !!python/object/apply:os.mkdir ['{tmp_path}/ran']", "crisis.yml").path)
    assert not (tmp_path / "ran").exists()
