"""Comparing the names and values that people type with those in their files."""

import ast
import difflib
import json
import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from decimal import Decimal
from functools import cache
from pathlib import Path

from gis_loader.errors import InputError
from translation import _

Value = str | int | float | bool
Filter = Mapping[str, Sequence[Value]]

_NUMBER = re.compile(r"[-+]?[0-9]{1,30}([.,][0-9]{0,30})?(e[-+]?[0-9]{1,2})?")
# GDAL writes a list as (2:a,b), and PostgreSQL as {a,b}.
_GDAL_LIST = re.compile(r"\(\d+:(.+)\)|\{([^{}:]+)\}")
_ZERO_WIDTH_SPACE = "\u200b"
# How alike two names must be, from 0 to 1, for one to be offered in place of the other.
_LEAST_LIKENESS = 0.5
# A message quotes this much of a cell, and lists this many of the columns, layers or sheets to choose from.
SHOWN_LETTERS = 40
SHOWN_CHOICES = 30
_TOTAL = re.compile(
    r"(sub|grand? )?tota(l|le|les|ls|ux)\b.*|(row|column) totals?|sum(s|a|as|me)?|all|todos|gesamt|[\u03c3\u2211]"
)


def as_text(value: object) -> str:
    """A cell or field as text: blank for null, with single spaces, and whole numbers without a point."""
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    text = str(value)
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).replace(_ZERO_WIDTH_SPACE, "")
    return " ".join(text.replace("\0", "").split())


def key(value: object) -> str:
    """What is left of a value when spelling is set aside: `0109009`, `109009.0` and ` 109009` have one key."""
    text = as_text(value).lower()
    return f"{Decimal(text.replace(',', '.')).normalize():f}" if _NUMBER.fullmatch(text) else text


def column_key(name: object) -> str:
    """A column's name without case, accents or the difference between a space and an underscore."""
    letters = unicodedata.normalize("NFKD", as_text(name).casefold().replace("_", " "))
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def find_column(wanted: str, columns: Sequence[str], path: Path | str) -> int:
    """The position of a column, or an error that suggests the nearest. An exact name beats one spelled otherwise."""
    exact = [index for index, name in enumerate(columns) if name == wanted]
    found = exact or [index for index, name in enumerate(columns) if column_key(name) == column_key(wanted)]
    if len(found) > 1:
        message = _("{path} has {count} columns named {name!r}. Rename all but one.")
        raise InputError(message.format(path=path, count=len(found), name=wanted))

    if not found:
        names = [name for name in columns if name]
        # Translators: {suggestion} is empty, or a space and the sentence "Did you mean ...?".
        message = _("{path} has no column {name!r}.{suggestion} Its columns: {columns}.")
        listed = sample(names, SHOWN_CHOICES)
        raise InputError(message.format(path=path, name=wanted, suggestion=suggestion(wanted, names), columns=listed))
    return found[0]


def suggestion(wanted: str, choices: Iterable[str]) -> str:
    """A space and a sentence that offers the nearest choice, or nothing if none is near."""
    by_lower = {choice.lower(): choice for choice in choices}
    nearest = difflib.get_close_matches(wanted.lower(), by_lower, n=1, cutoff=_LEAST_LIKENESS)
    if not nearest:
        return ""
    return " " + _("Did you mean {name!r}?").format(name=by_lower[nearest[0]])


def sample(values: Iterable[object], most: int = 6) -> str:
    """The first distinct values, up to `most` of them, quoted for a message."""
    distinct = list(dict.fromkeys(as_text(value)[:SHOWN_LETTERS] for value in values))
    if not distinct:
        return _("none")

    shown = ", ".join(map(repr, distinct[:most]))
    return f"{shown}, ..." if len(distinct) > most else shown


def all_of(items: Sequence[str]) -> str:
    """Items as in "a, b and c", for a message."""
    if len(items) <= 1:
        return "".join(items)
    return _("{others} and {last}").format(others=", ".join(items[:-1]), last=items[-1])


def one_of(items: Sequence[str]) -> str:
    """Items as in "a, b or c", for a message."""
    if len(items) <= 1:
        return "".join(items)
    return _("{others} or {last}").format(others=", ".join(items[:-1]), last=items[-1])


def matcher(allowed: Sequence[Value], separator: str | None = None) -> Callable[[object], bool]:
    """A test of whether a cell holds one of some values. A list passes if one of its members does.

    Args:
        allowed: The values. In them `*` stands for any run of characters and `?` for one, but neither matches a blank.
        separator: What stands between several values in one cell. Default: a cell is one value.
    """
    keys = {key(value) for value in allowed}
    # A column of true and false is read as 1 and 0 once it has a null.
    keys |= {digit for word, digit in (("true", "1"), ("false", "0")) if word in keys}

    patterns = [re.escape(text).replace(r"\*", ".*").replace(r"\?", ".") for text in keys if "*" in text or "?" in text]
    pattern = re.compile("|".join(patterns))

    def matches(text: str) -> bool:
        return key(text) in keys or bool(text and pattern.fullmatch(text.lower()))

    @cache
    def any_matches(value: object) -> bool:
        texts = {as_text(value), *members(as_text(value))}
        if separator:
            texts |= {part.strip() for text in texts for part in text.split(separator) if part.strip()}
        return any(map(matches, texts))

    return any_matches


def members(text: str) -> list[str]:
    """The values of a list, as OSMnx, JSON, PostgreSQL or GDAL write one; else the text alone."""
    if listed := _GDAL_LIST.fullmatch(text):
        return [as_text(member).strip('"') for member in (listed[1] or listed[2]).split(",")]
    if text.startswith("[") and text.endswith("]"):
        for parse in (json.loads, ast.literal_eval):
            with suppress(ValueError, SyntaxError, RecursionError, MemoryError, TypeError):
                return list(map(as_text, parse(text)))
    return [text]


def is_total(label: object) -> bool:
    """Whether a label is a word for a total."""
    return bool(_TOTAL.fullmatch(key(label).rstrip(":")))


def matching(columns: Mapping[str, Sequence[object]], where: Filter, rows: int, path: Path | str) -> list[bool]:
    """For each row, whether it has one of the given values in every given column."""
    passes = [True] * rows
    names = list(columns)
    for name, allowed in where.items():
        # OpenStreetMap writes a road with two numbers as `A 7;B 12`.
        matches = matcher(allowed, separator=";")
        values = columns[names[find_column(name, names, path)]]
        passes = [passed and matches(value) for passed, value in zip(passes, values, strict=True)]
    return passes


def kept_rows(columns: Mapping[str, Sequence[object]], keep: Filter, rows: int, path: Path) -> list[int]:
    """The rows that pass a `keep` setting. It is an error if none does."""
    kept = [row for row, passed in enumerate(matching(columns, keep, rows, path)) if passed]
    if keep and not kept:
        names = list(columns)
        raise nothing_kept(path, {name: columns[names[find_column(name, names, path)]] for name in keep})
    return kept


def nothing_kept(path: Path, tested: Mapping[str, Sequence[object]]) -> InputError:
    """The error for a `keep` that no row passes. `tested` has the values of each column that it names."""
    if not any(map(len, tested.values())):
        return InputError(
            _("{path} has its columns' names, but no rows. Give a file with rows in it.").format(path=path)
        )

    held = [_("{column} holds {values}").format(column=name, values=sample(values)) for name, values in tested.items()]
    message = _("{path}: `keep` leaves nothing. {held}. Correct `keep`.")
    return InputError(message.format(path=path, held="; ".join(held)))
