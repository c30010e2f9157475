"""The gravity model: trips between two zones follow their totals, and fall off as exp(-distance / decay)."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.spatial.distance import cdist

from pipeline.city.arrays import Floats, Ints

# More zones than this are merged on a grid, so that the matrix stays small.
MOST_ZONES = 3000
# The mean distance between two points of a square, over its side.
WITHIN_A_SQUARE = 0.52
BALANCING_ROUNDS, BALANCED = 200, 1e-4
# The decay lies between these shares of the trips' mean length.
DECAY_RANGE = (0.05, 1000)


class Districts(NamedTuple):
    """Each zone's district, and the straight-line distances between those. An infinite one bars the trip."""

    of_zone: Ints
    distance_m: Floats

    def totals(self, zones: Ints, trips: Floats) -> Floats:
        """Trips added up by the district of these zones."""
        return np.bincount(self.of_zone[zones], trips, len(self.distance_m)).astype(np.float64)


def grid_cells(centres: Floats, side_m: float) -> Ints:
    """Numbers the occupied cells of a grid."""
    return np.unique(np.floor(centres / side_m) @ [1, 1j], return_inverse=True)[1]


def districts_of(centres: Floats, areas_m2: Floats, *, within: bool) -> Districts:
    """Each zone is its own district unless there are too many. Trips stay `within` one only if that is allowed."""
    of_zone: Ints = np.arange(len(centres))
    side_m = 100.0
    while of_zone.max() >= MOST_ZONES:
        of_zone, side_m = grid_cells(centres, side_m), side_m * 1.3
    sizes = np.bincount(of_zone)
    middles = np.column_stack([np.bincount(of_zone, axis) / sizes for axis in centres.T])
    distance_m = cdist(middles, middles).astype(np.float32)
    own_m = WITHIN_A_SQUARE * np.where(sizes > 1, side_m, np.sqrt(np.bincount(of_zone, areas_m2)))
    np.fill_diagonal(distance_m, np.where(within | (sizes > 1), own_m, np.inf))
    return Districts(of_zone, distance_m)


def balanced(leaving: Floats, arriving: Floats, distance_m: Floats, decay_m: float) -> Floats:
    """The matrix with these totals at both ends (Furness's method)."""
    pull, column = np.exp(distance_m / np.float32(-decay_m)), np.ones(len(arriving))
    pull[pull < 1e-20] = 0  # noqa: PLR2004  (subnormal numbers are slow)
    pull = pull.astype(np.float64)
    for _ in range(BALANCING_ROUNDS):
        row = leaving / np.maximum(pull @ column, 1e-100)
        reached = row @ pull
        if np.abs(reached * column - arriving).sum() < BALANCED * arriving.sum():
            break
        column = arriving / np.maximum(reached, 1e-100)
    pull *= row[:, None]
    pull *= column
    return np.asarray(pull)


def fit(leaving: Floats, arriving: Floats, distance_m: Floats, mean_m: float) -> tuple[Floats, float]:
    """The matrix that has these totals and this mean length, and its decay."""
    ends = np.ix_(leaving > 0, arriving > 0)
    given = leaving[leaving > 0], arriving[arriving > 0], distance_m[ends]
    finite_m = np.nan_to_num(given[2], posinf=0)

    def excess_m(log_decay: float) -> float:
        trips = balanced(*given, np.exp(log_decay))
        return float(np.vdot(trips, finite_m) / max(trips.sum(), 1e-100)) - mean_m

    low, high = np.log(np.multiply(DECAY_RANGE, max(mean_m, 1)))
    middle = low + np.log(4)
    # Balancing is slow where the decay is short, so that end is tried last.
    if excess_m(high) <= 0:
        log_decay = high
    elif excess_m(middle) < 0:
        log_decay = brentq(excess_m, middle, high, xtol=0.003)
    else:
        log_decay = low if excess_m(low) >= 0 else brentq(excess_m, low, middle, xtol=0.003)
    matrix = np.zeros(distance_m.shape)
    matrix[ends] = balanced(*given, np.exp(log_decay))
    return matrix, float(np.exp(log_decay))


def from_residents(residents: Floats, attractions: Floats, distance_m: Floats, decay_m: float) -> Floats:
    """One trip for each resident. Those with nowhere to go stay in their own district."""
    pull: Floats = np.exp(distance_m / -decay_m) * attractions
    stranded = np.flatnonzero(pull.sum(axis=1) == 0)
    pull[stranded, stranded] = 1
    pull *= (residents / pull.sum(axis=1))[:, None]
    return pull
