"""Puts a plan's projects in an order in which to build."""

from collections.abc import Callable
from functools import cache

import numpy as np
import pandas as pd

from pipeline.city.arrays import Flags

# Every project has a cost of its own, in design and in tendering. So a smaller one is ranked as if it were this long.
RANKED_AS_M = 500
# Each takes three or four passes of routing, so the rest follow by their share of the saving.
MOST_SCORED = 120

_SAVINGS = ["saving_added", "saving_alone", "saving_last"]


def building_order(projects: pd.DataFrame, objective: Callable[[Flags], float]) -> pd.DataFrame:
    """The savings of the projects, in order. Within a phase, the next adds most for its budget to those before it.

    `projects` are numbered from 0, and have a `phase`, `spent_m`, a share of `saving`, and a set of `vertices`.
    `objective` takes a flag for each. What a project adds is worked out when its estimate comes to the top. That is
    what it was last found to add, or, once a project that it touches is chosen, what it adds to the whole plan if more.
    """
    numbers = range(len(projects))
    price_m = projects["spent_m"].clip(lower=RANKED_AS_M).to_numpy()
    phase = projects["phase"].to_numpy()
    vertices = projects["vertices"].tolist()
    shared = projects["saving"].to_numpy()
    scored = set(np.argsort(-shared / price_m, kind="stable")[:MOST_SCORED].tolist())

    @cache
    def cost(chosen: frozenset[int]) -> float:
        return objective(np.isin(numbers, list(chosen)))

    done: frozenset[int] = frozenset()
    everything = frozenset(numbers)
    alone = {one: cost(done) - cost(done | {one}) for one in scored}
    last = {one: cost(everything - {one}) - cost(everything) for one in scored}

    fresh = set(scored)
    adds = dict(enumerate(shared)) | alone
    rows = {}
    while adds:
        best = min(adds, key=lambda one: (phase[one], one not in scored, -adds[one] / price_m[one]))
        if best in scored and best not in fresh:
            adds[best] = cost(done) - cost(done | {best})
            fresh.add(best)
            continue

        added = adds.pop(best)
        rows[best] = (added, alone[best], last[best]) if best in scored else (None, None, None)
        done |= {best}
        fresh.clear()
        for one in scored - done:
            if not vertices[one].isdisjoint(vertices[best]):
                adds[one] = max(adds[one], last[one])
    return pd.DataFrame(rows.values(), index=list(rows), columns=_SAVINGS, dtype=object)


def savings_in_order(ranked: pd.DataFrame, objective: Callable[[Flags], float]) -> pd.DataFrame:
    """What `building_order` gave, in the same order, with the savings under another objective."""
    numbers = np.arange(len(ranked))
    nothing_built = objective(np.zeros(len(ranked), np.bool_))
    all_built = objective(np.ones(len(ranked), np.bool_))

    @cache
    def cost_of_first(count: int) -> float:
        return objective(np.isin(numbers, ranked.index[:count]))

    savings = ranked.copy()
    for place in np.flatnonzero(ranked["saving_added"].notna()).tolist():
        is_this = numbers == ranked.index[place]
        added = cost_of_first(place) - cost_of_first(place + 1)
        savings.iloc[place] = [added, nothing_built - objective(is_this), objective(~is_this) - all_built]
    return savings
