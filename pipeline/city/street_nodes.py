"""Barriers and signals, from the tags of OpenStreetMap's nodes. The rules are the table in osm_node_rules.txt."""

import json
from pathlib import Path

import pandas as pd
from geopandas import GeoSeries
from sqlalchemy import Connection

from gis_loader.osm.nodes import NODES
from pipeline.city.tag_rules import apply_rules, read_rules, tags_named
from pipeline.database.queries import execute
from pipeline.database.tables import read_table, stored_frame

RULES = Path(__file__).with_name("osm_node_rules.txt")
_BEFORE_ANY_RULE = {"kind": "", "shut": "no"}
_STREETS_WITH_NODES = "SELECT street_id, attributes ->> :key FROM streets WHERE attributes ? :key ORDER BY 1"
_CROSSINGS = """
SELECT street_id, attributes FROM streets
WHERE 'crossing' IN (attributes ->> 'footway', attributes ->> 'cycleway', attributes ->> 'path')
"""


def street_nodes(db: Connection, access: pd.DataFrame) -> pd.DataFrame | None:
    """Give the rows of street_nodes that come from nodes, or None if no street has any.

    Args:
        db: A transaction on the study's tables.
        access: What `street_access` gives.
    """
    records = [
        node | {"street_id": street_id}
        for street_id, text in execute(db, _STREETS_WITH_NODES, key=NODES)
        for node in json.loads(text)
    ]
    if not records:
        return None

    nodes = pd.DataFrame(records)
    nodes["kind"] = _kinds(records)

    # A rule that opens a street opens its gates too.
    nodes["opened"] = access.loc[nodes["street_id"], "opened"].to_numpy()
    opened = nodes.groupby(["lon", "lat"])["opened"].transform("any") & (nodes["kind"] == "barrier")
    nodes = nodes[(nodes["kind"] != "") & ~opened]

    places = GeoSeries.from_xy(nodes["lon"], nodes["lat"], crs=4326).to_crs(stored_frame(db).metric)
    return nodes[["kind", "street_id"]].assign(geom=places)


def signalled_crossings(db: Connection) -> list[int]:
    """The streets that are crossings with signals, drawn as ways."""
    crossings = read_table(db, _CROSSINGS)
    signalled = _kinds(crossings["attributes"].tolist()) == "signals"
    return list(crossings.loc[signalled, "street_id"].tolist())


def _kinds(records: list[dict[str, object]]) -> pd.Series:
    rules = read_rules(RULES)
    tags = pd.DataFrame(records, columns=sorted(tags_named(rules)), dtype=object).fillna("").astype(str)
    return apply_rules(rules, tags, _BEFORE_ANY_RULE)["kind"]
