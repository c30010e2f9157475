"""Rows of trips between zones into pairs of vertices: smoothed, spread, and under a cap.

Rows are a table of `origin` and `destination`, which are places in the table of zones, and `trips`. Pairs add an
`origin_vertex` and a `destination_vertex`.
"""

import numpy as np
import pandas as pd

from pipeline.city.arrays import Flags, Floats, Ints
from pipeline.city.demand import gravity
from pipeline.city.demand.draws import Members, draw_rows
from pipeline.study.settings import Demand

# How much longer than a straight line a route is, as a rule. The gravity model draws no trip that max_km would drop.
DETOUR = 1.25
# An estimate has no trips short enough to walk, and few that are too long to ride.
ESTIMATED_RANGE_M = (300.0, 6500.0)
REDRAWS, BALANCING_ROUNDS = 3, 10


class DemandModel:
    """`zones` has each one's `x`, `y`, `area_m2` and access `vertex`. `starts` has the vertices to spread over."""

    def __init__(self, zones: pd.DataFrame, starts: Members | None, settings: Demand, max_km: float | None) -> None:
        self.zones, self._starts, self._settings = zones, starts, settings
        self._longest_m = 1000 * (max_km or np.inf) / DETOUR
        self._districts: gravity.Districts | None = None
        self.decay_m: float | None = None

    @property
    def districts(self) -> gravity.Districts:
        """The zones as the gravity model sees them."""
        if self._districts is None:
            centres, areas = self.zones[["x", "y"]].to_numpy(), self.zones["area_m2"].to_numpy()
            self._districts = gravity.districts_of(centres, areas, within=self._settings.spread)
        return self._districts

    def pairs(self, rows: pd.DataFrame, smooth: float, most: int, random: np.random.Generator) -> pd.DataFrame:
        """At most so many pairs, with all the trips of the rows. The share `smooth` is redrawn."""
        redrawn = smooth * self.is_short(rows) * rows["trips"].to_numpy() if smooth else np.zeros(len(rows))
        kept, count = rows["trips"].to_numpy() - redrawn, int(most * redrawn.sum() / rows["trips"].sum())
        parts = []
        if kept.any():
            row, trips = draw_rows(kept, max(most - count, 1), random)
            parts.append(rows[["origin", "destination"]].iloc[row].assign(trips=trips))
        if redrawn.any():
            leaving, arriving = (
                np.bincount(rows[end], redrawn, len(self.zones)).astype(np.float64) for end in ("origin", "destination")
            )
            parts.append(self._draw_matrix(self.fitted(rows), leaving, arriving, max(count, 1), random, balance=True))
        return self._placed(pd.concat(parts), random)

    def estimated_pairs(self, most: int, random: np.random.Generator) -> pd.DataFrame:
        """Pairs from the zones' `residents` and `attractions`."""
        districts, every = self.districts, np.arange(len(self.zones))
        residents, attractions = (self.zones[name].to_numpy() for name in ("residents", "attractions"))
        shortest_m, longest_m = ESTIMATED_RANGE_M
        longest_m = longest_m if np.isinf(self._longest_m) else self._longest_m
        # In a town of a few blocks every trip is short.
        shortest_m = min(shortest_m, float(np.median(districts.distance_m)))
        distance_m = np.where(
            (districts.distance_m >= shortest_m) & (districts.distance_m <= longest_m), districts.distance_m, np.inf
        )
        self.decay_m = 1000 * self._settings.decay_km
        matrix = gravity.from_residents(
            districts.totals(every, residents), districts.totals(every, attractions), distance_m, self.decay_m
        )
        return self._placed(
            self._draw_matrix(matrix, residents, attractions + 1e-9, most, random, balance=False), random
        )

    def fitted(self, rows: pd.DataFrame) -> Floats:
        """The gravity model's matrix between districts, with the totals and the mean length of the short rows."""
        rows, districts = rows[self.is_short(rows)], self.districts
        leaving, arriving = (districts.totals(rows[end], rows["trips"]) for end in ("origin", "destination"))
        mean_m = float(np.average(self._distances_m(rows), weights=rows["trips"]))
        distance_m = np.where(districts.distance_m <= self._longest_m, districts.distance_m, np.inf)
        matrix, self.decay_m = gravity.fit(leaving, arriving, distance_m, mean_m)
        return matrix

    def _distances_m(self, rows: pd.DataFrame) -> Floats:
        of_zone = self.districts.of_zone
        distances: Floats = self.districts.distance_m[of_zone[rows["origin"]], of_zone[rows["destination"]]]
        return distances

    def is_short(self, rows: pd.DataFrame) -> Flags:
        """Which rows the gravity model could draw."""
        return self._distances_m(rows) <= min(self._longest_m, 1e30)

    def _draw_matrix(  # noqa: PLR0913
        self,
        matrix: Floats,
        leaving: Floats,
        arriving: Floats,
        count: int,
        random: np.random.Generator,
        *,
        balance: bool,
    ) -> pd.DataFrame:
        """Rows drawn from a matrix of districts. With `balance` they are scaled to the zones' totals at both ends."""
        cell, trips = draw_rows(matrix.ravel(), count, random)
        every, of_zone = np.arange(len(self.zones)), self.districts.of_zone
        origin, destination = (
            Members(of_zone, every, totals).draw(district, random)
            for totals, district in zip((leaving, arriving), np.divmod(cell, len(matrix)), strict=True)
        )
        for zone, totals in ((destination, arriving), (origin, leaving)) * BALANCING_ROUNDS * balance:
            trips = trips * totals[zone] / np.maximum(np.bincount(zone, trips)[zone], 1e-100)
        return pd.DataFrame(
            {"origin": origin, "destination": destination, "trips": trips * leaving.sum() / trips.sum()}
        )

    def _placed(self, rows: pd.DataFrame, random: np.random.Generator) -> pd.DataFrame:
        origin, destination = rows["origin"].to_numpy(), rows["destination"].to_numpy()
        start, finish = self._vertices(origin, random), self._vertices(destination, random)
        for _ in range(REDRAWS):
            finish[start == finish] = self._vertices(destination[start == finish], random)
        placed = rows.assign(origin_vertex=start, destination_vertex=finish)
        return placed.groupby(["origin", "destination", "origin_vertex", "destination_vertex"], as_index=False)[
            "trips"
        ].sum()

    def _vertices(self, zones: Ints, random: np.random.Generator) -> Ints:
        return self._starts.draw(zones, random) if self._starts else np.array(self.zones["vertex"])[zones]
