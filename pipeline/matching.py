"""Finds the blocks under lines that were drawn apart from the streets."""

from typing import NamedTuple

import numpy as np

from optimizer.compiled import Flags
from pipeline.city import City
from pipeline.database.store import Store


class Match(NamedTuple):
    """The blocks matched, and each stretch that matched none, as its length and a point on it in hex EWKB."""

    blocks: Flags
    drawn_m: float
    unmatched: list[tuple[float, str]]

    @property
    def unmatched_m(self) -> float:
        """The length that matched no street."""
        return sum(metres for metres, _ in self.unmatched)


def match_lines(store: Store, city: City, within_m: float, angle_deg: float) -> Match:
    """Match the lines in the temporary table `drawn`, and drop that table."""
    store.query(store.script("match_lines.sql", {"within_m": within_m, "angle_deg": angle_deg}))
    matched = store.columns("SELECT DISTINCT block_id FROM drawn_samples WHERE block_id IS NOT NULL")["block_id"]
    drawn_m = store.value("SELECT coalesce(sum(length_m), 0) FROM drawn_samples")
    unmatched = store.query(
        "SELECT sum(length_m), ST_PointOnSurface(ST_Collect(point)) FROM (SELECT *, ST_ClusterDBSCAN(point, 11, 1) "
        "OVER () AS stretch FROM drawn_samples WHERE block_id IS NULL) AS left_over GROUP BY stretch"
    )
    store.query("DROP TABLE drawn, drawn_samples")
    return Match(np.isin(city.block_id, matched), drawn_m, [(metres, point) for metres, point in unmatched])
