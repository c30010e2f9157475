"""What valid TOML would silently misread: a Windows path in double quotes, and a separator of thousands."""

import re
import tomllib
from collections.abc import Collection, Iterator
from typing import NamedTuple

_ESCAPE = re.compile(r"\\(u[0-9a-fA-F]{4}|U[0-9a-fA-F]{8}|.)")
# A number such as 750.000, and the keys of sums of money and of lengths.
_GROUPED = re.compile(r"\+?[1-9][0-9]{0,2}\.[0-9]{3}")
_MONEY = re.compile(r"budgets|.*cost_per_km|value_of_.*|cost")
_LENGTH = re.compile(r".*_k?m")
# These hold the user's own columns and values.
_FILTERS = {"where", "keep"}
_COMMAS = re.compile(r"^[ \t]*budgets[ \t]*=[ \t]*\[[^]#]*?\b([1-9][0-9]{0,2}(?:,[0-9]{3})+)\b", re.MULTILINE)


class Spelled(NamedTuple):
    """A number as it is written."""

    text: str


class Grouped(NamedTuple):
    """A setting whose number may have a separator of thousands."""

    name: str
    text: str


def with_plain_paths(text: str, path_keys: Collection[str]) -> str:
    r"""The study with `/` in the paths whose backslashes are not doubled, where TOML would take `\t` for a tab."""

    def mended(setting: re.Match[str]) -> str:
        if all(map(_is_meant_as_escape, _ESCAPE.findall(setting["path"]))):
            return setting[0]
        return setting["opening"] + setting["path"].replace("\\", "/") + '"'

    keys = "|".join(path_keys)
    opening = rf"""\b(?:{keys})["']?[ \t]*=[ \t]*"(?:"")?"""
    up_to_the_quote = r'(?:[^"\\\n]|\\.)*'
    return re.sub(rf'(?P<opening>{opening})(?P<path>{up_to_the_quote})"', mended, text)


def _is_meant_as_escape(after_backslash: str) -> bool:
    """Whether it is a second backslash, a quote, or the code of a character."""
    return after_backslash in {"\\", '"'} or len(after_backslash) > 1


def thousands_points(text: str) -> Iterator[Grouped]:
    """The amounts such as `750.000`, which TOML reads as 750."""
    for name, number in _decimals("", tomllib.loads(text, parse_float=Spelled)):
        # Money has no three decimals. A length may, but nobody pads it with zeros.
        suspect = _MONEY.fullmatch(name) or (_LENGTH.fullmatch(name) and number.endswith("0"))
        if suspect and _GROUPED.fullmatch(number):
            yield Grouped(name, number)


def thousands_commas(text: str) -> list[Grouped]:
    """The budgets such as `[1,250,500]`, which TOML reads as three."""
    return [Grouped("budgets", number) for number in _COMMAS.findall(text)]


def _decimals(name: str, setting: object) -> Iterator[tuple[str, str]]:
    """Each decimal number within a setting, as it is written, with its key."""
    if isinstance(setting, Spelled):
        yield name, setting.text
    elif isinstance(setting, list):
        for member in setting:
            yield from _decimals(name, member)
    elif isinstance(setting, dict) and name not in _FILTERS:
        for inner_name, inner in setting.items():
            yield from _decimals(inner_name, inner)
