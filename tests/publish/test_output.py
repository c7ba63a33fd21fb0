from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import pytest

from crisismort import InputError
from crisismort.publish.output import install


def folder_of(root, *paths):
    for path in paths:
        (root / path).parent.mkdir(parents=True, exist_ok=True)
        (root / path).write_text(root.name)
    return root


def contents(out):
    files = (file for file in out.rglob("*") if file.is_file() and ".crisismort" not in file.parts)
    return {file.relative_to(out).as_posix(): file.read_text() for file in files}


def test_only_our_own_stale_files_are_deleted(tmp_path):
    out = folder_of(tmp_path / "user", "notes.txt", "html/CNAME", "results/a/mine.csv")
    install(folder_of(tmp_path / "old", "html/gone/x.html", "results/a/gone.csv", "results/b/run.json"), out)
    install(folder_of(tmp_path / "new", "html/index.html", "results/a/run.json"), out)
    assert contents(out) == {
        **dict.fromkeys(["notes.txt", "html/CNAME", "results/a/mine.csv"], "user"),
        **dict.fromkeys(["html/index.html", "results/a/run.json"], "new"),
        "results/b/run.json": "old",
    }
    assert not (out / "html" / "gone").exists()


def test_a_file_in_the_way_changes_nothing(tmp_path):
    out = folder_of(tmp_path / "user", "html", "book.pdf")
    with pytest.raises(InputError, match="in the way"):
        install(folder_of(tmp_path / "new", "html/index.html", "book.pdf"), out)
    assert contents(out) == {"html": "user", "book.pdf": "user"}


def test_two_builds_at_once_leave_one_whole_book(tmp_path):
    books = [folder_of(tmp_path / name, f"html/{name}", *(f"html/{n}" for n in range(300))) for name in "ab"]
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        list(pool.map(install, books * 3, [tmp_path / "out"] * 6))
    assert contents(tmp_path / "out") in [contents(book) for book in books]
