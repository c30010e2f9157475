"""Reads a study file, and words its faults."""

import re
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, get_args

from pydantic import ValidationError

from gis_loader.encodings import decode
from gis_loader.files import read_bytes
from gis_loader.values import suggestion
from pipeline.errors import StudyError
from pipeline.study.settings import Section, Study
from pipeline.study.spelling import thousands_commas, thousands_points, with_plain_paths
from pipeline.words import set_language
from translation.catalogues import find_language

MAX_STUDY_BYTES = 1024**2
LEAST_LIKELY_BUDGET_KM = 0.01


def read_study(path: Path) -> Study:
    """The study in a file, with its paths made absolute. The terminal speaks its language from then on."""
    text = re.sub(r"\r*\n|\r", "\n", decode(read_bytes(path, MAX_STUDY_BYTES), path))
    _speak_language_of(text)
    text = with_plain_paths(text, set(_path_keys(Study)))
    try:
        study = Study.model_validate(tomllib.loads(text), context={"folder": path.resolve().parent})
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise StudyError(
            f'{path} is not valid TOML: {error}. Put text in plain "double quotes", and write paths with / '
            "and numbers with a decimal point and no separator of thousands, as in 1250000.5."
        ) from None
    except ValidationError as error:
        # A misspelt key also leaves the right one missing; the misspelling is the cause.
        fault = min(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
        raise StudyError(_explain(path, text, dict(fault))) from None

    _refuse_thousands(path, text, study)
    set_language(study.language)
    return study


def _speak_language_of(text: str) -> None:
    """Take the language from a study's text before it is parsed, so that its own faults are told in that language."""
    setting = re.search(r"""^[ \t]*language[ \t]*=[ \t]*["']?([\w-]+)""", text, re.MULTILINE)
    set_language(find_language(setting[1]) if setting else None)


def section_of(annotation: object) -> type[Section] | None:
    """The section that a setting holds, alone, optional or in a list."""
    if isinstance(annotation, type) and issubclass(annotation, Section):
        return annotation
    return next(filter(None, map(section_of, get_args(annotation))), None)


def _path_keys(section: type[Section]) -> Iterator[str]:
    for name, setting in section.model_fields.items():
        if inner := section_of(setting.annotation):
            yield from _path_keys(inner)
        elif _holds_path(setting.annotation):
            yield name


def _holds_path(annotation: object) -> bool:
    return annotation is Path or any(map(_holds_path, get_args(annotation)))


def _refuse_thousands(path: Path, text: str, study: Study) -> None:
    suspects = list(thousands_points(text))
    if study.plan.budgets and min(filter(None, study.plan.kilometres), default=0) < LEAST_LIKELY_BUDGET_KM:
        suspects += thousands_commas(text)
    for name, number in suspects[:1]:
        found = re.search(rf"^[^#\n]*?(?<![0-9]){re.escape(number)}(?![0-9])", text, re.MULTILINE)
        line = f", line {1 + text.count(chr(10), 0, found.end())}" if found else ""
        shortest = str(float(number)) if "." in number else number.replace(",", ", ")
        # A fourth decimal shows that the point is a decimal one.
        otherwise = f"{number}0" if shortest == number else shortest
        raise StudyError(
            f"{path}{line}: `{name}` has {number}. Are thousands meant? Then write {re.sub('[.,]', '', number)}. "
            f"If not, write {otherwise}."
        )


def _explain(path: Path, text: str, fault: dict[str, Any]) -> str:
    section: type[Section] = Study
    tables, name = [], ""
    for part in (part for part in fault["loc"] if isinstance(part, str)):
        inner = section_of(section.model_fields[part].annotation) if part in section.model_fields else None
        if inner is None:
            name = part
            break
        section = inner
        tables.append(part)
    table = f"[{'.'.join(tables)}]" if tables else "the top of the file"
    setting = f"`{name}` in {table}" if name else table
    place = f"{path}{_line_of(text, tables, name)}"
    if fault["type"] == "extra_forbidden":
        keys = list(section.model_fields)
        return f"{place}: {setting} is not a setting.{suggestion(name, keys)} The keys there: {', '.join(keys)}."
    if fault["type"] == "missing" and isinstance(fault["loc"][-1], str):
        return f"{path}: {setting} is missing. Add it."
    if fault["type"] == "list_type" and not name:
        return f"{place}: {table} can be repeated, so it takes double brackets. Write [{table}]."
    if not fault["loc"]:
        return f"{path}: {fault['msg'].removeprefix('Value error, ')}."
    cause = fault["msg"].removeprefix("Value error, ").replace("Input", "it", 1)
    value = f" is {fault['input']!r}" if name else ""
    return f"{place}: {setting}{value}: {cause}."


def _line_of(text: str, tables: list[str], name: str) -> str:
    heading = re.search(rf"^[ \t]*\[+{re.escape(tables[0])}\b", text, re.MULTILINE) if tables else None
    key = re.compile(rf"^[^#\n]*?\b{re.escape(name)}\b[ \t]*[=\]]", re.MULTILINE)
    found = (key.search(text, heading.start() if heading else 0) if name else None) or heading
    return f", line {1 + text.count(chr(10), 0, found.start())}" if found else ""
