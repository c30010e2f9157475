"""Finds columns by the words in their names."""

import re
from collections.abc import Iterable

from gis_loader.values import column_key

LONGITUDE = re.compile(r"(?<![a-z])(lon|lng|long)(?![a-z])|longitud")
LATITUDE = re.compile(r"(?<![a-z])lat(?![a-z])|latitud")
EASTING = re.compile(r"(?<![a-z])(x|xcoord|coordx|easting|east|este|rechtswert)(?![a-z])")
NORTHING = re.compile(r"(?<![a-z])(y|ycoord|coordy|northing|north|norte|hochwert)(?![a-z])")


def words_of(name: str) -> str:
    """A column's name in lower case, with its words apart even if it is written inCamelCase."""
    return column_key(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))


def has_word(pattern: re.Pattern[str], name: str) -> bool:
    """Whether a column's name holds such a word."""
    return bool(pattern.search(words_of(name)))


def named(pattern: re.Pattern[str], names: Iterable[str]) -> list[str]:
    """The columns whose names hold such a word."""
    return [name for name in names if has_word(pattern, name)]
