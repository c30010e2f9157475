"""What the rules say about each street: OpenStreetMap's if they apply, and then the study's own."""

import json

import numpy as np
import pandas as pd
from sqlalchemy import Connection

from gis_loader.values import Filter, find_column, matching
from pipeline.city.arrays import Flags
from pipeline.city.osm import osm_traits, tags_used
from pipeline.console import say
from pipeline.database.queries import execute
from pipeline.study.settings import Streets, Study

# Least factors on the length: `walk` anywhere, and `walk_along` and `walk_against` in one direction. A lane in one
# direction is no `existing` cycleway, since the other can still be built.
_PLAIN = {
    "is_street": True, "rideable": True, "buildable": True, "may_start": True, "build_cost": 1.0, "existing": False,
    "walk": 1.0, "walk_along": 1.0, "walk_against": 1.0, "lane_along": False, "lane_against": False, "kind": "",
    "stress": 0,
}  # fmt: skip
_KINDS_OF_STREET = """
SELECT array_agg(street_id), tags::text FROM streets
CROSS JOIN LATERAL (SELECT jsonb_object_agg(key, value) FROM jsonb_each(attributes) WHERE key = ANY(:used))
    AS used (tags)
WHERE attributes <> '{}' GROUP BY tags
"""


def street_traits(db: Connection, study: Study) -> pd.DataFrame:
    """By street id, all that the rules decide. Row -1 holds the defaults."""
    streets, defaults = StreetAttributes(db, study.streets), _PLAIN | {"penalty": float(study.plan.penalty)}
    traits = pd.DataFrame(defaults, index=[*streets.ids, -1])
    if osm := study.streets.osm_rules:
        # Thousands of ways have the same few tags. A street drawn by hand has none, and keeps the defaults.
        rows = [([], None), *map(tuple, execute(db, _KINDS_OF_STREET, used=tags_used()))]
        ids, tags = zip(*rows, strict=True)
        kinds = (
            pd.DataFrame([json.loads(text or "{}") for text in tags], columns=tags_used(), dtype=object)
            .fillna("")
            .astype(str)
        )
        found = osm_traits(kinds, osm, study.plan.penalty)
        for name in found:
            traits.loc[np.concatenate(ids).astype(np.int64), name] = found[name].to_numpy().repeat(list(map(len, ids)))
    if one_way := study.streets.one_way:
        traits.loc[streets.ids[streets.matches({one_way.column: one_way.against})], "walk_along"] = one_way.walk_factor
        traits.loc[streets.ids[streets.matches({one_way.column: one_way.along})], "walk_against"] = one_way.walk_factor
    traits["ruled_buildable"] = False
    for rule in study.streets.rules:
        ruled = rule.model_dump(exclude={"where"}, exclude_none=True)
        if (cost_per_km := ruled.pop("cost_per_km", None)) is not None:
            ruled["build_cost"] = cost_per_km / study.plan.cost_per_km
        ruled |= {"walk": 1.0} if rule.penalty or rule.rideable else {}
        ruled |= {"is_street": True} if rule.rideable else {}
        ruled |= {"ruled_buildable": True} if rule.buildable else {}
        matches = streets.ids[streets.matches(rule.where)]
        for setting, value in ruled.items():
            traits.loc[matches, setting] = value
    return traits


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
            # Any word may be a tag.
            column = name.lower() if self._section.osm_rules else self._known_column(name)
            # A name typed in QGIS is in the `name` column, and not among the attributes.
            cells = "SELECT CASE WHEN :named THEN name ELSE attributes ->> :column END FROM streets ORDER BY street_id"
            found = execute(self._db, cells, named=column == self._section.name, column=column)
            self._columns[name] = list(found.scalars())
        return self._columns[name]

    def _known_column(self, name: str) -> str:
        listed = "SELECT DISTINCT jsonb_object_keys(attributes) FROM streets"
        self._names = self._names or list(execute(self._db, listed).scalars())
        return self._names[find_column(name, self._names, self._section.path)]
