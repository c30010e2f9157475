"""Generates the manual's references from the code.

The site gets them while it is built. The page of settings is also kept complete in the repository, so that it can be
read there: `make references` rewrites it.
"""

import inspect
import json
from collections.abc import Iterable, Iterator
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple, get_origin

import typer
from pydantic.fields import FieldInfo

import ciclovias
import optimizer
from pipeline import cli
from pipeline.study.faults import section_of
from pipeline.study.plausible import RANGES
from pipeline.study.settings import Appraisal, LayerFile, Section, Study

SETTINGS_PAGE = Path(__file__).with_name("study-file.md")
GENERATED_FROM_HERE = "<!-- The rest is generated from pipeline/study/settings by `make references`. Edit it there. -->"
# An upper limit beyond this only guards against overflow, and would tell the reader nothing.
LARGEST_LIMIT_SHOWN = 1_000_000


class Table(NamedTuple):
    """One section of the study file. `name` is as in "streets.rules", and `key` is the key that holds it."""

    name: str
    model: type[Section]
    key: FieldInfo


def tables(model: type[Section] = Study, prefix: str = "") -> Iterator[Table]:
    """The sections within a model, each followed by its own."""
    for name, key in model.model_fields.items():
        inner = section_of(key.annotation)
        if inner:
            yield Table(prefix + name, inner, key)
            yield from tables(inner, f"{prefix}{name}.")


def inserted_into(markdown: str) -> str:
    """A page's Markdown, with a reference in place of each comment that stands for one."""
    written, comment, _outdated = markdown.partition(GENERATED_FROM_HERE)
    if comment:
        return f"{written}{comment}\n\n{settings_reference()}\n"

    generators = {
        "<!-- reference: commands -->": commands_reference,
        "<!-- reference: ciclovias -->": lambda: python_reference(ciclovias),
        "<!-- reference: optimizer -->": lambda: python_reference(optimizer),
    }
    for comment, generate in generators.items():
        if comment in markdown:
            markdown = markdown.replace(comment, generate())
    return markdown


def settings_reference() -> str:
    """Every key of the study file by section, with its default, unit, range and meaning."""
    parts = ["## The top of the file", _docstring(Study), _keys(Study)]
    parts += ["## Layers", _docstring(LayerFile), _keys(LayerFile)]

    for table in tables():
        repeated = get_origin(table.key.annotation) is list
        parts.append(f"## `[[{table.name}]]`" if repeated else f"## `[{table.name}]`")
        parts.append(table.key.description or _docstring(table.model))
        if issubclass(table.model, LayerFile):
            parts.append("It takes [the keys of every layer](#layers), and these:")
        parts.append(_keys(table.model))
    return "\n\n".join(parts)


def _docstring(model: type[Section]) -> str:
    return inspect.cleandoc(model.__doc__ or "")


def _keys(model: type[Section]) -> str:
    schemas = model.model_json_schema()["properties"]
    rows = []
    for name, key in model.model_fields.items():
        if section_of(key.annotation) or _is_from_layer(model, name):
            continue

        unit_and_range = filter(None, [schemas[name].get("unit"), _range(model, name, schemas[name])])
        rows.append([f"`{name}`", _default(key), ", ".join(unit_and_range), key.description or ""])
    return _table(["Key", "Default", "Unit and range", "Meaning"], rows)


def _is_from_layer(model: type[Section], name: str) -> bool:
    """Whether a key is one that all layers share, and so is listed once for all of them."""
    if model is LayerFile or not issubclass(model, LayerFile) or name not in LayerFile.model_fields:
        return False
    return model.model_fields[name].description == LayerFile.model_fields[name].description


def _default(key: FieldInfo) -> str:
    if key.is_required():
        return "required"
    if key.default in (None, "", {}, []):
        return ""
    return f"`{json.dumps(key.default)}`"


def _range(model: type[Section], name: str, schema: dict[str, Any]) -> str:
    if model is Appraisal and name in RANGES:
        return f"{RANGES[name].least:g} to {RANGES[name].most:g}"

    # A key that may be left out has two schemas, of which the first is the value's.
    number = schema.get("anyOf", [schema])[0]
    if "exclusiveMaximum" in number:
        return f"under {number['exclusiveMaximum']:,}"
    if number.get("maximum", float("inf")) > LARGEST_LIMIT_SHOWN:
        return ""
    if "minimum" in number:
        return f"{number['minimum']:,} to {number['maximum']:,}"
    return f"up to {number['maximum']:,}"


def commands(command: Any = None, name: str = "ciclovias") -> Iterator[tuple[str, Any]]:  # noqa: ANN401
    """Every command and group of commands that the help shows, with the words that call it."""
    command = command or typer.main.get_command(cli.app)
    yield name, command
    for word, inner in getattr(command, "commands", {}).items():
        if not inner.hidden:
            yield from commands(inner, f"{name} {word}")


def commands_reference() -> str:
    """Each command's purpose, usage, options and example, as its `--help` gives them."""
    parts = []
    for name, command in commands():
        context = command.context_class(command, info_name=name)
        usage = " ".join([name, *command.collect_usage_pieces(context)])
        parts += [f"## {name}", _as_text(command.help or ""), f"```text\n{usage}\n```"]

        helps = filter(None, (parameter.get_help_record(context) for parameter in command.params))
        rows = [[f"`{written}`", _as_text(meaning)] for written, meaning in helps]
        if rows:
            parts.append(_table(["Argument or option", "Meaning"], rows))

        example = command.epilog.splitlines()[-1].strip()
        parts.append(f"```sh\n{example}\n```")
    return "\n\n".join(parts)


def python_reference(package: ModuleType) -> str:
    """The directives that make Sphinx show the docstring of each of a package's public names."""
    directives = []
    for name in package.__all__:
        member = getattr(package, name)
        place = f"{package.__name__}.{name}"
        if inspect.isclass(member) and issubclass(member, Exception):
            directives.append(f".. autoexception:: {place}")
        elif inspect.isclass(member):
            directives.append(f".. autoclass:: {place}\n   :members:\n   :undoc-members:")
        elif callable(member):
            directives.append(f".. autofunction:: {place}")
        else:
            directives.append(f".. py:data:: {place}\n   :value: {member!r}")
    return "```{eval-rst}\n" + "\n\n".join(directives) + "\n```"


def _as_text(help_text: str) -> str:
    """Keep Markdown from taking a placeholder such as <name> for HTML."""
    return inspect.cleandoc(help_text).replace("<", r"\<")


def _table(headings: list[str], rows: Iterable[list[str]]) -> str:
    lines = [_row(headings), "|" + "---|" * len(headings), *map(_row, rows)]
    return "\n".join(lines)


def _row(cells: list[str]) -> str:
    escaped = [cell.replace("|", r"\|").replace("\n", " ") for cell in cells]
    return f"| {' | '.join(escaped)} |"


if __name__ == "__main__":
    page = SETTINGS_PAGE.read_text(encoding="utf-8")
    SETTINGS_PAGE.write_text(inserted_into(page), encoding="utf-8", newline="\n")
