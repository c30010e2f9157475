"""The Lagrangian relaxation, raised round by round.

Each pair pays a toll, up to what a cycleway saves, on the corridors that it rides, and the budget buys the corridors
with the most revenue. Tolled routes less that revenue are a lower bound for any tolls. Tolls rise where a pair rides a
corridor more than its *fraction*, the share of it that the relaxed plan builds, and fall where it rides less.
"""

from dataclasses import dataclass
from functools import reduce
from itertools import pairwise

import numpy as np

from optimizer.bound.exploring import Heuristic, explore
from optimizer.bound.stepping import Step, take_step
from optimizer.bound.tolls import Regions, Tolls, links_at, no_tolls
from optimizer.compiled import Floats, Ints, ThreadPool, kernel
from optimizer.network import Network, Pairs
from optimizer.routing.heap import ORDER_TOLERANCE
from optimizer.routing.hierarchy import Hierarchy
from optimizer.routing.router import Router

# Pairs are dealt into a fixed number of groups, so that sums do not depend on the number of threads.
GROUPS = 8
PAIRS_WORTH_A_GROUP = 100
# Past this much memory for tolls and regions the bound stays where it is.
MAX_BYTES = 3 * 1024**3

FIRST_STEP, STEPS_TO_HALVE, USE_MEMORY = 0.55, 10, 0.8
# Early steps are long, and soon take a route out of its region; so early rounds are short.
MOST_STEPS_A_ROUND = 7
# Both shrink with the step: how much dearer a route may be and still lie in the region, or still get a share of a trip.
REGION_MARGIN, SMOOTHING = 0.05, 2.0


@dataclass
class _Group:
    """Pairs that one thread handles at a time. `cost` is a view of all pairs' costs."""

    first: int
    pairs: Pairs
    labels: Ints
    cost: Floats
    sums: Floats
    tolls: Tolls
    regions: Regions


class Relaxation:
    """Call `advance` to raise `lower_bound`. `value`, `revenue` and `dual_price` belong to the present tolls."""

    def __init__(self, network: Network, hierarchy: Hierarchy, budget: float, pool: ThreadPool) -> None:
        self._pool, self._budget, self._price = pool, budget, network.corridor_price
        self.merged = merged = network.merged_pairs(both_directions=network.symmetric)
        router, rank = Router(hierarchy, merged, pool, symmetric=network.symmetric), hierarchy.rank
        self._pair_cost, _ = router.route(network.floor)
        self._heuristic = Heuristic(hierarchy, router.metric.cost, router.labels)
        self._leaving = links_at(network, rank[network.tail], rank[network.head])
        self._arriving = links_at(network, rank[network.head], rank[network.tail])
        cap = np.zeros(len(self._price))
        np.maximum.at(cap, network.corridor, network.gain)
        # Tolls are single precision; a cap rounded down would cost the bound its last digits.
        self._cap = np.nextafter(cap.astype(np.float32), np.float32(np.inf)) * (cap > 0)
        self._typical_cap = float(np.median(cap[cap > 0])) if cap.any() else 0.0

        self.lower_bound = self.value = float((self._pair_cost * merged.trips).sum())
        self.revenue = self.use = self.fraction = self._fraction = np.zeros(len(cap))
        self.dual_price = 0.0
        self.work = self._steps = 0

        count = min(GROUPS, 1 + len(merged.trips) // PAIRS_WORTH_A_GROUP)
        effort = np.cumsum(self._pair_cost**2 + 1e-300)
        cuts = [0, *np.searchsorted(effort, np.arange(1, count) / count * effort[-1]), len(effort)]
        self._groups = [
            _Group(
                first,
                Pairs(rank[merged.origin[first:end]], rank[merged.destination[first:end]], merged.trips[first:end]),
                router.meetings.target[first:end],
                self._pair_cost[first:end],
                np.zeros((len(cap), 4)),
                no_tolls(end - first),
                Regions(np.zeros(0, np.int64), np.zeros(0, np.uint32)),
            )
            for first, end in pairwise(cuts)
        ]

    @property
    def full(self) -> bool:
        """Whether tolls and regions have reached their share of memory."""
        return sum(12 * len(group.tolls.toll) + 4 * len(group.regions.node) for group in self._groups) > MAX_BYTES

    def advance(self) -> None:
        """Take a few cheap steps, then prove the bound that the new tolls give."""
        if not self._steps:
            self._explore()
        for _ in range(min(MOST_STEPS_A_ROUND, 2 + self._steps // 6)):
            self._step()
        self._explore()

    def tolls_of(self, pair: int) -> Floats:
        """The toll on each corridor for a row of `merged`."""
        group = [group for group in self._groups if group.first <= pair][-1]
        entries = slice(*group.tolls.start[pair - group.first : pair - group.first + 2])
        toll = np.zeros(len(self._cap))
        toll[group.tolls.corridor[entries]] = group.tolls.toll[entries]
        return toll

    @property
    def _step_size(self) -> float:
        return FIRST_STEP / (1 + self._steps / STEPS_TO_HALVE)

    def _explore(self) -> None:
        margin = REGION_MARGIN * self._step_size

        def run(group: _Group) -> None:
            group.regions = explore(
                self._leaving, self._heuristic, group.pairs, group.labels, group.tolls, margin, group.cost
            )

        self._pool.each(run, self._groups)
        self.work += sum(60 * len(group.regions.node) for group in self._groups)
        self.dual_price = _clearing_price(self.revenue, np.zeros_like(self._price), self._price, self._budget)
        bought = self.dual_price * self._budget + np.maximum(self.revenue - self.dual_price * self._price, 0).sum()
        self.value = float((self._pair_cost * self.merged.trips).sum() * (1 - ORDER_TOLERANCE) - bought)
        self.lower_bound = max(self.lower_bound, self.value)

    def _step(self) -> None:
        size = self._step_size
        step = Step(
            self._cap, self._fraction, size, USE_MEMORY if self._steps else 0.0, SMOOTHING * size * self._typical_cap
        )

        def run(group: _Group) -> None:
            group.tolls = take_step(self._arriving, group.regions, group.pairs.trips, group.tolls, step, group.sums)

        self._pool.each(run, self._groups)
        self._steps += 1
        self.work += sum(8 * len(group.regions.node) + 6 * len(group.tolls.toll) for group in self._groups) + 100_000
        self.revenue, foreseen, tolled, use = reduce(np.add, [group.sums for group in self._groups]).T.copy()

        # Set the fractions so that the next step leaves all partly built corridors one revenue for their price.
        # A fraction below zero hands out spare revenue, which costs the bound nothing.
        slope = size * self._cap * tolled
        reach = foreseen + self._fraction * slope
        surplus = reach - _clearing_price(reach, slope, self._price, self._budget) * self._price
        self._fraction = np.clip(np.divide(surplus, slope, out=np.zeros_like(slope), where=slope > 0), -1, 1)
        self.fraction = 0.85 * self.fraction + 0.15 * np.maximum(self._fraction, 0)
        self.use = 0.7 * self.use + 0.3 * use


@kernel
def _clearing_price(reach: Floats, slope: Floats, price: Floats, budget: float) -> float:
    """The dual price at which fractions of `(reach - dual_price * price) / slope`, within 0 and 1, spend the budget."""
    live = np.flatnonzero((reach > 0) & (price > 0))
    low, high, spent_above = 0.0, 0.0, 0.0
    for item in live:
        high = max(high, reach[item] / price[item])
    for _ in range(60):
        dual_price, spent = (low + high) / 2, spent_above
        for item in live:
            surplus = reach[item] - dual_price * price[item]
            if surplus > 0:
                spent += price[item] * min(surplus / slope[item], 1.0)
        low, high = (dual_price, high) if spent > budget else (low, dual_price)
        kept = 0
        for item in live:
            if reach[item] - high * price[item] > slope[item]:
                spent_above += price[item]
            elif reach[item] > low * price[item]:
                live[kept] = item
                kept += 1
        live = live[:kept]
    return high
