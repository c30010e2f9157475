"""A study's trips fitted to its counts."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

import optimizer
from pipeline.city.arrays import Flags, Floats
from pipeline.city.counts.fitting import Fit, Problem, fit_to_counts
from pipeline.city.counts.terms import Routes, pair_terms
from pipeline.city.layout import Layout
from pipeline.city.model import Model

# In telling how busy a route is, an empty street counts as if it had this share of all trips.
_EMPTY_STREET = 1e-4


class Sites(NamedTuple):
    """How much each block counts at each site, and the sites' counts and places."""

    weights: sparse.csr_array
    counts: Floats
    places: Floats


class FittedDemand(NamedTuple):
    """The fit, whose factors follow the rows of the pairs; and the sites' flows before it and after."""

    fit: Fit
    modelled: Floats
    fitted: Floats


def fit_demand(
    model: Model, sites: Sites, pairs: pd.DataFrame, places: pd.DataFrame, jump_penalty_m: float
) -> FittedDemand:
    """Fit the pairs that are `own` or `added` to the counts. Any others only get their factors.

    Args:
        model: The study's model, with the trips as they were before any fit.
        sites: The counting sites.
        pairs: The `origin`, `destination` and `trips` of each pair, and whether it is `own` or `added`.
        places: By vertex id, `x` and `y` in metres.
        jump_penalty_m: What it costs a rider to leave a cycleway, in metres.
    """
    is_added = pairs["added"].to_numpy()
    trips = np.where(pairs["own"] | pairs["added"], pairs["trips"], 0.0)

    flows = _flows(model, pairs, trips, is_added, jump_penalty_m)
    traits = _block_traits(model, flows)
    sums = _route_sums(model, pairs, sparse.hstack([traits, sites.weights], format="csr"), jump_penalty_m)
    length_m, cost_m, on_cycleway_m, *busy_m = sums[:, : traits.shape[1]].toarray().T
    routes = Routes(
        origin=places.loc[pairs["origin"], ["x", "y"]].to_numpy(),
        destination=places.loc[pairs["destination"], ["x", "y"]].to_numpy(),
        length_m=length_m,
        cost_m=cost_m,
        on_cycleway_m=on_cycleway_m,
        busy_m=np.column_stack(busy_m),
        passes=sums[:, traits.shape[1] :],
    )

    terms = pair_terms(routes, trips, is_added)
    fit = fit_to_counts(Problem(routes.passes, terms, trips, is_added, sites.counts, sites.places))

    own_trips = np.where(is_added, 0.0, trips)
    return FittedDemand(fit, own_trips @ routes.passes, (trips * fit.factors) @ routes.passes)


def _flows(model: Model, pairs: pd.DataFrame, trips: Floats, is_added: Flags, jump_penalty_m: float) -> Floats:
    """Each block's flow if the study's own pairs had one trip in all, and so had the added ones."""
    totals = np.where(is_added, trips[is_added].sum(), trips[~is_added].sum())
    return model.flows_today(jump_penalty_m, pairs.assign(trips=trips / totals))


def _block_traits(model: Model, flows: Floats) -> sparse.csr_array:
    """For each block, what it adds to the sums in `Routes`, from `length_m` to `busy_m`."""
    costs = model.costs
    length_m = model.city.length_m

    cost_m = np.where(costs["existing"], costs["cost_on"] + costs["back_on"], costs["cost_off"] + costs["back_off"]) / 2
    on_cycleway_m = np.where(costs["existing"], length_m, 0.0)
    busy_m = length_m * np.array([np.log(flows + _EMPTY_STREET), np.sqrt(flows)])
    return sparse.csr_array(np.column_stack((length_m, cost_m, on_cycleway_m, *busy_m)))


def _route_sums(
    model: Model, pairs: pd.DataFrame, of_blocks: sparse.csr_array, jump_penalty_m: float
) -> sparse.csr_array:
    """For each pair, the sum of the rows of the blocks on its route today."""
    of_arcs = of_blocks[Layout.on_arcs(np.arange(of_blocks.shape[0]))]
    return optimizer.route_sums(model.today(pairs), of_arcs, jump_penalty=jump_penalty_m)
