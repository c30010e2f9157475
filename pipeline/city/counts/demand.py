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
    """Fit the `pairs` that are `own` or `added`. Any others only get their factors.

    `places` has each vertex's x and y.
    """
    is_added = pairs["added"].to_numpy()
    trips = (pairs["trips"] * (pairs["own"] | pairs["added"])).to_numpy()
    routes = _routes(model, sites, pairs, places, _flows(model, pairs, trips, is_added, jump_penalty_m), jump_penalty_m)

    terms = pair_terms(routes, trips, is_added)
    fit = fit_to_counts(Problem(routes.passes, terms, trips, is_added, sites.counts, sites.places))
    return FittedDemand(fit, (trips * ~is_added) @ routes.passes, (trips * fit.factors) @ routes.passes)


def _flows(model: Model, pairs: pd.DataFrame, trips: Floats, is_added: Flags, jump_penalty_m: float) -> Floats:
    """Each block's flow if the study's own pairs and the added ones had one trip in all each."""
    totals = np.where(is_added, trips[is_added].sum(), trips[~is_added].sum())
    return model.flows_today(jump_penalty_m, pairs.assign(trips=trips / totals))


def _routes(  # noqa: PLR0913, PLR0917
    model: Model, sites: Sites, pairs: pd.DataFrame, places: pd.DataFrame, flows: Floats, jump_penalty_m: float
) -> Routes:
    costs, length_m = model.costs, model.city.length_m
    cost_m = np.where(costs["existing"], costs["cost_on"] + costs["back_on"], costs["cost_off"] + costs["back_off"]) / 2
    busy_m = length_m * np.array([np.log(flows + _EMPTY_STREET), np.sqrt(flows)])
    along = np.column_stack((length_m, cost_m, length_m * costs["existing"], *busy_m))
    of_blocks = sparse.hstack([sparse.csr_array(along), sites.weights], format="csr")

    of_arcs = of_blocks[Layout.on_arcs(np.arange(len(length_m)))]
    sums = optimizer.route_sums(model.today(pairs), of_arcs, jump_penalty=jump_penalty_m)
    ends = (places.loc[pairs[end], ["x", "y"]].to_numpy() for end in ("origin", "destination"))
    length, cost, on_cycleway, *busy = sums[:, : along.shape[1]].toarray().T
    return Routes(next(ends), next(ends), length, cost, on_cycleway, np.column_stack(busy), sums[:, along.shape[1] :])
