"""split: streets into blocks and vertices. The method is in sql/split, and for OpenStreetMap in sql/split_osm."""

from collections.abc import Mapping

import pandas as pd
from sqlalchemy import Connection

from pipeline.city.candidates import add_candidates
from pipeline.city.paths import add_paths
from pipeline.city.street_nodes import signalled_crossings, street_nodes
from pipeline.city.street_rules import street_access
from pipeline.console import say
from pipeline.database.queries import execute, run_scripts, value
from pipeline.database.records import Facts
from pipeline.database.tables import read_layer, replace_rows
from pipeline.errors import StudyError
from pipeline.study.settings import Study
from pipeline.words import _, ngettext, number

# OpenStreetMap has hundreds of loose ends of path and yards behind a gate, which nobody need mend.
LEAST_ISLAND_M = 1000


def split(db: Connection, study: Study) -> Facts:
    """Cut and mend the streets."""
    access = street_access(db, study.streets)
    variables = {
        **study.repair.model_dump(exclude={"far_m", "outside_m"}),
        "has_levels": study.streets.level is not None,
        "closed": access.index[~access["rideable"]].tolist(),
        "no_streets": access.index[~access["is_street"]].tolist(),
        "no_start": access.index[~access["may_start"]].tolist(),
    }

    facts = {}
    if study.streets.osm_rules:
        facts["left_out"] = _split_at_nodes(db, access, variables)
    else:
        replace_rows(db, "street_nodes", None)
        run_scripts(db, "split/*.sql", **variables)

    if study.existing and study.existing.off_street:
        paths = add_paths(db, read_layer(db, "SELECT geom FROM existing_cycleways ORDER BY feature"), study.existing)
        message = ngettext(
            "  {count} block was added for cycleways that follow no street",
            "  {count} blocks were added for cycleways that follow no street",
            len(paths),
        )
        say(message.format(count=number(len(paths))))

    blocks, length_m = execute(db, "SELECT count(*), sum(length_m) FROM blocks WHERE rideable").one()
    if not blocks:
        message = _("{file} leaves no street to ride. Check its lines, `keep` and the rules.")
        raise StudyError(message.format(file=study.streets.path))
    message = ngettext("  {count} block to ride, {km} km", "  {count} blocks to ride, {km} km", blocks)
    say(message.format(count=number(blocks), km=number(length_m / 1000, 1)))

    replace_rows(db, "candidate_blocks", None)
    if study.candidates:
        add_candidates(db, study.candidates, ferries=access.index[access["kind"] == "ferry"].tolist())
    return facts


def _split_at_nodes(db: Connection, access: pd.DataFrame, variables: Mapping[str, object]) -> dict[str, int]:
    """Split OpenStreetMap's ways, and count what is left out."""
    replace_rows(db, "street_nodes", street_nodes(db, access))
    variables = {
        **variables,
        "link_m": 0,
        "signalled": signalled_crossings(db),
        "roads": access.index[access["kind"].isin(["main", "minor"])].tolist(),
    }
    for pattern in ("split_osm/*.sql", "split/4_connected.sql", "split/[78]_*.sql"):
        run_scripts(db, pattern, **variables)

    barriers = value(db, "SELECT count(DISTINCT geom) FROM street_nodes WHERE kind = 'barrier'")
    if barriers:
        say(_("  gates and other barriers that stop a bicycle: {count}").format(count=number(barriers)))

    small = execute(db, "DELETE FROM street_problems WHERE kind = 'island' AND metres < :least", least=LEAST_ISLAND_M)
    return {
        "not_a_street": int((~access["is_street"]).sum()),
        "closed": int((access["is_street"] & ~access["rideable"]).sum()),
        "small_island": small.rowcount,
    }
