"""The steps of optimize that come before the search: existing cycleways, heights and costs."""

import pandas as pd
from sqlalchemy import Connection

from pipeline.city.costs import block_costs
from pipeline.city.matching import match_lines
from pipeline.city.slopes import block_heights
from pipeline.console import say
from pipeline.database.queries import value
from pipeline.database.tables import add_rows, read_layer, replace_rows
from pipeline.study.settings import Study


def match_existing(db: Connection, study: Study) -> None:
    """Find the blocks under the cycleways that the city has."""
    replace_rows(db, "existing_blocks", None)
    replace_rows(db, "match_problems", None)
    if study.existing is None:
        return
    lines = read_layer(db, "SELECT geom FROM existing_cycleways ORDER BY feature")
    match = match_lines(db, lines, study.existing.within_m, study.existing.angle_deg)
    add_rows(db, "existing_blocks", pd.DataFrame({"block_id": match.block_ids}))
    add_rows(db, "match_problems", match.unmatched.assign(kind="cycleway_unmatched"))
    matched_m = value(db, "SELECT coalesce(sum(length_m), 0) FROM blocks JOIN existing_blocks USING (block_id)")
    say(
        f"  existing cycleways: {match.drawn_m / 1000:.1f} km drawn, on {matched_m / 1000:.1f} km of blocks; "
        f"{match.unmatched_m / 1000:.1f} km matched no street"
    )


def read_heights(db: Connection, study: Study) -> None:
    """Take heights along every block, if the study has hills."""
    replace_rows(db, "block_heights", block_heights(db, study, study.slope) if study.slope else None)


def work_out_costs(db: Connection, study: Study) -> None:
    """Price every block, with a cycleway and without."""
    costs, tags, problems = block_costs(db, study)
    replace_rows(db, "block_costs", costs)
    replace_rows(db, "block_tags", tags)
    replace_rows(db, "cost_problems", None)
    for found in problems:
        add_rows(db, "cost_problems", found)
