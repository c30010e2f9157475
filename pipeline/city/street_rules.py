"""What the study's rules say about each street."""

import numpy as np
import pandas as pd
from sqlalchemy import Connection

from gis_loader.values import Filter, find_column, matching
from pipeline.city.arrays import Flags
from pipeline.console import say
from pipeline.database.queries import execute
from pipeline.study.settings import Streets, Study


def street_traits(db: Connection, study: Study) -> pd.DataFrame:
    """By street id, all that the rules decide. Row -1 holds the defaults.

    `walk_along` and `walk_against` are the least factor on the length in each direction without a cycleway.
    """
    streets = StreetAttributes(db, study.streets)
    defaults = {"penalty": study.plan.penalty, "build_cost": 1.0, "buildable": True, "rideable": True}
    defaults |= {"walk_along": 1.0, "walk_against": 1.0}
    traits = pd.DataFrame(defaults, index=streets.ids)
    if one_way := study.streets.one_way:
        traits.loc[streets.matches({one_way.column: one_way.against}), "walk_along"] = one_way.walk_factor
        traits.loc[streets.matches({one_way.column: one_way.along}), "walk_against"] = one_way.walk_factor
    for rule in study.streets.rules:
        matches = streets.matches(rule.where)
        for setting, ruled in rule.model_dump(exclude={"where"}, exclude_none=True).items():
            traits.loc[matches, setting] = ruled
    return pd.concat([traits, pd.DataFrame(defaults, index=[-1])])


class StreetAttributes:
    """The columns of the streets table, in order of `ids`. Each is fetched when a rule first asks for it."""

    def __init__(self, db: Connection, section: Streets) -> None:
        self._db, self._section = db, section
        self.ids = np.array(execute(db, "SELECT street_id FROM streets ORDER BY 1").scalars().all(), np.int64)
        self._names: list[str] = []
        self._columns: dict[str, list[str]] = {}

    def matches(self, where: Filter) -> Flags:
        """Which streets have one of the given values in every given column."""
        columns = {name: self._column(name) for name in where}
        found = np.array(matching(columns, where, len(self.ids), self._section.path), np.bool_)
        if not found.any() and all(where.values()):
            say(f"  Warning: no street has {dict(where)}. Check the spelling in the study file.")
        return found

    def _column(self, name: str) -> list[str]:
        if name not in self._columns:
            listed = "SELECT DISTINCT jsonb_object_keys(attributes) FROM streets"
            self._names = self._names or list(execute(self._db, listed).scalars())
            column = self._names[find_column(name, self._names, self._section.path)]
            # A name typed in QGIS is in the `name` column, and not among the attributes.
            cells = "SELECT CASE WHEN :named THEN name ELSE attributes ->> :column END FROM streets ORDER BY street_id"
            found = execute(self._db, cells, named=column == self._section.name, column=column)
            self._columns[name] = list(found.scalars())
        return self._columns[name]
