"""Writes idxrisk.toml with every default commented out, from the sections' own descriptions."""

import json
import textwrap
from collections.abc import Iterator
from typing import get_args, get_origin

from pydantic.fields import FieldInfo
from pydantic_core import to_jsonable_python

from schemas.settings.section import Section

HEADER = "## idxrisk settings. Each line shows its default: remove the leading # to change it."


def settings_template(settings: type[Section]) -> str:
    return "\n".join([HEADER, *_table(settings, (), is_example=False)]) + "\n"


def _table(section: type[Section], path: tuple[str, ...], is_example: bool) -> Iterator[str]:
    if path:
        yield f"{'# ' if is_example else ''}[{'.'.join(path)}]"
    fields = [each for each in section.model_fields.items() if each[0] not in section.unlisted]
    for name, field in fields:
        if _inner_section(field) is None:
            yield from _described(field)
            yield f"# {name} = {_toml(_shown_value(field))}".replace("\n", "\n# ")
    for name, field in fields:
        if inner := _inner_section(field):
            is_named = get_origin(field.annotation) is dict
            names = (name, field.examples[0] if field.examples else "name") if is_named else (name,)
            yield ""
            yield from _described(field)
            yield from _table(inner, path + names, is_example or is_named)


def _inner_section(field: FieldInfo) -> type[Section] | None:
    for kind in (field.annotation, *get_args(field.annotation)):
        if isinstance(kind, type) and issubclass(kind, Section):
            return kind
    return None


def _has_default(field: FieldInfo) -> bool:
    return not field.is_required() and field.get_default(call_default_factory=True) is not None


def _described(field: FieldInfo) -> list[str]:
    text = field.description or ""
    if not _has_default(field):
        text += " Required." if field.is_required() else " Not set by default."
    return textwrap.wrap(text, 98, initial_indent="## ", subsequent_indent="## ")


def _shown_value(field: FieldInfo) -> object:
    if _has_default(field):
        return to_jsonable_python(field.get_default(call_default_factory=True))
    return to_jsonable_python(field.examples[0]) if field.examples else ""


def _toml(value: object) -> str:
    if isinstance(value, dict):
        pairs = (f"{key} = {_toml(item)}" for key, item in value.items())
        return "{" + ", ".join(pairs) + "}"
    if isinstance(value, list) and value and isinstance(value[0], dict):
        return "[\n" + "".join(f"    {_toml(item)},\n" for item in value) + "]"
    if isinstance(value, list):
        return "[" + ", ".join(map(_toml, value)) + "]"
    return json.dumps(value)
