import pytest

from crisismort.inputs.files import InputFile
from crisismort.inputs.settings import Reading
from crisismort.inputs.tables import read_table


@pytest.fixture
def saved(tmp_path):
    def save(content, name="table.csv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return InputFile.at(tmp_path / name)

    return save


@pytest.fixture
def read(saved):
    def table(content, name="table.csv", sheet=None, expect=("place", "value"), **reading):
        return read_table(saved(content, name), sheet, expect=expect, reading=Reading(**reading))

    return table
