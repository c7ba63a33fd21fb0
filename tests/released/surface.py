"""Every name that a user's program can rely on. Run this file to add today's names to `surface.txt`."""

import inspect
import re
from pathlib import Path

import crisismort
from crisismort.cli import _parser
from crisismort.crises import METHODS, method_class
from crisismort.inputs.folders import BUNDLED
from crisismort.publish.reference import _entries

RECORD = Path(__file__).with_name("surface.txt")


def names():
    yield from (f"python {name}" for name in crisismort.__all__)
    yield from (f"python load {name}" for name in inspect.signature(crisismort.load).parameters)
    yield from (f"python Analysis.{name}" for name in vars(crisismort.Analysis) if not name.startswith("_"))
    for command, parser in _parser()._subparsers._group_actions[0].choices.items():
        yield from (f"flag {command} {flag}" for flag in parser._option_string_actions)
    for method in METHODS:
        for name, field in method_class(method).settings_class.model_fields.items():
            yield from (f"setting {method} {entry.split('`')[1]}" for entry in _entries(name, field))
    for notebook in BUNDLED.glob("notebooks/*/*.py"):
        cell = notebook.read_text().partition('tags=["parameters"]')[2].partition("# %%")[0]
        page = f"{notebook.parent.name}/{notebook.stem}"
        yield from (f"parameter {page} {name}" for name in re.findall(r"(?m)^(\w+) =", cell))


def recorded():
    """A line holds a kind, its owner if it has one, and all of their names."""
    for line in RECORD.read_text().splitlines():
        owner, _, listed = line.partition(": ")
        yield from (f"{owner} {name}" for name in listed.split())


if __name__ == "__main__":
    lines = {}
    for entry in sorted({*recorded(), *names()}):
        owner, _, name = entry.rpartition(" ")
        lines.setdefault((owner, name.partition(".")[0] if "." in name else ""), []).append(name)
    RECORD.write_text("".join(f"{owner}: {' '.join(found)}\n" for (owner, _), found in lines.items()))
