"""From a notebook's parameters to its analysis."""

import ast
import difflib
from collections.abc import Iterator, Mapping
from types import UnionType
from typing import Any, Union, get_args, get_origin

from crisismort.crises import find, method_class, open_crisis
from crisismort.inputs.problems import Problems, refuse
from crisismort.inputs.settings import Section

FIXED = ("crisis", "as_published", "overrides")
INJECTED = "# Parameters\n"  # how papermill begins its cell
PLAIN_VALUE = bool | int | float | str | list | dict | None


def _assigned(cell: str) -> list[str]:
    try:
        statements = ast.parse(cell).body
    except SyntaxError:
        return []
    targets = [target for line in statements if isinstance(line, ast.Assign) for target in line.targets]
    return [target.id for target in targets if isinstance(target, ast.Name)]


def _parameter_names(namespace: Mapping[str, Any]) -> list[str]:
    """Read from the kernel's history, because a live kernel also holds every later cell's variables."""
    injected: list[str] = []
    for cell in reversed(namespace.get("_ih", [])):
        names = _assigned(cell)
        if cell.startswith(INJECTED):
            injected += names
        elif {"crisis", "as_published"} <= set(names):
            return names + injected
    return [name for name, value in namespace.items() if name[0].islower() and isinstance(value, PLAIN_VALUE)]


def _paths(section: type[Section], prefix: str = "") -> Iterator[str]:
    for name, field in section.model_fields.items():
        yield prefix + name
        optional = get_origin(field.annotation) in (Union, UnionType)
        for kind in get_args(field.annotation) if optional else [field.annotation]:
            if isinstance(kind, type) and issubclass(kind, Section):
                yield from _paths(kind, f"{prefix}{name}.")


def _setting(parameter: str, paths: list[str]) -> str:
    name = parameter.replace("__", ".")
    found = [name] if name in paths else [path for path in paths if path.endswith(f".{name}")]
    if len(found) == 1:
        return found[0]
    if found:
        choices = " or ".join(path.replace(".", "__") for path in found)
        raise refuse(f"The parameter {parameter} could mean several settings.", f"Write {choices}.")
    near = difflib.get_close_matches(name, [*FIXED, *(path.rpartition(".")[2] for path in paths)], 1)
    remedy = f"Did you mean {near[0]}?" if near else "The guide lists the settings."
    raise refuse(f"The parameter {parameter} is not a setting.", remedy)


def open_analysis(namespace: Mapping[str, Any]) -> Any:
    """The analysis that a notebook's parameters describe. Pass `globals()`.

    Every parameter besides `crisis`, `as_published` and `overrides` changes the setting of that name, unless
    it is None.
    """
    crisis = str(namespace["crisis"])
    method = method_class(find(crisis)[1].get("method"))
    as_published, overrides = namespace.get("as_published", False), namespace.get("overrides") or {}
    if as_published not in (True, False, "true", "false"):
        raise refuse(f"as_published cannot be {as_published!r}.", "Write True or False.")
    if not isinstance(overrides, Mapping):
        raise refuse("overrides must map settings to values.", "Use papermill -y 'overrides: {seed: 2}'.")
    changes, paths, problems = dict(overrides), list(_paths(method.settings_class)), Problems()
    for name in _parameter_names(namespace):
        if name not in FIXED:
            with problems.gathering():
                setting = _setting(name, paths)
                if namespace.get(name) is not None:
                    changes.pop(setting, None)  # so that it is applied last
                    changes[setting] = namespace[name]
    problems.raise_any()
    return open_crisis(crisis, as_published in (True, "true"), changes)
