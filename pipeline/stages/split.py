"""split: streets into blocks and vertices. The method is in sql/split, and for OpenStreetMap in sql/split_osm."""

from sqlalchemy import Connection

from pipeline.city.paths import add_paths
from pipeline.city.street_rules import street_traits
from pipeline.console import say
from pipeline.database.queries import execute, run_scripts
from pipeline.database.records import Facts
from pipeline.database.tables import read_layer
from pipeline.errors import StudyError
from pipeline.study.settings import Study

# OpenStreetMap has hundreds of loose ends of path and yards behind a gate, which nobody need mend.
LEAST_ISLAND_M = 1000


def split(db: Connection, study: Study) -> Facts:
    """Cut and mend the streets."""
    traits = street_traits(db, study)
    lists = {"closed": "rideable", "no_streets": "is_street", "no_start": "may_start"}
    variables = {name: traits.index[~traits[trait]].tolist() for name, trait in lists.items()}
    variables |= study.repair.settings() | {"has_levels": study.streets.level is not None}
    facts = {}
    if study.streets.osm_rules:
        for pattern in ("split_osm/*.sql", "split/4_connected.sql", "split/[78]_*.sql"):
            run_scripts(db, pattern, **variables | {"link_m": 0})
        small = execute(
            db, "DELETE FROM street_problems WHERE kind = 'island' AND metres < :least", least=LEAST_ISLAND_M
        )
        closed = traits["is_street"] & ~traits["rideable"]
        facts["left_out"] = {
            "not_a_street": len(variables["no_streets"]),
            "closed": int(closed.sum()),
            "small_island": small.rowcount,
        }
    else:
        run_scripts(db, "split/*.sql", **variables)
    if study.existing and study.existing.off_street:
        paths = add_paths(db, read_layer(db, "SELECT geom FROM existing_cycleways ORDER BY feature"), study.existing)
        say(f"  {len(paths):,} blocks were added for cycleways that follow no street")
    blocks, length_m = execute(db, "SELECT count(*), sum(length_m) FROM blocks WHERE rideable").one()
    if not blocks:
        raise StudyError(f"{study.streets.path} leaves no street to ride. Check its lines, `keep` and the rules.")
    say(f"  {blocks:,} blocks to ride, {length_m / 1000:,.1f} km")
    return facts
