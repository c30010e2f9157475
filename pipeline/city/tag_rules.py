"""Applies a table of rules on OpenStreetMap's tags. docs/openstreetmap.md says how such a table is read."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from gis_loader.values import matcher
from pipeline.city.arrays import Flags

_SHORTHANDS = {
    "-": [""],
    "ALLOWED": ["yes", "designated", "permissive", "official"],
    "BARRED": [
        "no", "private", "military", "permit", "license", "restricted", "agricultural", "forestry", "delivery",
        "emergency", "employees", "bus", "psv",
    ],
}  # fmt: skip
_HEADER_LINES = 2


class Clause(NamedTuple):
    """Names and values, on either side of `=`. A name in brackets is a result, and any other a tag."""

    names: list[str]
    values: list[str]


class TagRule(NamedTuple):
    """One line of a table."""

    when: list[Clause]
    unless: list[Clause]
    then: list[Clause]


def read_rules(path: Path) -> list[TagRule]:
    """The rules of a Markdown table."""
    lines = path.read_text(encoding="utf-8").splitlines()[_HEADER_LINES:]
    rules = []
    for line in lines:
        when, unless, then = line.strip("|").split("|")
        rules.append(TagRule(_clauses(when), _clauses(unless), _clauses(then)))
    return rules


def tags_named(rules: list[TagRule]) -> set[str]:
    """The tags that the rules look at."""
    clauses = [clause for rule in rules for clause in rule.when + rule.unless]
    return {name for clause in clauses for name in clause.names if not _is_result(name)}


def apply_rules(rules: list[TagRule], tags: pd.DataFrame, before: Mapping[str, object]) -> pd.DataFrame:
    """Give the results for each row of `tags`. Later rules win.

    Args:
        rules: What `read_rules` gives.
        tags: A column of text for each of `tags_named`, blank where the tag is absent.
        before: Each result's value before any rule: one for all rows, or an array.
    """
    found = {name: np.full(len(tags), value, object) for name, value in before.items()}
    factorized_tags = {name: pd.factorize(tags[name]) for name in tags_named(rules)}

    def holds(clause: Clause) -> Flags:
        test = matcher(clause.values, separator=";")
        met = np.zeros(len(tags), np.bool_)
        for name in clause.names:
            codes, distinct = pd.factorize(found[name.strip("()")]) if _is_result(name) else factorized_tags[name]
            met |= np.array(list(map(test, distinct)), np.bool_)[codes]
        return met

    for rule in rules:
        conditions = [holds(clause) for clause in rule.when]
        conditions += [~holds(clause) for clause in rule.unless]
        rows = np.all(conditions, axis=0)
        for (name,), (value,) in rule.then:
            found[name][rows] = value
    return pd.DataFrame(found, index=tags.index)


def numbers_in(column: pd.Series, read: Callable[[str], float]) -> np.ndarray:
    """The number that `read` finds in each text. It is asked once for each distinct one."""
    codes, distinct = pd.factorize(column)
    numbers: np.ndarray = np.array(list(map(read, distinct)), np.float64)[codes]
    return numbers


def _is_result(name: str) -> bool:
    return name.startswith("(")


def _clauses(cell: str) -> list[Clause]:
    clauses = []
    for text in filter(str.strip, cell.split(";")):
        names, _equals, words = text.partition("=")
        values = [value for word in words.split() for value in _SHORTHANDS.get(word, [word])]
        clauses.append(Clause(names.split(), values))
    return clauses
