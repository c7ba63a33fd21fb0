"""A run's settings, as a table short enough to read."""

from collections.abc import Mapping
from typing import Any

from crisismort.crises import method_class
from crisismort.inputs.settings import Section, unlisted_names

MOST_ENTRIES = 12
EMPTY: tuple[object, ...] = (None, "", [], {})


def _shown(value: Any, defaults: bool = True) -> Any:
    """Plain values. An entry in a list or a mapping drops its defaults, which every entry would repeat."""
    if isinstance(value, Section):
        fields, given = type(value).model_fields, value.model_dump(exclude_defaults=not defaults)
        inner = {fields[name].alias or name: _shown(getattr(value, name), defaults) for name in given}
        return {name: each for name, each in inner.items() if each not in EMPTY}
    if isinstance(value, Mapping):
        return {name: _shown(each, defaults=False) for name, each in value.items()}
    return [_shown(each, defaults=False) for each in value] if isinstance(value, list | tuple) else value


def _text(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{name}: {_text(each)}" for name, each in value.items()) + "}"
    if isinstance(value, list) and len(value) > MOST_ENTRIES and isinstance(value[0], Mapping):
        return f"{len(value):,} entries, which run.json lists"
    if isinstance(value, list):
        return "[" + ", ".join(map(_text, value)) + "]"
    if isinstance(value, bool) or value is None:
        return {True: "true", False: "false", None: "null"}[value]
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def parameter_rows(settings: Mapping[str, Any]) -> list[tuple[str, str]]:
    """A row for the single settings of each section, and one for each section or entry within it."""
    kind = method_class(settings["method"]).settings_class
    listed = _shown(kind.model_validate(settings))

    def rows(section: Mapping[str, Any], path: list[str]) -> list[tuple[str, str]]:
        nested = {name: v for name, v in section.items() if isinstance(v, Mapping) and v and len(path) < 2}
        own = "; ".join(f"{name}: {_text(value)}" for name, value in section.items() if name not in nested)
        inner = [row for name, value in nested.items() for row in rows(value, [*path, str(name)])]
        return [(".".join(path) or "(top level)", own)] * bool(own) + inner

    return rows({name: value for name, value in listed.items() if name not in unlisted_names(kind)}, [])
