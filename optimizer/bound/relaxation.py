"""The Lagrangian relaxation, raised round by round.

Each pair pays a toll, up to what a cycleway saves, on the corridors that it rides, and the budget buys the corridors
with the most revenue. Tolled routes less that revenue are a lower bound for any tolls. Tolls rise where a pair rides a
corridor more than its *fraction*, the share of it that the relaxed plan builds, and fall where it rides less.
"""

from copy import copy
from dataclasses import dataclass
from itertools import pairwise
from math import inf

import numpy as np

from optimizer.bound.exploring import explore, new_workspace, search_graph
from optimizer.bound.market import Market
from optimizer.bound.menu_market import MenuMarket
from optimizer.bound.parameters import BOUND
from optimizer.bound.stepping import FLOOR, GAIN, LEVEL_COLUMNS, LINK_COLUMNS, SUM_COLUMNS, Step, take_step
from optimizer.bound.tolls import Tolls, add_lesser_revenue, links_at, no_tolls, tolls_of_pairs
from optimizer.compiled import Flags, Floats, Ints, ThreadPool
from optimizer.network import Network, Pairs
from optimizer.routing.heap import ORDER_TOLERANCE
from optimizer.routing.hierarchy import Hierarchy
from optimizer.routing.router import Router

# Threads take the pairs in groups. Sums are whole numbers, so it does not matter which thread takes which.
PAIRS_A_GROUP, MOST_GROUPS = 60, 512
# Past this much memory for tolls the bound stays where it is.
MAX_BYTES, BYTES_A_TOLL = 4 * 1024**3, 20


@dataclass
class _Group:
    """Pairs that one thread handles at a time."""

    first: int
    pairs: Pairs
    labels: Ints
    tolls: Tolls

    def with_trips(self, trips: Floats) -> "_Group":
        kept = np.flatnonzero(trips)
        pairs = Pairs(self.pairs.origin[kept], self.pairs.destination[kept], trips[kept])
        return _Group(self.first, pairs, self.labels[kept], tolls_of_pairs(self.tolls, kept))


class Relaxation:
    """Call `advance` to raise `lower_bound`. `value` and the market's revenue belong to the average tolls."""

    def __init__(self, network: Network, hierarchy: Hierarchy, budget: float, pool: ThreadPool) -> None:
        self._network = network
        self._pool = pool
        self._revenues: tuple[Floats, Floats] | None = None
        # Tolls are single precision; a gain rounded down would cost the bound its last digits.
        gain = network.gain.astype(np.float32)
        self._gain = gain = np.where(gain < network.gain, np.nextafter(gain, np.float32(np.inf)), gain)
        self.market = (Market if network.is_plain else MenuMarket)(network, budget, gain)
        slot, lesser = self.market.slot, self.market.offset.shape[1]

        self.merged = merged = network.merged_pairs(both_directions=network.symmetric)
        router, rank = Router(hierarchy, merged, pool, symmetric=network.symmetric), hierarchy.rank
        self._pair_cost, _ = router.route(network.floor)
        ends = rank[network.tail], rank[network.head]
        self._graph = search_graph(router, links_at(network, slot, *ends), links_at(network, slot, *ends[::-1]), slot)

        self._links = np.zeros((len(gain), LINK_COLUMNS + LEVEL_COLUMNS * lesser), np.float32)
        self._links[:, FLOOR] = network.floor
        self._links[:, GAIN] = gain
        self._links[:, LINK_COLUMNS + 2 :: LEVEL_COLUMNS] = self.market.offset / np.maximum(gain, 1e-30)[:, None]
        self._typical_gain = float(np.median(gain[gain > 0])) if gain.any() else 1.0
        self._trip_unit = float(merged.trips.sum()) / 2**50
        self._revenue_unit = self._trip_unit * max(float(gain.max(initial=0)), 1e-300) / 2**10

        self._floor_cost = self.lower_bound = self.value = float((self._pair_cost * merged.trips).sum())
        self.work = self.steps = self._entries = 0
        self._full_rate = self._rates()

        count = min(MOST_GROUPS, 1 + len(merged.trips) // PAIRS_A_GROUP)
        self._groups = [
            _Group(
                first,
                Pairs(rank[merged.origin[first:end]], rank[merged.destination[first:end]], merged.trips[first:end]),
                router.meetings.target[first:end],
                no_tolls(end - first),
            )
            for first, end in pairwise(len(merged.trips) * part // count for part in range(count + 1))
        ]
        threads = min(pool.size, count)
        self._workspaces = [new_workspace(self._graph) for _ in range(threads)]
        self._sums = np.zeros((threads, len(gain), SUM_COLUMNS + lesser), np.int64)

    @property
    def full(self) -> bool:
        """Whether the tolls have reached their share of memory."""
        return self._entries * BYTES_A_TOLL > MAX_BYTES

    def advance(self, most_work: float = inf) -> bool:
        """Take some cheap steps, then prove the bound that the new tolls give. False if there is no room for one."""
        if self.full:
            return False
        if not self._entries:
            self.explore()
        steps = min(BOUND.most_round_steps, BOUND.first_round_steps + BOUND.round_growth * self.steps)
        steps = min(steps, (most_work - self.explore_work) / self.step_work)
        if steps < 1:
            return False
        for _ in range(int(steps)):
            self.step()
        self.explore()
        return True

    @property
    def explore_work(self) -> int:
        """The work of proving a bound, in units of a few nanoseconds."""
        return 60 * self._entries + 12_000 * len(self._pair_cost)

    @property
    def step_work(self) -> int:
        """The work of one step."""
        return 6 * self._entries + 30 * len(self._links) + 100_000

    def copy(self, trips: Floats) -> "Relaxation":
        """One that can go its own way, though not at the same time, with these `trips` for the rows of `merged`.

        Pairs with none are left out. Its bound means nothing.
        """
        other = copy(self)
        other.market = copy(self.market)
        other._links, other._pair_cost = self._links.copy(), self._pair_cost.copy()  # noqa: SLF001
        other._groups = [group.with_trips(trips[group.first :][: len(group.labels)]) for group in self._groups]  # noqa: SLF001
        return other

    def tolls_of(self, pair: int) -> Floats:
        """The toll on each link for a row of `merged`."""
        group = [group for group in self._groups if group.first <= pair][-1]
        entries = slice(*group.tolls.start[pair - group.first : pair - group.first + 2])
        toll = np.zeros(len(self._links))
        toll[self.market.slot[group.tolls.link[entries]]] = group.tolls.average[entries]
        return toll[self.market.slot]

    @property
    def _step_size(self) -> float:
        return BOUND.first_step / (1 + self.steps / BOUND.steps_to_halve)

    def _rates(self) -> Floats:
        """How far a step of size 1 moves a toll on each link."""
        power = 1 - (1 - BOUND.gain_power) / (1 + (self.steps / BOUND.steps_to_raise_power) ** 2)
        relative = self._gain / self._typical_gain
        rates: Floats = self._typical_gain * np.maximum(relative**power, relative**BOUND.gain_power)
        return rates

    def explore(self) -> None:
        """Prove the bound that the average tolls give, and renew each pair's near links."""
        margin = BOUND.margin * self._step_size + BOUND.least_margin
        offset, unit = self.market.offset, self._revenue_unit
        revenue = np.zeros((len(self._workspaces), len(offset)), np.int64)
        lesser_revenue = np.zeros((len(self._workspaces), *offset.shape), np.int64)

        def run(group: _Group, thread: int) -> None:
            if offset.size:
                add_lesser_revenue(group.tolls, group.pairs.trips / unit, offset, lesser_revenue[thread])
            task = group.pairs, group.labels, group.tolls, margin, self._pair_cost[group.first :]
            group.tolls = explore(self._graph, self._workspaces[thread], *task, unit, revenue[thread])

        self._pool.each_by_thread(run, self._groups)
        self._entries = sum(int(group.tolls.start[-1]) for group in self._groups)
        self.work += self.explore_work
        self._full_rate = self._rates()
        self._revenues = revenue.sum(axis=0) * unit, lesser_revenue.sum(axis=0) * unit
        self._settle()

    def _settle(self) -> None:
        """Take the bound of the tolls that were explored last."""
        if self._revenues:
            bought = self.market.settle(*self._revenues)
            self.value = float((self._pair_cost * self.merged.trips).sum() * (1 - ORDER_TOLERANCE) - bought)
            self.lower_bound = max(self.lower_bound, self.value)

    def suits(self, network: Network, pool: ThreadPool) -> bool:
        """Whether it relaxes this network too, on as many threads."""

        def arrays(of: Network) -> tuple[Floats | Ints | Flags, ...]:
            links = of.tail, of.head, of.floor, of.gain_by_kind, of.corridor, of.chains.arc
            return *links, *of.pairs, of.price, of.buildable, of.options.work, of.options.kind

        alike = network.symmetric == self._network.symmetric and pool.size == self._pool.size
        return alike and all(map(np.array_equal, arrays(network), arrays(self._network)))

    def change_budget(self, budget: float, pool: ThreadPool) -> None:
        """Go on from the present tolls under another budget, with longer steps again."""
        self._pool = pool
        self.market.budget = budget
        self.steps = min(self.steps, BOUND.steps_at_new_budget)
        self.work = 0
        self._full_rate = self._rates()
        self.lower_bound = self._floor_cost
        self._settle()

    def step(self, bias: Floats | None = None) -> None:
        """Move the tolls. In sharing out the budget, each corridor's revenue counts `bias` times."""
        size, links = self._step_size, self._links
        averaging = min(1.0, BOUND.averaging / (1 + self.steps))
        step = Step(links, BOUND.memory if self.steps else 0.0, averaging, BOUND.smoothing * size * self._typical_gain)
        self._sums[:] = 0

        def run(group: _Group, thread: int) -> None:
            take_step(group.tolls, group.pairs.trips / self._trip_unit, step, self._sums[thread])

        self._pool.each_by_thread(run, self._groups)
        self.steps += 1
        self.work += self.step_work
        self.market.share_out(self._sums.sum(axis=0) * self._trip_unit, links, size * self._full_rate, bias)
