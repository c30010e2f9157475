"""The search for good plans: the moves of the GRASP, and the best plan so far.

Under fixed routes the best plan is a knapsack, and under a fixed plan the best routes are the cheapest. A *descent*
alternates the two. It stops where riders and cycleways hold each other in place, so the other moves loosen that hold.
"""

from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from optimizer.bound.relaxation import Relaxation
from optimizer.compiled import Flags, Floats
from optimizer.knapsack import fill
from optimizer.riders import Riders
from optimizer.run import Run

QUICK_KNAPSACK, THOROUGH_KNAPSACK = 30, 5000
NEAR_BEST = 3e-4
RIVALS = 4
# The share of the work that goes to constructions, and of the other moves that borrow.
CONSTRUCTION_SHARE, BORROWING_SHARE = 0.4, 0.6


class Candidate(NamedTuple):
    """A plan, and each block's worth to the riders on their routes under it."""

    built: Flags
    objective: float
    value: Floats


class Search:
    """Every move ends in `offer`, so `best` is always within the budget."""

    def __init__(self, run: Run) -> None:
        self._run, self._random, self._network = run, run.random, run.graph.network
        network = self._network
        self._riders = Riders(run.graph, run.crew)
        self._allowed = network.buildable if run.graph.jump_penalty else network.helps
        ends = np.r_[network.tail, network.head], np.r_[network.head, network.tail]
        self._neighbours = sparse.csr_array((np.ones(len(ends[0])), ends), shape=(network.nodes, network.nodes))
        self._node_of_block = np.zeros(len(network.price), np.int64)
        self._node_of_block[network.chains.block] = network.tail[network.link_of_member]
        self._rivals: deque[Candidate] = deque(maxlen=RIVALS)
        chains, self._gain = network.chains, np.zeros(len(network.price))
        np.maximum.at(self._gain, chains.block, (chains.cost_off - chains.cost_on) * network.buildable[chains.block])
        self.work = self._construction_work = 0
        self._allowance = 0.0
        self.best = Candidate(run.start, np.inf, np.zeros(0))
        self.offer(run.start)

    def take_turn(self, relaxation: Relaxation, iteration: int, work: float, good_enough: Callable[[], bool]) -> None:
        """Make moves for about this much work. What a long move overdraws comes off the next turn."""
        limits, corridor = self._run.limits, self._network.corridor_of_block
        self._allowance += work
        if iteration % 4 == 0 and not limits.out_of_time:
            self._descend_from_levels(relaxation.level[corridor] * self._allowed)
        while self.work < self._allowance and not limits.out_of_time and not good_enough():
            if self._construction_work <= CONSTRUCTION_SHARE * self.work:
                # The bound's first flows are poor, and not worth a slow construction.
                steps = min(3 + 3 * iteration, int(self._random.integers(20, 100)))
                self._construct(relaxation.use[corridor] * self._gain, steps)
            elif self._random.random() < BORROWING_SHARE:
                self._borrow()
            else:
                self._shake()

    def adopt(self, built: Flags) -> None:
        """Descend from a plan that was found elsewhere, and remember it to borrow from."""
        before, offered = self.best, self.offer(built)
        self.descend(offered.value)
        self._rivals.append(offered if self.best is before else before)

    def offer(self, built: Flags) -> Candidate:
        """Route under a plan, and keep it if it is the best so far."""
        candidate = Candidate(built, *self._respond(built))
        if candidate.objective < self.best.objective:
            self.best = candidate
        return candidate

    def descend(self, value: Floats, *, impatient: bool = False) -> Candidate:
        """Fill the budget and reroute while the objective falls. If `impatient`, only while it may reach the best."""
        current, effort = self.offer(self._fill(value, QUICK_KNAPSACK)), QUICK_KNAPSACK
        while not self._run.limits.out_of_time:
            if current.objective < self.best.objective * (1 + NEAR_BEST):
                effort = THOROUGH_KNAPSACK
            built = self._fill(current.value, effort)
            if np.array_equal(built, current.built) or np.array_equal(built, self.best.built):
                break
            following = self.offer(built)
            fall = current.objective - following.objective
            current = following if fall > 0 else current
            if fall <= 0 or (impatient and current.objective - 2 * fall > self.best.objective):
                break
        return current

    def _descend_from_levels(self, level: Floats) -> None:
        """Start from a plan that builds each block in part."""
        self.descend(level * self._network.price, impatient=True)
        self.descend(self._respond(level)[1], impatient=True)

    def _construct(self, value: Floats, steps: int) -> None:
        """Build a plan afresh from these values, and remember it to borrow from."""
        before, work_before = self.best, self.work
        built = self.descend(self._anneal(value, steps, np.ones_like(self._allowed)))
        self._rivals.append(before if built is self.best else built)
        self._construction_work += self.work - work_before

    def _borrow(self) -> None:
        """Take a district over from another good plan."""
        rival = self._rivals[self._random.integers(len(self._rivals))]
        district = self._district((rival.built != self.best.built) * 1.0)
        self.descend(np.where(district, rival.value, self.best.value), impatient=True)

    def _shake(self) -> None:
        """Disturb the values in a district, at times let riders settle anew there, and descend."""
        best, random = self.best, self._random
        margin = self._margin(best.value)
        # Blocks worth about their price are the ones in doubt.
        doubt = np.minimum(np.abs(best.value), 2 * margin) + 0.02 * margin * self._allowed
        district = self._district(doubt)
        noise = np.exp(random.normal(0, 0.7)) * self._noise(random.uniform(0.1, 0.8))
        value = np.where(district, (best.value + random.choice([0, 0.3, 0.7]) * margin) * noise, best.value)
        self.descend(self._anneal(value, int(random.choice([0, 1, 3, 8])), district), impatient=True)

    def _anneal(self, value: Floats, steps: int, district: Flags) -> Floats:
        """Route under plans that build the district's blocks in part, by their noisy worth, ever more sharply."""
        inertia, spread = min(1 - 3 / (steps + 3), 0.88), self._random.uniform(0.2, 0.45)
        for sharpness in np.geomspace(self._random.uniform(1.5, 3.5), 8, steps):
            if self._run.limits.out_of_time:
                break
            live = np.flatnonzero(district & (value > 0) & self._allowed)
            ratio = value[live] * self._noise(spread)[live] / np.maximum(self._margin(value)[live], 1e-200)
            odds = np.minimum(ratio, 1e6) ** sharpness
            level = np.where(district, 0.0, self.best.built)
            level[live] = odds / (1 + odds)
            value = inertia * value + (1 - inertia) * self._respond(level)[1]
        return value

    def _district(self, weight: Floats) -> Flags:
        """The blocks around one that is drawn by `weight`, from a handful to a good part of the network."""
        cumulative = np.cumsum(weight)
        centre = min(int(np.searchsorted(cumulative, self._random.random() * cumulative[-1])), len(weight) - 1)
        order = sparse.csgraph.breadth_first_order(
            self._neighbours, self._node_of_block[centre], return_predecessors=False
        )
        inside = np.zeros(self._network.nodes, np.bool_)
        inside[order[: int(len(order) ** self._random.uniform(0.3, 0.95)) + 1]] = True
        district: Flags = inside[self._node_of_block]
        return district

    def _noise(self, spread: float) -> Floats:
        normal = self._random.standard_normal(len(self._network.corridor_price), np.float32)
        noise: Floats = np.exp(spread * normal)[self._network.corridor_of_block]
        return noise

    def _margin(self, value: Floats) -> Floats:
        """What each block must be worth to be built."""
        return fill(value, self._network.price, self._run.budget, 0)[1] * self._network.price

    def _fill(self, value: Floats, effort: int) -> Flags:
        return fill(value * self._allowed, self._network.price, self._run.budget, effort)[0]

    def _respond(self, level: Floats | Flags) -> tuple[float, Floats]:
        self.work += self._riders.work
        response = self._riders.respond(level)
        return response.objective, response.value
