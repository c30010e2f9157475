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

Value = str | int | float | bool
Filter = Mapping[str, Sequence[Value]]

_NUMBER = re.compile(r"[-+]?[0-9]{1,30}([.,][0-9]{0,30})?(e[-+]?[0-9]{1,2})?")
_GDAL_LIST = re.compile(r"\(\d+:(.+)\)|\{([^{}:]+)\}")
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
        text = unicodedata.normalize("NFC", text).replace("\u200b", "")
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
    """The position of a column, or an error that suggests the nearest."""
    found = [index for index, name in enumerate(columns) if name == wanted]
    found = found or [index for index, name in enumerate(columns) if column_key(name) == column_key(wanted)]
    if len(found) > 1:
        raise InputError(f"{path} has {len(found)} columns named {wanted!r}. Rename all but one.")
    if not found:
        named = [name for name in columns if name]
        raise InputError(
            f"{path} has no column {wanted!r}.{suggestion(wanted, named)} Its columns: {sample(named, 30)}."
        )
    return found[0]


def suggestion(wanted: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest choice, if one is near."""
    by_lower = {choice.lower(): choice for choice in choices}
    nearest = difflib.get_close_matches(wanted.lower(), by_lower, 1, 0.5)
    return f" Did you mean {by_lower[nearest[0]]!r}?" if nearest else ""


def sample(values: Iterable[object], most: int = 6) -> str:
    """A few distinct values, for a message."""
    distinct = list(dict.fromkeys(as_text(value)[:40] for value in values))
    return (", ".join(map(repr, distinct[:most])) + (", ..." if len(distinct) > most else "")) or "none"


def matcher(allowed: Sequence[Value], separator: str | None = None) -> Callable[[object], bool]:
    """Tests for one of the values. `*` stands for any run of characters and `?` for one, in any but a blank.

    A list passes if one of its members does, and so does a text of several values with `separator` between them.
    """
    keys = {key(value) for value in allowed}
    # A column of true and false is read as 1 and 0 once it has a null.
    keys |= {digit for word, digit in (("true", "1"), ("false", "0")) if word in keys}
    patterns = [re.escape(text).replace(r"\*", ".*").replace(r"\?", ".") for text in keys if "*" in text or "?" in text]
    pattern = re.compile("|".join(patterns) or "(?!)")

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
    passes, names = [True] * rows, list(columns)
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
        held = "; ".join(f"{name} holds {sample(columns[names[find_column(name, names, path)]])}" for name in keep)
        raise InputError(f"{path}: `keep` leaves nothing. {held}. Correct `keep`.")
    return kept
