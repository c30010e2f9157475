"""Rows of trips between zones into pairs of vertices: smoothed, spread, and under a cap.

Rows are a table of `origin` and `destination`, which are places in the table of zones, and `trips`. Pairs add an
`origin_vertex` and a `destination_vertex`.
"""

from functools import cached_property

import numpy as np
import pandas as pd

from pipeline.city.arrays import ALMOST_ZERO, Flags, Floats, Ints
from pipeline.city.demand import gravity
from pipeline.city.demand.draws import Members, draw_rows
from pipeline.study.settings import Demand

# How much longer than a straight line a route is, as a rule. The gravity model draws no trip that max_km would drop.
DETOUR = 1.25
# An estimate has no trips short enough to walk, and few that are too long to ride.
SHORTEST_ESTIMATED_M = 300.0
LONGEST_ESTIMATED_M = 6500.0
# A trip whose ends fall on one vertex has its destination drawn again up to so many times.
REDRAWS = 3
BALANCING_ROUNDS = 10

# Every zone has at least this attraction, so that a district with none can take the trips that stay in it.
_LEAST_ATTRACTION = 1e-9
_PAIR_COLUMNS = ["origin", "destination", "origin_vertex", "destination_vertex"]


class DemandModel:
    """Draws pairs between a study's zones. `decay_m` is that of the gravity model that it used last.

    Args:
        zones: Each zone's `x` and `y` in metres, its `area_m2`, and its access `vertex`.
        starts: The vertices over which each zone's trips are spread. With None they use its access point.
        settings: The study's [demand].
        max_km: The longest route that is kept, in kilometres, or None for no limit.
    """

    def __init__(self, zones: pd.DataFrame, starts: Members | None, settings: Demand, max_km: float | None) -> None:
        self.zones = zones
        self.decay_m: float | None = None

        self._starts = starts
        self._settings = settings
        self._longest_m = 1000 * (max_km or np.inf) / DETOUR

    @cached_property
    def districts(self) -> gravity.Districts:
        """The zones as the gravity model sees them."""
        centres = self.zones[["x", "y"]].to_numpy()
        return gravity.districts_of(centres, self.zones["area_m2"].to_numpy(), within=self._settings.spread)

    def pairs(self, rows: pd.DataFrame, smooth: float, most: int, random: np.random.Generator) -> pd.DataFrame:
        """Draw pairs that have all the trips of the rows.

        Args:
            rows: The trips between zones.
            smooth: The share of them, from 0 to 1, that is redrawn from a gravity model.
            most: The greatest number of pairs.
            random: The source of chance.
        """
        trips = rows["trips"].to_numpy()
        redrawn = np.where(self.is_short(rows), smooth * trips, 0.0) if smooth else np.zeros(len(rows))
        kept = trips - redrawn
        redrawn_pairs = int(most * redrawn.sum() / rows["trips"].sum())

        parts = []
        if kept.any():
            row, drawn_trips = draw_rows(kept, max(most - redrawn_pairs, 1), random)
            parts.append(rows[["origin", "destination"]].iloc[row].assign(trips=drawn_trips))
        if redrawn.any():
            leaving = np.bincount(rows["origin"], redrawn, len(self.zones)).astype(np.float64)
            arriving = np.bincount(rows["destination"], redrawn, len(self.zones)).astype(np.float64)
            drawn = self._draw_matrix(self.fitted(rows), leaving, arriving, max(redrawn_pairs, 1), random)
            parts.append(_scaled_to(_balanced(drawn, leaving, arriving), leaving.sum()))
        return self._placed(pd.concat(parts), random)

    def estimated_pairs(self, most: int, random: np.random.Generator) -> pd.DataFrame:
        """Draw at most so many pairs from the zones' `residents` and `attractions`."""
        districts = self.districts
        every_zone = np.arange(len(self.zones))
        residents = self.zones["residents"].to_numpy()
        attractions = self.zones["attractions"].to_numpy()

        longest_m = LONGEST_ESTIMATED_M if np.isinf(self._longest_m) else self._longest_m
        # In a town of a few blocks every trip is short.
        shortest_m = min(SHORTEST_ESTIMATED_M, float(np.median(districts.distance_m)))
        is_in_range = (districts.distance_m >= shortest_m) & (districts.distance_m <= longest_m)

        self.decay_m = 1000 * self._settings.decay_km
        matrix = gravity.from_residents(
            residents=districts.totals(every_zone, residents),
            attractions=districts.totals(every_zone, attractions),
            distance_m=np.where(is_in_range, districts.distance_m, np.inf),
            decay_m=self.decay_m,
        )
        drawn = self._draw_matrix(matrix, residents, attractions + _LEAST_ATTRACTION, most, random)
        return self._placed(_scaled_to(drawn, residents.sum()), random)

    def fitted(self, rows: pd.DataFrame) -> Floats:
        """The gravity model's matrix between districts, with the totals and the mean length of the short rows."""
        districts = self.districts
        short = rows[self.is_short(rows)]
        leaving = districts.totals(short["origin"], short["trips"])
        arriving = districts.totals(short["destination"], short["trips"])
        mean_m = float(np.average(self._distances_m(short), weights=short["trips"]))

        distance_m = np.where(districts.distance_m <= self._longest_m, districts.distance_m, np.inf)
        matrix, self.decay_m = gravity.fit(leaving, arriving, distance_m, mean_m)
        return matrix

    def is_short(self, rows: pd.DataFrame) -> Flags:
        """Which rows the gravity model could draw."""
        distance_m = self._distances_m(rows)
        return np.isfinite(distance_m) & (distance_m <= self._longest_m)

    def _distances_m(self, rows: pd.DataFrame) -> Floats:
        of_zone = self.districts.of_zone
        distances: Floats = self.districts.distance_m[of_zone[rows["origin"]], of_zone[rows["destination"]]]
        return distances

    def _draw_matrix(
        self, matrix: Floats, leaving: Floats, arriving: Floats, count: int, random: np.random.Generator
    ) -> pd.DataFrame:
        """Rows drawn from a matrix of districts. Their zones are drawn by the trips `leaving` and `arriving`."""
        cell, trips = draw_rows(matrix.ravel(), count, random)
        from_district, to_district = np.divmod(cell, len(matrix))

        every_zone = np.arange(len(self.zones))
        origin = Members(self.districts.of_zone, every_zone, leaving).draw(from_district, random)
        destination = Members(self.districts.of_zone, every_zone, arriving).draw(to_district, random)
        return pd.DataFrame({"origin": origin, "destination": destination, "trips": trips})

    def _placed(self, rows: pd.DataFrame, random: np.random.Generator) -> pd.DataFrame:
        """The rows as pairs, with a vertex at each end."""
        destination = rows["destination"].to_numpy()
        start = self._vertices(rows["origin"].to_numpy(), random)
        finish = self._vertices(destination, random)

        for _redraw in range(REDRAWS):
            goes_nowhere = start == finish
            finish[goes_nowhere] = self._vertices(destination[goes_nowhere], random)

        placed = rows.assign(origin_vertex=start, destination_vertex=finish)
        return placed.groupby(_PAIR_COLUMNS, as_index=False)["trips"].sum()

    def _vertices(self, zones: Ints, random: np.random.Generator) -> Ints:
        return self._starts.draw(zones, random) if self._starts else np.array(self.zones["vertex"])[zones]


def _balanced(rows: pd.DataFrame, leaving: Floats, arriving: Floats) -> pd.DataFrame:
    """The rows with their trips scaled towards the zones' totals at both ends."""
    trips = rows["trips"].to_numpy()
    for _round in range(BALANCING_ROUNDS):
        for end, totals in (("destination", arriving), ("origin", leaving)):
            zone = rows[end].to_numpy()
            trips = trips * totals[zone] / np.maximum(np.bincount(zone, trips)[zone], ALMOST_ZERO)
    return rows.assign(trips=trips)


def _scaled_to(rows: pd.DataFrame, total: float) -> pd.DataFrame:
    trips = rows["trips"].to_numpy()
    return rows.assign(trips=trips * total / trips.sum())
