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
from optimizer.menu_knapsack import Knapsack
from optimizer.methods.parameters import SEARCH
from optimizer.riders import Riders
from optimizer.run import Run
from optimizer.tidy.tidier import Tidier


class Candidate(NamedTuple):
    """A plan, and each option's value to the riders on their routes under it."""

    built: Flags
    objective: float
    value: Floats


class Search:
    """Every move ends in `offer`, so `best` is always within the budget, and tidy if there is a tidier."""

    def __init__(self, run: Run, tidier: Tidier | None = None) -> None:
        self._tidier = tidier
        self._run, self._random, self._network = run, run.random, run.graph.network
        network = self._network
        self._riders = Riders(run.graph, run.pool)
        self._allowed = network.buildable if run.graph.jump_penalty else network.helps
        ends = np.r_[network.tail, network.head], np.r_[network.head, network.tail]
        self._neighbours = sparse.csr_array((np.ones(len(ends[0])), ends), shape=(network.nodes, network.nodes))
        self._node_of_option = network.of_options(network.tail)
        self._knapsack = Knapsack(network.options)
        self._new_links = np.flatnonzero(self._allowed & np.isin(network.options.work, run.new_links))
        self._elite: deque[Candidate] = deque(maxlen=SEARCH.elite_size)
        self.work = self._construction_work = 0
        self._allowance = 0.0
        self.best = Candidate(run.start, np.inf, np.zeros(0))
        self._rounded: tuple[Relaxation | None, int] = None, 0
        self.offer(run.start)
        self.baseline = self._respond(np.zeros_like(run.start))[0] if run.start.any() else self.best.objective
        self._elite.append(self.best)

    def start(self) -> None:
        """Descend from today's routes, and from those under every cycleway, which a large budget can give."""
        self.descend(self.best.value)
        self.descend(self._respond(self._everything())[1], impatient=True)

    def take_turn(self, relaxation: Relaxation, work: float, good_enough: Callable[[], bool]) -> None:
        """Make moves for about this much work. What a long move overdraws comes off the next turn."""
        limits = self._run.limits
        self._allowance += work
        rounded, steps_then = self._rounded
        is_due = relaxation is not rounded or relaxation.steps >= SEARCH.rounding_growth * steps_then
        if is_due and self.work < self._allowance and not limits.out_of_time:
            self._rounded = relaxation, relaxation.steps
            self._round(relaxation.market.relaxed_plan() * self._allowed)
        while self.work < self._allowance and not limits.out_of_time and not good_enough():
            if self._construction_work <= SEARCH.construction_share * self.work:
                # The bound's first flows are poor, and do not repay a slow construction.
                passes = min(
                    int(SEARCH.passes_a_step * relaxation.steps) + 1,
                    int(self._random.integers(*SEARCH.construction_passes)),
                )
                work_before = self.work
                self.construct(relaxation.market.value_of_use(), passes)
                self._construction_work += self.work - work_before
            elif len(self._new_links) and self._random.random() < SEARCH.link_share:
                self._toggle_link()
            elif self._random.random() < SEARCH.recombination_share:
                self._recombine()
            else:
                self._perturb()

    def tidy(self, untidy: Flags) -> float:
        """Search on from a plan that has isolated short sections. Gives that plan's objective.

        With a time limit it goes on for as long as it finds better plans often enough.
        """
        limits = self._run.limits
        objective, value = self._respond(untidy)
        self.descend(value)
        if self._tidier:
            self.descend(self.offer(self._tidier.cleaned(untidy)).value)

        moves = idle_moves = 0
        while not limits.out_of_time and self.best.objective > objective:
            if moves >= SEARCH.tidying_moves and (limits.seconds is None or idle_moves >= SEARCH.tidying_patience):
                break
            before = self.best.objective
            if moves % SEARCH.moves_a_construction < 2:  # noqa: PLR2004
                self.construct(self.best.value if moves % 2 else value, SEARCH.tidying_passes)
            elif self._random.random() < SEARCH.tidying_recombination_share:
                self._recombine()
            else:
                self._perturb()
            worthwhile = before - self.best.objective > SEARCH.least_tidying_gain * (self.baseline - objective)
            moves += 1
            idle_moves = 0 if worthwhile else idle_moves + 1
        return objective

    def adopt(self, built: Flags) -> None:
        """Descend from a plan that was found elsewhere, and remember it to recombine with."""
        before, offered = self.best, self.offer(built)
        self.descend(offered.value)
        self._elite.append(offered if self.best is before else before)

    def offer(self, built: Flags) -> Candidate:
        """Route under a plan, and keep it if it is the best so far."""
        candidate = Candidate(built, *self._respond(built))
        if candidate.objective < self.best.objective:
            # A block that nobody rides will be dropped, and must not be what keeps a piece long enough.
            if self._tidier and (built & (candidate.value == 0)).any():
                return self.offer(self._tidier.cleaned(built & (candidate.value != 0)))
            self.best = candidate
        return candidate

    def descend(self, value: Floats, *, impatient: bool = False) -> Candidate:
        """Fill the budget and reroute while the objective falls. If `impatient`, only while it may reach the best."""
        current, effort = self.offer(self._fill(value, SEARCH.quick_knapsack)), SEARCH.quick_knapsack
        while not self._run.limits.out_of_time:
            if current.objective < self.best.objective * (1 + SEARCH.near_best):
                effort = SEARCH.thorough_knapsack
            built = self._fill(current.value, effort)
            if np.array_equal(built, current.built) or np.array_equal(built, self.best.built):
                break
            following = self.offer(built)
            fall = current.objective - following.objective
            current = following if fall > 0 else current
            if fall <= 0 or (impatient and current.objective - SEARCH.patience * fall > self.best.objective):
                break
        return current

    def _round(self, fraction: Floats) -> None:
        """Start from a plan that builds each block in part."""
        self.descend(self._value_of_shares(fraction), impatient=True)
        self.descend(self._respond(fraction)[1], impatient=True)

    def _everything(self) -> Flags:
        """The plan that gives every work the treatment that saves most."""
        network = self._network
        if network.options.one_each:
            return self._allowed
        return self._knapsack.fill(network.savings(np.ones(len(network.tail))) * self._allowed, np.inf, 0)

    def _value_of_shares(self, fraction: Floats) -> Floats:
        """Values under which each upgrade ranks by the share of its work that has it, or a dearer treatment."""
        table, price = self._network.options.table(), self._network.price
        shares, prices = np.where(table >= 0, fraction[table], 0), price[table]
        work = self._network.options.work
        value: Floats = (shares[work] * np.minimum(prices[work], price[:, None])).sum(axis=1) * (fraction > 0)
        return value

    def construct(self, value: Floats, passes: int) -> Candidate:
        """Build a plan afresh from each option's value, and remember it to recombine with."""
        before = self.best
        built = self.descend(self._anneal(value, passes, np.ones_like(self._allowed)))
        self._elite.append(before if built is self.best else built)
        return built

    def _toggle_link(self) -> None:
        """Build a new link, or drop one. Its riders' routes say little of its worth, since they would go elsewhere."""
        link = self._random.choice(self._new_links)
        same_work = self._network.options.work == self._network.options.work[link]
        built = self.best.built & ~same_work
        built[link] = not self.best.built[link]
        value = np.where(same_work, 0, self._respond(built)[1])
        value[link] = built[link] * 2 * np.abs(value).sum()
        self.descend(value, impatient=True)

    def _recombine(self) -> None:
        """Take a neighbourhood over from another good plan."""
        other = self._elite[self._random.integers(len(self._elite))]
        neighbourhood = self._neighbourhood((other.built != self.best.built) * 1.0)
        self.descend(np.where(neighbourhood, other.value, self.best.value), impatient=True)

    def _perturb(self) -> None:
        """Disturb the values in a neighbourhood, at times let riders settle anew there, and descend."""
        best, random = self.best, self._random
        margin = self._margin(best.value)
        # Blocks whose value is about their price are the ones in doubt.
        least, most = SEARCH.centre_weight
        doubt = np.minimum(np.abs(best.value), most * margin) + least * margin * self._allowed
        neighbourhood = self._neighbourhood(doubt)
        noise = np.exp(random.normal(0, SEARCH.neighbourhood_noise)) * self._noise(
            random.uniform(*SEARCH.corridor_noise)
        )
        options = self._network.options
        if not options.one_each:
            noise = noise * np.exp(random.normal(0, SEARCH.treatment_noise, options.kind.max() + 1))[options.kind]
        value = np.where(neighbourhood, (best.value + random.choice(SEARCH.value_lifts) * margin) * noise, best.value)
        self.descend(self._anneal(value, int(random.choice(SEARCH.perturbation_passes)), neighbourhood), impatient=True)

    def _anneal(self, value: Floats, steps: int, neighbourhood: Flags) -> Floats:
        """Route under fractional plans of the neighbourhood, drawn from its noisy values ever more sharply."""
        inertia = min(1 - SEARCH.forgetting / (steps + SEARCH.forgetting), SEARCH.most_inertia)
        spread = self._random.uniform(*SEARCH.annealing_noise)
        for sharpness in np.geomspace(self._random.uniform(*SEARCH.first_sharpness), SEARCH.last_sharpness, steps):
            if self._run.limits.out_of_time:
                break
            added_value, added_price, below = self._knapsack.upgrades(value)
            margin = fill(added_value, added_price, self._run.budget, 0)[1]
            live = np.flatnonzero(neighbourhood & (added_value > 0) & self._allowed)
            ratio = added_value[live] * self._noise(spread)[live] / np.maximum(margin * added_price[live], 1e-200)
            odds = np.minimum(ratio, 1e6) ** sharpness
            fraction = np.where(neighbourhood, 0.0, self.best.built)
            fraction[live] = odds / (1 + odds)
            # The share that has an upgrade no longer has the option below it.
            upgrades = live[below[live] >= 0]
            fraction[below[upgrades]] = np.maximum(fraction[below[upgrades]] - fraction[upgrades], 0)
            value = inertia * value + (1 - inertia) * self._respond(fraction)[1]
        return value

    def _neighbourhood(self, weight: Floats) -> Flags:
        """The blocks around one that is drawn by `weight`, from a handful to a good part of the network."""
        cumulative = np.cumsum(weight)
        centre = min(int(np.searchsorted(cumulative, self._random.random() * cumulative[-1])), len(weight) - 1)
        order = sparse.csgraph.breadth_first_order(
            self._neighbours, self._node_of_option[centre], return_predecessors=False
        )
        inside = np.zeros(self._network.nodes, np.bool_)
        inside[order[: int(len(order) ** self._random.uniform(*SEARCH.neighbourhood_exponent)) + 1]] = True
        neighbourhood: Flags = inside[self._node_of_option]
        return neighbourhood

    def _noise(self, spread: float) -> Floats:
        normal = self._random.standard_normal(self._network.corridors, np.float32)
        noise: Floats = np.exp(spread * normal)[self._network.corridor_of_option]
        return noise

    def _margin(self, value: Floats) -> Floats:
        """The value that each option needs in order to be built."""
        return self._knapsack.margin(value, self._run.budget) * self._network.price

    def _fill(self, value: Floats, effort: int) -> Flags:
        if self._tidier:
            return self._tidier.fill(value * self._allowed)
        return self._knapsack.fill(value * self._allowed, self._run.budget, effort)

    def _respond(self, fraction: Floats | Flags) -> tuple[float, Floats]:
        self.work += self._riders.work
        response = self._riders.respond(fraction)
        return response.objective, response.value
