"""Puts a plan's projects in an order in which to build."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from pipeline.city.arrays import Flags
from pipeline.city.model import Saving

# Every project has a cost of its own, in design and in tendering. So a smaller one is ranked as if it were this long.
RANKED_AS_M = 500
# So many are routed for, three or four times each. The rest follow by their share of the saving.
MOST_SCORED = 120

_SAVINGS = ["saving_added", "saving_alone", "saving_last"]


def building_order(projects: pd.DataFrame, saving: Callable[[Flags, int], Saving]) -> pd.DataFrame:
    """The savings of the projects, in order. Within a phase, the next adds most for its budget to those before it.

    What a project adds is worked out when its estimate comes to the top. That is what it was last found to add, or,
    once a project that it touches is chosen, what it adds to the whole plan if that is more. The weighted savings
    decide the order, but those that are given count every trip alike.

    Args:
        projects: Numbered from 0, with a `phase`, `spent_m`, a share of `saving`, and a set of `vertices`.
        saving: From a flag for each project that is built and the number of one, what that one saves beside the rest.

    """
    price_m = projects["spent_m"].clip(lower=RANKED_AS_M).to_numpy()
    phase = projects["phase"].to_numpy()
    vertices = projects["vertices"].tolist()
    shared = projects["saving"].to_numpy()
    scored = set(np.argsort(-shared / price_m, kind="stable")[:MOST_SCORED].tolist())

    everything = np.ones(len(projects), np.bool_)
    last = {one: saving(everything, one) for one in scored}
    is_built = np.zeros(len(projects), np.bool_)
    alone = {one: saving(is_built, one) for one in scored}

    estimate = dict(enumerate(shared)) | {one: alone[one].weighted for one in scored}
    up_to_date = dict(alone)
    rows: dict[int, list[float | None]] = {}
    while estimate:
        best = min(estimate, key=lambda one: (phase[one], one not in scored, -estimate[one] / price_m[one]))
        if best in scored and best not in up_to_date:
            up_to_date[best] = saving(is_built, best)
            estimate[best] = up_to_date[best].weighted
            continue

        if best in scored:
            rows[best] = [found[best].unweighted for found in (up_to_date, alone, last)]
        else:
            rows[best] = [None] * len(_SAVINGS)
        is_built[best] = True
        del estimate[best]
        up_to_date.clear()

        for one in scored.intersection(estimate):
            if not vertices[one].isdisjoint(vertices[best]):
                estimate[one] = max(estimate[one], last[one].weighted)
    return pd.DataFrame(rows.values(), index=list(rows), columns=_SAVINGS, dtype=object)
