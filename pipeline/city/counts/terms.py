"""The terms by which the fit may tell pairs apart. Each is scaled by how large its effect is expected to be."""

from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import sparse

from pipeline.city.arrays import Flags, Floats

# Each end of a trip has a smooth surface of terms, on grids of these sides.
GRID_SIDES_M = (800, 1600, 3200)
# Against 1 for a point of a grid: the constant, the added pairs' share, a route's traits, and a site on the route.
CONSTANT, ADDED, TRAIT, SITE = 10.0, 2.0, 3.0, 0.4
MOST_DEVIATIONS = 3
# These keep the logarithm of a very short distance in bounds.
_NEAR_ENDS_M, _CENTRE_M = 50, 500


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
    """A row for each pair. No count is looked at. Pairs without `trips` get terms, but do not shape them."""
    traits = _traits(routes, trips * ~is_added)
    usual = traits[trips > 0]
    deviations = (traits - usual.mean(axis=0)) / (usual.std(axis=0) + 1e-3)
    general = np.column_stack(
        (np.full(len(trips), CONSTANT), ADDED * is_added, TRAIT * deviations.clip(-MOST_DEVIATIONS, MOST_DEVIATIONS))
    )

    ends = np.r_[routes.origin, routes.destination]
    surfaces = (_between_grid_points(ends, side_m) for side_m in GRID_SIDES_M)
    of_both_ends = [surface[: len(trips)] + surface[len(trips) :] for surface in surfaces]
    return sparse.hstack([sparse.csr_array(general), SITE * (routes.passes > 0), *of_both_ends], format="csr")


def _traits(routes: Routes, own_trips: Floats) -> Floats:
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
    grid_point = np.unique(np.concatenate([(corner + step) @ [1, 1j] for step in steps]), return_inverse=True)[1]
    return sparse.csr_array((weights, (np.tile(np.arange(len(points)), len(steps)), grid_point)))
