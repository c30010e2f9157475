"""What the rules say about each street: OpenStreetMap's if they apply, and then the study's own."""

import json
from collections.abc import Callable

import numpy as np
import pandas as pd
from sqlalchemy import Connection

from gis_loader.values import Filter, find_column, matching
from pipeline.city.arrays import NO_STREET, Flags
from pipeline.city.osm import osm_access, osm_traits, stress_penalties, tags_used
from pipeline.console import say
from pipeline.database.queries import execute
from pipeline.study.settings import Osm, Rule, Streets, Study
from pipeline.words import _

# A street's traits before any rule. These decide the network:
_PLAIN_ACCESS = {
    "is_street": True,
    "rideable": True,
    "may_start": True,
    "opened": False,  # one of the study's rules made it rideable
    "kind": "",
}
# And these the costs. "Along" and "against" refer to the way in which the street was drawn.
_PLAIN = _PLAIN_ACCESS | {
    "buildable": True,
    "build_cost": 1.0,  # metres of budget for a metre
    "existing": False,
    "has_cycleway": False,  # even one that must be walked
    "walk": 1.0,  # the least factor on the length
    "walk_along": 1.0,  # the same in one direction
    "walk_against": 1.0,
    "lane_along": False,  # a lane one way is no `existing` cycleway, since the other way can still be built
    "lane_against": False,
    "stress": 0,  # that of the motor traffic, or 0 if unknown
    "ruled_buildable": False,  # one of the study's rules set this trait
    "ruled_existing": False,
    "ruled_penalty": False,
    "stress_along": 0,  # what a painted lane leaves of the stress
    "stress_against": 0,
    "traffic": 0,  # 1 or -1 where motor traffic runs only along or only against
    "motorway": False,
    "roundabout": False,
    "slip_road": False,
    "outside": False,  # beyond the boundary
}
_KINDS_OF_STREET = """
SELECT array_agg(street_id), tags::text FROM streets
CROSS JOIN LATERAL (SELECT jsonb_object_agg(key, value) FROM jsonb_each(attributes) WHERE key = ANY(:used))
    AS used (tags)
WHERE attributes <> '{}' GROUP BY tags
"""
# A name typed in QGIS is in the `name` column, and not among the attributes.
_CELLS = "SELECT CASE WHEN :named THEN name ELSE attributes ->> :column END FROM streets ORDER BY street_id"
_COLUMN_NAMES = "SELECT DISTINCT jsonb_object_keys(attributes) FROM streets"
_OUTSIDE = "SELECT street_id FROM streets WHERE attributes ->> 'ciclovias:outside' = 'yes'"


def street_access(db: Connection, section: Streets) -> pd.DataFrame:
    """By street id, where one may ride and start. It reads no setting on costs, so none makes `split` stale."""
    streets = StreetAttributes(db, section)
    access = pd.DataFrame(_PLAIN_ACCESS, index=streets.ids)
    if section.osm_rules:
        _set_from_tags(db, access, osm_access)

    for rule in section.riding_rules:
        matches = streets.matches(rule.where)
        access.loc[matches, ["rideable", "opened"]] = rule.rideable
        if rule.rideable:
            access.loc[matches, "is_street"] = True

    access.loc[_outside(db), "may_start"] = False
    return access


def street_traits(db: Connection, study: Study) -> pd.DataFrame:
    """By street id, all that decides the costs. The row NO_STREET holds the defaults."""
    streets = StreetAttributes(db, study.streets)
    traits = pd.DataFrame(_PLAIN | {"penalty": float(study.plan.penalty)}, index=[*streets.ids, NO_STREET])

    osm = study.streets.osm_rules
    if osm:
        _set_from_tags(db, traits, lambda tags: osm_traits(tags, osm, study.plan.penalty))

    one_way = study.streets.one_way
    if one_way:
        for values, walked, traffic in ((one_way.against, "walk_along", -1), (one_way.along, "walk_against", 1)):
            matches = streets.ids[streets.matches({one_way.column: values})]
            traits.loc[matches, walked] = one_way.walk_factor
            traits.loc[matches, "traffic"] = traffic

    for rule in study.streets.rules:
        matches = streets.ids[streets.matches(rule.where)]
        for trait, value in _traits_set_by(rule, study).items():
            traits.loc[matches, trait] = value
        if rule.stress or rule.existing is False:
            for way in ("along", "against"):
                traits.loc[matches, f"stress_{way}"] = traits.loc[matches, "stress"]
    _set_penalties(traits, study)

    traits["buildable"] &= traits["ruled_buildable"] | ~traits["has_cycleway"]
    # No rule builds on the water, or outside the boundary.
    traits.loc[traits["kind"] == "ferry", "buildable"] = False
    traits.loc[_outside(db), "outside"] = True
    traits["buildable"] &= ~traits["outside"]
    return traits


def traits_of_blocks(traits: pd.DataFrame, street_ids: pd.Series) -> pd.DataFrame:
    """Give a row of `street_traits` for each block. One whose street is unknown gets the defaults."""
    return traits.loc[street_ids.where(street_ids.isin(traits.index), NO_STREET)]


def _set_penalties(traits: pd.DataFrame, study: Study) -> None:
    """Each direction's penalty follows from its stress, unless a rule states the penalty."""
    by_level = stress_penalties(study.streets.osm_rules or Osm(), study.plan.penalty)
    for way in ("along", "against"):
        level = traits[f"stress_{way}"]
        stated = traits["ruled_penalty"] | (level == 0)
        traits[f"penalty_{way}"] = traits["penalty"].where(stated, by_level[level - 1])


def _traits_set_by(rule: Rule, study: Study) -> dict[str, float | bool]:
    ruled = rule.model_dump(exclude={"where"}, exclude_none=True)
    if "cost_per_km" in ruled:
        ruled["build_cost"] = ruled.pop("cost_per_km") / study.plan.cost_per_km

    if rule.penalty or rule.rideable:
        ruled["walk"] = 1.0
    if rule.penalty:
        ruled["ruled_penalty"] = True
    if rule.buildable:
        ruled["ruled_buildable"] = True
    if rule.existing is not None:
        ruled["ruled_existing"] = rule.existing
    if rule.existing is False:
        ruled |= {"has_cycleway": False, "lane_along": False, "lane_against": False}
    return ruled


def _set_from_tags(db: Connection, traits: pd.DataFrame, judge: Callable[[pd.DataFrame], pd.DataFrame]) -> None:
    """Thousands of ways have the same few tags, so each set is judged once. A street drawn by hand has none."""
    used = tags_used()
    kinds = execute(db, _KINDS_OF_STREET, used=used).all()
    if not kinds:
        return

    tags = pd.DataFrame([json.loads(text or "{}") for _ids, text in kinds], columns=used, dtype=object)
    found = judge(tags.fillna("").astype(str))

    street_ids = np.concatenate([ids for ids, _text in kinds])
    counts = [len(ids) for ids, _text in kinds]
    for name in found:
        traits.loc[street_ids, name] = found[name].to_numpy().repeat(counts)


def _outside(db: Connection) -> list[int]:
    """The streets beyond the boundary that were kept so that trips can ride through."""
    return list(execute(db, _OUTSIDE).scalars())


class StreetAttributes:
    """The columns of the streets table, in order of `ids`. Each is fetched when a rule first asks for it."""

    def __init__(self, db: Connection, section: Streets) -> None:
        self._db = db
        self._section = section
        self.ids = np.array(execute(db, "SELECT street_id FROM streets ORDER BY 1").scalars().all(), np.int64)
        self._names: list[str] = []
        self._columns: dict[str, list[str]] = {}

    def matches(self, where: Filter) -> Flags:
        """Which streets have one of the given values in every given column."""
        columns = {name: self._column(name) for name in where}
        found = np.array(matching(columns, where, len(self.ids), self._section.label), np.bool_)
        if not found.any() and all(where.values()):
            message = _("  Warning: no street has {values}. Check the spelling in the study file.")
            say(message.format(values=dict(where)))
        return found

    def _column(self, name: str) -> list[str]:
        if name not in self._columns:
            # Any word may be a tag.
            column = name.lower() if self._section.osm_rules else self._known_column(name)
            found = execute(self._db, _CELLS, named=column == self._section.name, column=column)
            self._columns[name] = list(found.scalars())
        return self._columns[name]

    def _known_column(self, name: str) -> str:
        if not self._names:
            self._names = list(execute(self._db, _COLUMN_NAMES).scalars())
        return self._names[find_column(name, self._names, self._section.label)]
