"""Today's flows held against the counted riders, site by site."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from sqlalchemy import Connection

from pipeline.database.queries import execute
from pipeline.outputs.trip_basis import TripBasis

LISTED_SITES = 5
# A site is shown as too high or too low when the model misses its count by more than this factor.
TOLERATED_FACTOR = 2

_SITES = "SELECT site, name, counted, modelled, held_out FROM site_flows JOIN counts USING (site) ORDER BY site"


class Site(NamedTuple):
    """`compared` is the model's figure that can fairly be held against the count."""

    site: int
    name: str
    counted: float
    compared: float

    @property
    def disagreement(self) -> float:
        """The GEH statistic, by which neither the busiest sites nor the quietest crowd out the rest."""
        total = self.counted + self.compared
        return abs(self.compared - self.counted) * math.sqrt(2 / total) if total else 0.0

    @property
    def verdict(self) -> str:
        """One of "too_high", "too_low" and "close"."""
        if self.compared > TOLERATED_FACTOR * self.counted:
            return "too_high"
        return "too_low" if self.counted > TOLERATED_FACTOR * self.compared else "close"


def compared_as(basis: TripBasis) -> str:
    """Which figure is held against the counts. It is never a fitted one, which has seen its own count."""
    if basis.fit == "fitted":
        return "held_out"
    return "modelled" if basis.is_daily_riders and basis.fit is None else "scaled"


def compared_sites(db: Connection, basis: TripBasis) -> list[Site]:
    """Every site that has a count and a street."""
    rows = execute(db, _SITES).all()
    figure = compared_as(basis)

    modelled = sum(row.modelled for row in rows)
    scale = 1.0
    if figure == "scaled" and modelled:
        scale = sum(row.counted for row in rows) / modelled

    return [
        Site(
            site=row.site,
            name=row.name or f"#{row.site}",
            counted=row.counted,
            compared=row.held_out if figure == "held_out" else scale * row.modelled,
        )
        for row in rows
    ]


def counts_summary(db: Connection, facts: Mapping[str, Any], basis: TripBasis) -> dict[str, Any] | None:
    """The scores and the sites that disagree most, or None for a study with no counts."""
    if not facts.get("counts"):
        return None

    disagreeing = [site for site in compared_sites(db, basis) if round(site.compared) != round(site.counted)]
    worst = sorted(disagreeing, key=lambda site: -site.disagreement)[:LISTED_SITES]
    return {
        **facts["counts"],
        "compared_as": compared_as(basis),
        "disagree_most": [{"name": site.name, "counted": site.counted, "compared": site.compared} for site in worst],
    }
