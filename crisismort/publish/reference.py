"""The reference of settings, generated from their definitions."""

import json
from collections.abc import Iterator
from typing import Any, Literal, get_args, get_origin

from pydantic.fields import FieldInfo
from pydantic_core import to_jsonable_python

from crisismort.crises import METHODS, method_class
from crisismort.inputs.settings import CrisisSettings, Section
from crisismort.report.words import listing

LIMITS = {"ge": "at least", "gt": "above", "le": "at most", "lt": "below"}


def _parts(annotation: Any) -> Iterator[Any]:
    yield annotation
    for inner in get_args(annotation)[get_origin(annotation) is dict :]:  # a mapping's values, not its keys
        yield from _parts(inner)


def _sections(annotation: Any, path: str) -> Iterator[tuple[type[Section], str]]:
    if isinstance(annotation, type) and issubclass(annotation, Section):
        yield annotation, path
    step = {list: ".N", tuple: ".N", dict: ".NAME"}.get(get_origin(annotation), "")
    for inner in get_args(annotation):
        yield from _sections(inner, path + step)


def _code(value: Any) -> str:
    value = to_jsonable_python(value)
    return f"`{value if isinstance(value, str) and value else json.dumps(value, ensure_ascii=False)}`"


def _entry(name: str, field: FieldInfo) -> str:
    facts = []
    choices = [c for part in _parts(field.annotation) if get_origin(part) is Literal for c in get_args(part)]
    if len(choices) > 1:
        facts.append("Choices: " + listing(map(_code, choices), "or"))
    limits = [
        f"{word} {getattr(m, key)}" for m in field.metadata for key, word in LIMITS.items() if hasattr(m, key)
    ]
    facts += [" and ".join(limits).capitalize()] if limits else []
    default = None if field.is_required() else field.get_default(call_default_factory=True)
    if field.is_required():
        facts.append("**Required**")
    elif default not in (None, "", [], {}) and not isinstance(default, Section):
        facts.append(f"Default: {_code(default)}")
    if isinstance(field.json_schema_extra, dict) and "published" in field.json_schema_extra:
        facts.append(f"**As published:** {_code(field.json_schema_extra['published'])}")
    meaning = " ".join((field.description or "").split())
    return f"`{name}`\n: {meaning} {''.join(f'{fact}. ' for fact in facts)}".rstrip()


def _entries(name: str, field: FieldInfo, prefix: str = "") -> Iterator[str]:
    name = prefix + (field.alias or name)
    yield _entry(name, field)
    for section, path in _sections(field.annotation, name):
        for inner, definition in section.model_fields.items():
            yield from _entries(inner, definition, f"{path}.")


def _chapter(heading: str, fields: dict[str, FieldInfo]) -> Iterator[str]:
    """Single settings come first, then each section under its own heading."""
    yield f"## {heading}"
    groups = {name: list(_entries(name, field)) for name, field in fields.items()}
    for name in sorted(groups, key=lambda name: len(groups[name]) > 1):
        yield from [f"### {name}"] * (len(groups[name]) > 1)
        yield "\n\n".join(["````{container} settings-reference", *groups[name], "````"])


def settings_reference() -> str:
    common = CrisisSettings.model_fields
    blocks = list(_chapter("Every method", common))
    for method in METHODS:
        fields = method_class(method).settings_class.model_fields
        blocks += _chapter(f"The {method} method", {n: f for n, f in fields.items() if n not in common})
    return "\n\n".join(blocks)
