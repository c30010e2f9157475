"""The gravity model: trips between two zones follow their totals, and fall off as exp(-distance / decay)."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.spatial.distance import cdist

from pipeline.city.arrays import ALMOST_ZERO, Floats, Ints, as_complex

# More zones than this are merged on a grid, so that the matrix stays small.
MOST_ZONES = 3000
# The side of that grid starts at this, and grows by this factor until the cells are few enough.
FIRST_SIDE_M = 100.0
SIDE_GROWTH = 1.3
# The mean distance between two points of a square, over its side.
WITHIN_A_SQUARE = 0.52
# Balancing stops after so many rounds, or once the totals are off by less than this share.
BALANCING_ROUNDS = 200
BALANCED = 1e-4
# The decay lies between these shares of the trips' mean length.
DECAY_RANGE = (0.05, 1000)

# A weaker pull than this is set to zero, because subnormal numbers are slow.
_LEAST_PULL = 1e-20
# Decays up to this many times the shortest are slow to balance, and so are tried last.
_SLOW_DECAYS = 4
_LOG_DECAY_TOLERANCE = 0.003


class Districts(NamedTuple):
    """Each zone's district, and the straight-line distances between those. An infinite one bars the trip."""

    of_zone: Ints
    distance_m: Floats

    def totals(self, zones: Ints, trips: Floats) -> Floats:
        """Trips added up by the district of these zones."""
        return np.bincount(self.of_zone[zones], trips, len(self.distance_m)).astype(np.float64)


def grid_cells(centres: Floats, side_m: float) -> Ints:
    """Give each point's cell in a grid of this side. The occupied cells are numbered from 0."""
    _corners, cell = np.unique(as_complex(np.floor(centres / side_m)), return_inverse=True)
    return cell


def districts_of(centres: Floats, areas_m2: Floats, *, within: bool) -> Districts:
    """Make each zone a district of its own, unless there are too many.

    Args:
        centres: Each zone's x and y, in metres.
        areas_m2: Each zone's area, in square metres.
        within: Whether a trip may end in the zone where it starts.
    """
    of_zone: Ints = np.arange(len(centres))
    side_m = FIRST_SIDE_M
    while of_zone.max() >= MOST_ZONES:
        of_zone = grid_cells(centres, side_m)
        side_m *= SIDE_GROWTH

    zone_count = np.bincount(of_zone)
    middles = np.column_stack([np.bincount(of_zone, axis) / zone_count for axis in centres.T])
    distance_m = cdist(middles, middles).astype(np.float32)

    is_merged = zone_count > 1
    own_side_m = np.where(is_merged, side_m, np.sqrt(np.bincount(of_zone, areas_m2)))
    np.fill_diagonal(distance_m, np.where(within | is_merged, WITHIN_A_SQUARE * own_side_m, np.inf))
    return Districts(of_zone, distance_m)


def balanced(leaving: Floats, arriving: Floats, distance_m: Floats, decay_m: float) -> Floats:
    """Give the matrix of trips with these totals at both ends (Furness's method).

    Args:
        leaving: The trips from each origin.
        arriving: The trips to each destination.
        distance_m: The metres from each origin to each destination.
        decay_m: The metres over which the pull between two places falls by a factor of e.
    """
    pull = np.exp(distance_m / np.float32(-decay_m))
    pull[pull < _LEAST_PULL] = 0
    matrix: Floats = pull.astype(np.float64)

    column_factor = np.ones(len(arriving))
    for _round in range(BALANCING_ROUNDS):
        row_factor = leaving / np.maximum(matrix @ column_factor, ALMOST_ZERO)
        reached = row_factor @ matrix
        if np.abs(reached * column_factor - arriving).sum() < BALANCED * arriving.sum():
            break
        column_factor = arriving / np.maximum(reached, ALMOST_ZERO)

    matrix *= row_factor[:, None]
    matrix *= column_factor
    return matrix


def fit(leaving: Floats, arriving: Floats, distance_m: Floats, mean_m: float) -> tuple[Floats, float]:
    """Give the matrix that has these totals and this mean length, and its decay in metres.

    Args:
        leaving: The trips from each district.
        arriving: The trips to each district.
        distance_m: The metres between the districts. An infinite distance bars the trip.
        mean_m: The mean length of a trip, in metres.
    """
    used = np.ix_(leaving > 0, arriving > 0)
    used_m = distance_m[used]
    finite_m = np.nan_to_num(used_m, posinf=0)

    def trips_at(log_decay: float) -> Floats:
        return balanced(leaving[leaving > 0], arriving[arriving > 0], used_m, np.exp(log_decay))

    def excess_m(log_decay: float) -> float:
        trips = trips_at(log_decay)
        return float(np.vdot(trips, finite_m) / max(trips.sum(), ALMOST_ZERO)) - mean_m

    low, high = np.log(np.multiply(DECAY_RANGE, max(mean_m, 1)))
    middle = low + np.log(_SLOW_DECAYS)
    if excess_m(high) <= 0:
        log_decay = high
    elif excess_m(middle) < 0:
        log_decay = brentq(excess_m, middle, high, xtol=_LOG_DECAY_TOLERANCE)
    elif excess_m(low) >= 0:
        log_decay = low
    else:
        log_decay = brentq(excess_m, low, middle, xtol=_LOG_DECAY_TOLERANCE)

    matrix = np.zeros(distance_m.shape)
    matrix[used] = trips_at(log_decay)
    return matrix, float(np.exp(log_decay))


def from_residents(residents: Floats, attractions: Floats, distance_m: Floats, decay_m: float) -> Floats:
    """Give a matrix with one trip for each resident. Those with nowhere to go stay in their own district.

    Args:
        residents: The people who live in each district.
        attractions: What draws trips to each district, in any unit.
        distance_m: The metres between the districts. An infinite distance bars the trip.
        decay_m: The metres over which a district's pull falls by a factor of e.
    """
    matrix: Floats = np.exp(distance_m / -decay_m) * attractions
    stranded = np.flatnonzero(matrix.sum(axis=1) == 0)
    matrix[stranded, stranded] = 1

    matrix *= (residents / matrix.sum(axis=1))[:, None]
    return matrix
