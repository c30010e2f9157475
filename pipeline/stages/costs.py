"""The steps of optimize that come before the search: the blocks under drawn lines, heights and costs."""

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

_COMMITTED_LINES = "SELECT geom FROM must_build ORDER BY feature"
_EXCLUDED_LINES = "SELECT ST_CollectionExtract(geom, 2) AS geom FROM never_build ORDER BY feature"
# A block that only clips an area's edge is not in it.
_IN_EXCLUDED_AREAS = """
SELECT block_id FROM blocks, (SELECT ST_Union(ST_CollectionExtract(ST_MakeValid(geom), 3)) AS area
    FROM never_build) AS never
WHERE rideable AND ST_Intersects(geom, area) AND ST_Length(ST_Intersection(geom, area)) > least(10, length_m / 2)
"""
_FERRY_BLOCKS = """
SELECT block_id, length_m AS metres, ST_LineInterpolatePoint(blocks.geom, 0.5) AS geom
FROM blocks JOIN streets USING (street_id) WHERE block_id = ANY(:ids) AND attributes ->> 'route' = 'ferry' ORDER BY 1
"""
_DESCRIBED = """
SELECT sum(length_m), min(name), ST_AsText(ST_PointOnSurface(ST_Collect(geom)), 0)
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
    """Find the blocks of the committed schemes and of the excluded streets.

    Stored studies know this step and its tables by their names, in which an "order" is either of the two.
    """
    replace_rows(db, "ordered_blocks", None)
    replace_rows(db, "order_problems", None)

    committed: set[int] = set()
    if study.must_build:
        lines = read_layer(db, _COMMITTED_LINES)
        match = match_lines(db, lines, study.must_build.within_m, study.must_build.angle_deg)
        committed.update(match.block_ids)
        add_rows(db, "order_problems", match.problems("order_unmatched"))

    excluded: set[int] = set(execute(db, _IN_EXCLUDED_AREAS).scalars())
    if study.never_build:
        lines = read_layer(db, _EXCLUDED_LINES)
        match = match_whole_streets(db, lines, study.never_build.within_m, study.never_build.angle_deg)
        excluded.update(match.block_ids)
        add_rows(db, "order_problems", match.problems("order_unmatched"))

    if committed and study.streets.osm_rules:
        ferries = read_layer(db, _FERRY_BLOCKS, ids=sorted(committed))
        committed -= set(ferries["block_id"])
        add_rows(db, "order_problems", ferries.drop(columns="block_id").assign(kind="order_unmatched"))

    if study.must_build and not committed:
        message = _("{file} follows no street that can be ridden. Draw along the streets, or raise `within_m`.")
        raise StudyError(message.format(file=study.must_build.path))
    if committed & excluded:
        raise StudyError(_contradiction(db, sorted(committed & excluded)))

    add_rows(db, "ordered_blocks", pd.DataFrame({"block_id": sorted(committed), "ordered": "must"}))
    add_rows(db, "ordered_blocks", pd.DataFrame({"block_id": sorted(excluded), "ordered": "never"}))


def _contradiction(db: Connection, block_ids: list[int]) -> str:
    length_m, name, point = execute(db, _DESCRIBED, ids=block_ids).one()
    message = _(
        "[must_build] and [never_build] contradict each other on {metres} m, such as {street} (block {block}, "
        "near {point}). Remove that stretch from one of them."
    )
    street = name or _("a street with no name")
    return message.format(metres=number(length_m), street=street, block=block_ids[0], point=point)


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
