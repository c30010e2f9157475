"""The terms by which the fit may tell pairs apart. Each is scaled by how large its effect is expected to be."""

from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import sparse

from pipeline.city.arrays import Flags, Floats, as_complex

# Each end of a trip has a smooth surface of terms, on grids of these sides.
GRID_SIDES_M = (800, 1600, 3200)
# The scale of each kind of term, against 1 for a point of a grid.
CONSTANT_SCALE = 10.0
ADDED_PAIR_SCALE = 2.0
TRAIT_SCALE = 3.0
SITE_SCALE = 0.4
# A trait counts up to so many standard deviations from the mean.
MOST_DEVIATIONS = 3

# These are added to a trait's spread, and to distances before a logarithm, to keep very small ones in bounds.
_LEAST_SPREAD = 1e-3
_NEAR_ENDS_M = 50
_CENTRE_M = 500


class Routes(NamedTuple):
    """Each pair's ends in metres, and sums along its route today.

    `busy_m` has the length weighted by the logarithm of the flow, and by its root. `passes` says how much the pair
    counts at each site.
    """

    origin: Floats
    destination: Floats
    length_m: Floats
    cost_m: Floats
    on_cycleway_m: Floats
    busy_m: Floats
    passes: sparse.csr_array


def pair_terms(routes: Routes, trips: Floats, is_added: Flags) -> sparse.csr_array:
    """Give a row of terms for each pair. No count is looked at.

    Args:
        routes: The pairs' routes today.
        trips: Each pair's trips. A pair with none gets terms, but does not shape them.
        is_added: Which pairs are not the study's own.
    """
    traits = _traits(routes, own_trips=np.where(is_added, 0.0, trips))
    usual = traits[trips > 0]
    deviations = (traits - usual.mean(axis=0)) / (usual.std(axis=0) + _LEAST_SPREAD)

    constant = np.full(len(trips), CONSTANT_SCALE)
    of_added_pairs = np.where(is_added, ADDED_PAIR_SCALE, 0.0)
    of_traits = TRAIT_SCALE * deviations.clip(-MOST_DEVIATIONS, MOST_DEVIATIONS)
    general = sparse.csr_array(np.column_stack((constant, of_added_pairs, of_traits)))
    of_sites = SITE_SCALE * (routes.passes > 0)

    ends = np.r_[routes.origin, routes.destination]
    surfaces = (_between_grid_points(ends, side_m) for side_m in GRID_SIDES_M)
    of_both_ends = [surface[: len(trips)] + surface[len(trips) :] for surface in surfaces]
    return sparse.hstack([general, of_sites, *of_both_ends], format="csr")


def _traits(routes: Routes, own_trips: Floats) -> Floats:
    """For each route: its length, directness, penalty, share on cycleways, busyness, and distance from the centre."""
    length_m = np.maximum(routes.length_m, 1)
    straight_m = np.hypot(*(routes.origin - routes.destination).T)

    centre = np.average((routes.origin + routes.destination) / 2, axis=0, weights=own_trips)
    from_centre_m = np.sort([np.hypot(*(end - centre).T) for end in (routes.origin, routes.destination)], axis=0)

    return np.column_stack(
        (
            np.log(length_m),
            np.log(length_m / (straight_m + _NEAR_ENDS_M)),
            np.log(np.maximum(routes.cost_m, 1) / length_m),
            routes.on_cycleway_m / length_m,
            *routes.busy_m.T / length_m,
            *np.log(from_centre_m + _CENTRE_M),
        )
    )


def _between_grid_points(points: Floats, side_m: float) -> sparse.csr_array:
    """Each point's weights on the four corners of its cell."""
    corner, within = np.divmod(points / side_m, 1)
    steps = np.array(list(product((0, 1), repeat=2)))
    weights = np.concatenate([np.where(step, within, 1 - within).prod(axis=1) for step in steps])

    corners = np.concatenate([as_complex(corner + step) for step in steps])
    _places, grid_point = np.unique(corners, return_inverse=True)
    point = np.tile(np.arange(len(points)), len(steps))
    return sparse.csr_array((weights, (point, grid_point)))
