"""The phrases of the outputs, which are looked up by key: English in a TOML file, and translated in a catalogue.

A phrase's dotted key is its context (`msgctxt`) in the catalogue. The phrases `name_one` and `name` are the singular
and the plural of one entry.
"""

import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from translation.catalogues import OUTPUTS, plural_count, translations

SINGULAR_SUFFIX = "_one"


class Phrase(NamedTuple):
    """An entry of the outputs' catalogue. It has one English form, or a singular and a plural."""

    key: str
    forms: tuple[str, ...]

    def translated(self, language: str, count: float = 1) -> str:
        """The phrase in a language, in the form that suits a count."""
        catalogue = translations(language, OUTPUTS)
        if len(self.forms) == 1:
            return catalogue.pgettext(self.key, self.forms[0])

        singular, plural = self.forms
        return catalogue.npgettext(self.key, singular, plural, plural_count(count))


def read_phrases(path: Path, language: str) -> dict[str, Any]:
    """The tables of an English file of phrases, with each phrase in a language."""
    tables = _read(path)
    for phrase, holder, name in list(_walk(tables, _key_prefix(path))):
        if len(phrase.forms) == 1:
            holder[name] = phrase.translated(language)
        else:
            holder[name + SINGULAR_SUFFIX] = phrase.translated(language, count=1)
            holder[name] = phrase.translated(language, count=2)
    return tables


def english_phrases(path: Path) -> list[Phrase]:
    """Every phrase of a file, in its order."""
    return [phrase for phrase, _holder, _name in _walk(_read(path), _key_prefix(path))]


def _read(path: Path) -> dict[str, Any]:
    return tomllib.loads(path.read_text(encoding="utf-8"))


def _key_prefix(path: Path) -> str:
    """Nothing for en.toml, and `appraisal.` for appraisal_en.toml."""
    return path.stem.removesuffix("en").replace("_", ".")


def _walk(holder: dict[str, Any] | list[Any], prefix: str) -> Iterator[tuple[Phrase, Any, Any]]:
    """Each phrase under a table or a list, with the table or list that holds it and its name or position there."""
    items: dict[Any, Any] = holder if isinstance(holder, dict) else dict(enumerate(holder))
    singular_names = {f"{name}{SINGULAR_SUFFIX}" for name in items}

    for name, value in items.items():
        key = f"{prefix}{name}"
        if isinstance(value, dict | list):
            yield from _walk(value, f"{key}.")
        elif isinstance(value, str) and value and name not in singular_names:
            singular = items.get(f"{name}{SINGULAR_SUFFIX}")
            forms = (singular, value) if singular else (value,)
            yield Phrase(key, forms), holder, name
