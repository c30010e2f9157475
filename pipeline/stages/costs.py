"""The steps of optimize that come before the search: existing cycleways, heights and costs."""

import pandas as pd
from sqlalchemy import Connection

from pipeline.city.costs import block_costs
from pipeline.city.matching import match_lines, match_whole_streets
from pipeline.city.slopes import block_heights
from pipeline.console import say
from pipeline.database.queries import execute, value
from pipeline.database.tables import add_rows, read_layer, replace_rows
from pipeline.errors import StudyError
from pipeline.study.settings import Study
from pipeline.words import _, number

_NEVER_LINES = "SELECT ST_CollectionExtract(geom, 2) AS geom FROM never_build ORDER BY feature"
# A block that only clips an area's edge is not in it.
_IN_NEVER_AREAS = """
SELECT block_id FROM blocks, (SELECT ST_Union(ST_CollectionExtract(ST_MakeValid(geom), 3)) AS area
    FROM never_build) AS never
WHERE rideable AND ST_Intersects(geom, area) AND ST_Length(ST_Intersection(geom, area)) > least(10, length_m / 2)
"""
_FERRY_BLOCKS = """
SELECT block_id, length_m AS metres, ST_LineInterpolatePoint(blocks.geom, 0.5) AS geom
FROM blocks JOIN streets USING (street_id) WHERE block_id = ANY(:ids) AND attributes ->> 'route' = 'ferry' ORDER BY 1
"""
_DESCRIBED = """
SELECT sum(length_m), coalesce(min(name), 'a street with no name'), ST_AsText(ST_PointOnSurface(ST_Collect(geom)), 0)
FROM blocks WHERE block_id = ANY(:ids)
"""


def match_existing(db: Connection, study: Study) -> None:
    """Find the blocks under the cycleways that the city has."""
    replace_rows(db, "existing_blocks", None)
    replace_rows(db, "match_problems", None)
    if study.existing is None:
        return
    lines = read_layer(db, "SELECT geom FROM existing_cycleways ORDER BY feature")
    match = match_lines(db, lines, study.existing.within_m, study.existing.angle_deg)
    add_rows(db, "existing_blocks", pd.DataFrame({"block_id": match.block_ids}))
    add_rows(db, "match_problems", match.problems("cycleway_unmatched"))
    matched_m = value(db, "SELECT coalesce(sum(length_m), 0) FROM blocks JOIN existing_blocks USING (block_id)")
    message = _("  existing cycleways: {drawn} km drawn, on {matched} km of blocks; {unmatched} km matched no street")
    say(
        message.format(
            drawn=number(match.drawn_m / 1000, 1),
            matched=number(matched_m / 1000, 1),
            unmatched=number(match.unmatched_m / 1000, 1),
        )
    )


def match_orders(db: Connection, study: Study) -> None:
    """Find the blocks that must be built, and those that may not."""
    replace_rows(db, "ordered_blocks", None)
    replace_rows(db, "order_problems", None)
    blocks = {"must": set[int](), "never": set[int](execute(db, _IN_NEVER_AREAS).scalars())}
    for order, section, lines, matcher in (
        ("must", study.must_build, "SELECT geom FROM must_build ORDER BY feature", match_lines),
        ("never", study.never_build, _NEVER_LINES, match_whole_streets),
    ):
        if section:
            match = matcher(db, read_layer(db, lines), section.within_m, section.angle_deg)
            blocks[order].update(match.block_ids)
            add_rows(db, "order_problems", match.problems("order_unmatched"))
    if blocks["must"] and study.streets.osm_rules:
        afloat = read_layer(db, _FERRY_BLOCKS, ids=sorted(blocks["must"]))
        blocks["must"] -= set(afloat["block_id"])
        add_rows(db, "order_problems", afloat.drop(columns="block_id").assign(kind="order_unmatched"))
    if study.must_build and not blocks["must"]:
        raise StudyError(
            f"{study.must_build.path} follows no street that can be ridden. Draw along the streets, or raise "
            f"`within_m`."
        )
    if both := sorted(blocks["must"] & blocks["never"]):
        metres, name, point = execute(db, _DESCRIBED, ids=both).one()
        raise StudyError(
            f"[must_build] and [never_build] contradict each other on {metres:,.0f} m, such as {name} (block "
            f"{both[0]}, "
            f"near {point}). Remove that stretch from one of them."
        )
    for order, ids in blocks.items():
        add_rows(db, "ordered_blocks", pd.DataFrame({"block_id": sorted(ids), "ordered": order}))


def read_heights(db: Connection, study: Study) -> None:
    """Take heights along every block, if the study has hills."""
    replace_rows(db, "block_heights", block_heights(db, study, study.slope) if study.slope else None)


def work_out_costs(db: Connection, study: Study) -> None:
    """Price every block, with a cycleway and without."""
    costs = block_costs(db, study)
    replace_rows(db, "block_costs", costs.blocks)
    replace_rows(db, "block_tags", costs.tags)
    replace_rows(db, "block_traits", costs.traits)
    replace_rows(db, "crossings", costs.crossings)
    replace_rows(db, "crossing_blocks", costs.crossing_blocks)
    replace_rows(db, "cost_problems", None)
    for found in costs.problems:
        add_rows(db, "cost_problems", found)
