"""Reads a study file."""

import re
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import get_args

from pydantic import ValidationError

from gis_loader.encodings import decode
from gis_loader.files import read_bytes
from pipeline.errors import StudyError
from pipeline.study.faults import explain_setting, explain_syntax, place_of, section_of
from pipeline.study.settings import Section, Study
from pipeline.study.spelling import thousands_commas, thousands_points, with_plain_paths
from pipeline.words import _, set_language
from translation.catalogues import find_language

MAX_STUDY_BYTES = 1024**2
LEAST_LIKELY_BUDGET_KM = 0.01


def read_study(path: Path) -> Study:
    """The study in a file, with its paths made absolute. The terminal speaks its language from then on."""
    as_saved = decode(read_bytes(path, MAX_STUDY_BYTES), path)
    with_plain_line_ends = re.sub(r"\r*\n|\r", "\n", as_saved)
    text = with_plain_paths(with_plain_line_ends, set(_path_keys(Study)))
    _speak_language_of(text)

    try:
        study = Study.model_validate(tomllib.loads(text), context={"folder": path.resolve().parent})
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise StudyError(explain_syntax(path, error)) from None
    except ValidationError as error:
        raise StudyError(explain_setting(path, text, error)) from None

    _refuse_thousands(path, text, study)
    set_language(study.language)
    return study


def _speak_language_of(text: str) -> None:
    """Take the language from a study's text before it is parsed, so that its own faults are told in that language."""
    setting = re.search(r"""^[ \t]*language[ \t]*=[ \t]*["']?([\w-]+)""", text, re.MULTILINE)
    set_language(find_language(setting[1]) if setting else None)


def _path_keys(section: type[Section]) -> Iterator[str]:
    """The keys that name a file, in a section and in those within it."""
    for name, setting in section.model_fields.items():
        inner = section_of(setting.annotation)
        if inner:
            yield from _path_keys(inner)
        elif _holds_path(setting.annotation):
            yield name


def _holds_path(annotation: object) -> bool:
    return annotation is Path or any(map(_holds_path, get_args(annotation)))


def _refuse_thousands(path: Path, text: str, study: Study) -> None:
    """Refuse a number that TOML has read as a far smaller one, or as several, because its thousands are set apart."""
    suspects = list(thousands_points(text))
    smallest_km = min(filter(None, study.plan.kilometres), default=0)
    if study.plan.budgets and smallest_km < LEAST_LIKELY_BUDGET_KM:
        suspects += thousands_commas(text)
    if not suspects:
        return

    key, written = suspects[0]
    line = re.search(rf"^[^#\n]*?(?<![0-9]){re.escape(written)}(?![0-9])", text, re.MULTILINE)
    message = _(
        "{place}: `{key}` has {written}. Are thousands meant? Then write {thousands}. If not, write {otherwise}."
    )
    raise StudyError(
        message.format(
            place=place_of(path, line),
            key=key,
            written=written,
            thousands=re.sub(r"[.,]", "", written),
            otherwise=_unmistakable(written),
        )
    )


def _unmistakable(written: str) -> str:
    """The same decimal number, or the same list, written so that it cannot be taken for thousands."""
    if "." not in written:
        return written.replace(",", ", ")

    shortest = str(float(written))
    # A fourth decimal shows that the point is a decimal one.
    return f"{written}0" if shortest == written else shortest
