"""Changes to a study, one setting at a time, drawn from the settings' own schema."""

import copy
import json
from typing import NamedTuple

from pydantic import ValidationError

from pipeline.study.faults import section_of
from pipeline.study.settings import Study

NUMBERS = (2, 0.3, 40, 150)


class Change(NamedTuple):
    place: tuple
    settings: dict

    def __str__(self):
        return ".".join(str(part) for part in self.place)


def keys(settings, section=Study, place=()):
    """Every key of the schema whose section the study has, with its present value and its JSON schema."""
    schemas = section.model_json_schema()["properties"]
    for name, field in section.model_fields.items():
        inner, value = section_of(field.annotation), settings.get(name, field.default)
        if inner is None:
            yield (*place, name), value, schemas[name]
        elif isinstance(value, list):
            for index, item in enumerate(value):
                yield from keys(item, inner, (*place, name, index))
        elif value is not None:
            yield from keys(settings.get(name, {}), inner, (*place, name))


def other_values(value, schema, words):
    """Values that might suit a key. `words` are names of columns and the like, to try where text is wanted."""
    for option in schema.get("anyOf", [schema]):
        kind = option.get("type")
        if "enum" in option or "const" in option:
            yield from option.get("enum") or [option["const"]]
        elif kind == "boolean":
            yield not value
        elif kind in {"number", "integer"}:
            yield from [value * 2] if isinstance(value, int | float) else []
            yield from NUMBERS
        elif kind == "string" and option.get("format") != "path":
            yield from words
        elif value and kind in {"array", "object"}:
            yield _doubled(value)


def _doubled(value):
    if isinstance(value, dict):
        return {key: _doubled(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_doubled(item) for item in value]
    return value * 2 if isinstance(value, int | float) else value


def changes(settings, hints):
    """For each key, the first other value that makes a valid study. `hints` has values to try first, by key."""
    for place, value, schema in keys(settings):
        for other in [*hints.get(place[-1], ()), *other_values(value, schema, ["other"])]:
            changed = _with(settings, place, other)
            if other != value and _is_valid(changed):
                yield Change(place, changed)
                break


def _with(settings, place, value):
    changed = section = copy.deepcopy(settings)
    for part in place[:-1]:
        section = section[part] if isinstance(part, int) else section.setdefault(part, {})
    section[place[-1]] = value
    return changed


def _is_valid(settings):
    try:
        Study.model_validate(settings)
    except ValidationError:
        return False
    return True


def as_toml(value, *, top=True):
    if isinstance(value, dict):
        entries = [f"{json.dumps(str(key))} = {as_toml(item, top=False)}" for key, item in value.items()]
        return "\n".join(entries) if top else "{" + ", ".join(entries) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(as_toml(item, top=False) for item in value) + "]"
    return json.dumps(value)
