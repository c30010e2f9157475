"""The Lagrangian relaxation, raised round by round.

Each pair pays a toll, up to what a cycleway saves, on the corridors that it rides, and the budget buys the corridors
with the most revenue. Tolled routes less that revenue are a lower bound for any tolls. Tolls rise where a pair rides a
corridor more than its *fraction*, the share of it that the relaxed plan builds, and fall where it rides less.
"""

from copy import copy
from math import fsum, inf

import numpy as np

from optimizer import portable
from optimizer.bound.exploring import Findings, Scope, explore, new_workspace
from optimizer.bound.groups import Group, groups_of
from optimizer.bound.market import Market
from optimizer.bound.menu_market import MenuMarket
from optimizer.bound.parameters import BOUND
from optimizer.bound.potentials import cells_of
from optimizer.bound.searching import links_of
from optimizer.bound.stepping import (
    FLOOR,
    GAIN,
    LEVEL_COLUMNS,
    LEVEL_OFFSET,
    LINK_COLUMNS,
    SUM_COLUMNS,
    Step,
    take_step,
)
from optimizer.bound.tolls import add_revenue_above, scale_down
from optimizer.compiled import Flags, Floats, Ints, ThreadPool
from optimizer.network import Network
from optimizer.routing.heap import ORDER_TOLERANCE
from optimizer.routing.hierarchy import Hierarchy
from optimizer.routing.router import Router

# Past this much memory for tolls the bound stays where it is.
MAX_BYTES = 4 * 1024**3
BYTES_A_TOLL = 20
# Trips and revenues are summed as whole numbers: all trips are so many units, and the largest gain so many more.
UNITS_OF_ALL_TRIPS = 2**50
UNITS_OF_A_GAIN = 2**10


class Relaxation:
    """Call `advance` to raise `lower_bound`. `value` and the market's revenue belong to the average tolls."""

    def __init__(self, network: Network, hierarchy: Hierarchy, budget: float, pool: ThreadPool) -> None:
        self.network = network
        self._pool = pool
        self.merged = network.merged_pairs(both_directions=network.symmetric)

        self._gain = _rounded_up(network.gain)
        self._typical_gain = float(np.median(self._gain[self._gain > 0])) if self._gain.any() else 1.0
        self._trip_unit = float(self.merged.trips.sum()) / UNITS_OF_ALL_TRIPS
        self._revenue_unit = self._trip_unit * max(float(self._gain.max(initial=0)), 1e-300) / UNITS_OF_A_GAIN
        self.market = (Market if network.is_plain else MenuMarket)(network, budget, self._gain)
        self._link_values = _link_values(network.floor, self._gain, self.market.offset)

        router = Router(hierarchy, self.merged, pool, symmetric=network.symmetric)
        pair_cost, _ = router.route(network.floor)
        number = hierarchy.preorder[hierarchy.rank]
        self._links = links_of(network, self.market.slot, number)
        self._position_of_link = np.argsort(self._links.link)
        self._cells = cells_of(router)
        self._groups = groups_of(self.merged, number, router.meetings.target)

        threads = min(pool.size, len(self._groups))
        self._workspaces = [new_workspace(self._links, self._cells) for _ in range(threads)]
        self._sums = np.zeros((threads, len(self._gain), SUM_COLUMNS + self.market.offset.shape[1]), np.int64)

        self._floor_cost = float((pair_cost * self.merged.trips).sum())
        self.lower_bound = self._floor_cost
        self.value = self._floor_cost
        self.work = 0
        self.steps = 0
        self._entries = 0
        self._full_rate = self._rates()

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
        steps = min(self.round_steps, (most_work - self.explore_work) / self.step_work)
        if steps < 1:
            return False
        for _ in range(int(steps)):
            self.step()
        self.explore()
        return True

    @property
    def round_steps(self) -> int:
        """The steps of the next round, if it is not cut short."""
        return int(min(BOUND.most_round_steps, BOUND.first_round_steps + BOUND.round_growth * self.steps))

    @property
    def explore_work(self) -> int:
        """The work of proving a bound, in units of a few nanoseconds."""
        return 60 * self._entries + 8_000 * len(self.merged.trips)

    @property
    def step_work(self) -> int:
        """The work of one step."""
        return 6 * self._entries + 30 * len(self._gain) + 100_000

    def copy(self, trips: Floats, pool: ThreadPool) -> "Relaxation":
        """One that can go its own way, though not at the same time, with these `trips` for the rows of `merged`.

        Pairs with none are left out. Its bound means nothing.
        """
        other = copy(self)
        other._pool = pool  # noqa: SLF001
        other.market = copy(self.market)
        other._link_values = self._link_values.copy()  # noqa: SLF001
        other._groups = [group.with_trips(trips) for group in self._groups]  # noqa: SLF001
        return other

    def corridor_revenue(self, pool: ThreadPool) -> Floats:
        """What the average tolls bring in on each corridor."""
        no_offset = np.zeros((len(self._gain), 1))
        revenue = np.zeros((len(self._workspaces), *no_offset.shape), np.int64)

        def run(group: Group, thread: int) -> None:
            add_revenue_above(group.tolls, group.pairs.trips / self._revenue_unit, no_offset, revenue[thread])

        pool.each_by_thread(run, self._groups)
        corridor = self.network.corridor[self._links.link]
        by_link = revenue.sum(axis=(0, 2)) * self._revenue_unit
        return np.bincount(corridor, by_link, self.network.corridors).astype(np.float64)

    def tolls_of(self, pair: int) -> Floats:
        """The toll on each link for a row of `merged`."""
        group = next(group for group in self._groups if pair in group.rows)
        (place,) = np.flatnonzero(group.rows == pair)
        entries = slice(group.tolls.start[place], group.tolls.start[place + 1])
        toll = np.zeros(len(self._gain))
        toll[self._links.slot[group.tolls.link[entries]]] = group.tolls.average[entries]
        return toll[self.market.slot]

    @property
    def _step_size(self) -> float:
        return BOUND.first_step / (1 + self.steps / BOUND.steps_to_halve)

    def _rates(self) -> Floats:
        """How far a step of size 1 moves a toll on each link."""
        power = 1 - (1 - BOUND.gain_power) / (1 + (self.steps / BOUND.steps_to_raise_power) ** 2)
        relative = self._gain / self._typical_gain
        factor = np.maximum(portable.power(relative, power), portable.power(relative, BOUND.gain_power))
        return (self._typical_gain * factor).astype(np.float32)

    def explore(self, *, drops_unreached: bool = False) -> None:
        """Prove the bound that the average tolls give, and lay out each pair's near links anew."""
        scope = Scope(BOUND.margin * self._step_size + BOUND.least_margin, drops_unreached)
        offset = self.market.offset[self._links.link]
        unit = self._revenue_unit
        revenue = np.zeros((len(self._workspaces), len(offset)), np.int64)
        lesser_revenue = np.zeros((len(self._workspaces), *offset.shape), np.int64)

        def run(group: Group, thread: int) -> None:
            if offset.size:
                add_revenue_above(group.tolls, group.pairs.trips / unit, offset, lesser_revenue[thread])
            found = Findings(group.cost, revenue[thread], unit)
            work = self._workspaces[thread]
            group.tolls = explore(self._links, self._cells, work, group.pairs, group.tolls, scope, found)

        self._pool.each_by_thread(run, self._groups)
        self._entries = sum(int(group.tolls.start[-1]) for group in self._groups)
        self.work += self.explore_work
        self._full_rate = self._rates()

        bought = self.market.settle(
            revenue.sum(axis=0) * unit, lesser_revenue.sum(axis=0)[self._position_of_link] * unit
        )
        tolled_cost = fsum((group.cost * group.pairs.trips).sum() for group in self._groups)
        self.value = tolled_cost * (1 - ORDER_TOLERANCE) - bought
        self.lower_bound = max(self.lower_bound, self.value)

    def suits(self, network: Network, pool: ThreadPool) -> bool:
        """Whether it relaxes this network too, on as many threads."""
        if network.symmetric != self.network.symmetric or not self.suits_pool(pool):
            return False
        return all(map(np.array_equal, _defining_arrays(network), _defining_arrays(self.network)))

    def suits_pool(self, pool: ThreadPool) -> bool:
        """Whether it has arrays for as many threads as this pool has."""
        return pool.size == self._pool.size

    def change_budget(self, budget: float, pool: ThreadPool) -> None:
        """Go on from the present tolls under another budget, with longer steps again."""
        # Where more is built, less is paid. Tolls that start too high take far longer to settle than ones that are low.
        if budget > self.market.budget:
            for group in self._groups:
                scale_down(group.tolls, self.market.budget / budget)

        self._pool = pool
        self.market.budget = budget
        self.steps = min(self.steps, BOUND.steps_at_new_budget)
        self.work = 0
        self.lower_bound = self._floor_cost
        # Tolls far from a pair's new routes keep it off nothing, and would take revenue that other pairs need.
        self.explore(drops_unreached=True)

    def step(self, bias: Floats | None = None) -> None:
        """Move the tolls. In sharing out the budget, each corridor's revenue counts `bias` times."""
        smoothing = BOUND.first_smoothing / (1 + self.steps / BOUND.steps_to_halve_smoothing)
        step = Step(
            links=self._link_values.take(self._links.link, axis=0),
            memory=np.float32(BOUND.memory if self.steps else 0),
            averaging=np.float32(min(1, BOUND.averaging / (1 + self.steps))),
            smoothing=np.float32(smoothing * self._typical_gain),
            idle_pace=np.float32(BOUND.idle_pace),
        )
        rate = self._step_size * self._full_rate
        self._sums[:] = 0

        def run(group: Group, thread: int) -> None:
            take_step(group.tolls, group.pairs.trips / self._trip_unit, step, self._sums[thread])

        self._pool.each_by_thread(run, [group for group in self._groups if len(group.rows)])
        self.steps += 1
        self.work += self.step_work
        sums = self._sums.sum(axis=0).take(self._position_of_link, axis=0) * self._trip_unit
        self.market.share_out(sums, self._link_values, rate, bias)


def _rounded_up(gain: Floats) -> Floats:
    """In single precision, like the tolls. A gain rounded down would cost the bound its last digits."""
    nearest = gain.astype(np.float32)
    return np.where(nearest < gain, np.nextafter(nearest, np.float32(np.inf)), nearest)


def _link_values(floor: Floats, gain: Floats, offset: Floats) -> Floats:
    """The table that a step reads. The market fills in its rates and fractions."""
    values = np.zeros((len(gain), LINK_COLUMNS + LEVEL_COLUMNS * offset.shape[1]), np.float32)
    values[:, FLOOR] = floor
    values[:, GAIN] = gain
    values[:, LINK_COLUMNS + LEVEL_OFFSET :: LEVEL_COLUMNS] = offset / np.maximum(gain, 1e-30)[:, None]
    return values


def _defining_arrays(network: Network) -> tuple[Floats | Ints | Flags, ...]:
    links = network.tail, network.head, network.floor, network.gain_by_kind, network.corridor, network.chains.arc
    options = network.price, network.buildable, network.options.work, network.options.kind
    return *links, *network.pairs, *options
