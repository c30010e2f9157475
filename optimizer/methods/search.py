"""The search for good plans: the moves of the GRASP, and the best plan so far.

Under fixed routes the best plan is a knapsack, and under a fixed plan the best routes are the cheapest. A *descent*
alternates the two. It stops where riders and cycleways hold each other in place, so the other moves loosen that hold.
"""

from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from optimizer import portable
from optimizer.bound.relaxation import Relaxation
from optimizer.compiled import Flags, Floats
from optimizer.knapsack import fill
from optimizer.menu_knapsack import Knapsack
from optimizer.methods.neighbourhoods import Neighbourhoods
from optimizer.methods.parameters import SEARCH
from optimizer.riders import Response, Riders
from optimizer.run import Run
from optimizer.tidy.tidier import Tidier

# An upgrade that is worth this many times its price is as good as sure. The odds of a better one would overflow.
SURE_RATIO = 1e4


class Candidate(NamedTuple):
    """A plan, and each option's value to the riders on their routes under it."""

    built: Flags
    objective: float
    value: Floats


class Search:
    """Every move ends in `offer`, so `best` is always within the budget, and tidy if there is a tidier."""

    def __init__(self, run: Run, tidier: Tidier | None = None) -> None:
        network = run.graph.network
        self._run = run
        self._random = run.random
        self._network = network
        self._tidier = tidier
        self._riders = Riders(run.graph, run.pool)
        self._knapsack = Knapsack(network.options)
        self._neighbourhoods = Neighbourhoods(network, run.random)
        self._allowed = network.buildable if run.graph.jump_penalty else network.helps
        self._new_links = np.flatnonzero(self._allowed & np.isin(network.options.work, run.new_links))

        self.work = 0
        self._construction_work = 0
        self._allowance = 0.0
        self._last_rounded: Relaxation | None = None
        self._steps_when_rounded = 0

        self.best = Candidate(run.start, np.inf, np.zeros(0))
        self.offer(run.start)
        self._elite = deque([self.best], maxlen=SEARCH.elite_size)
        self.baseline = self._respond(np.zeros_like(run.start)).objective if run.start.any() else self.best.objective

    @property
    def pass_work(self) -> int:
        """The work of routing all pairs once."""
        return self._riders.work

    def start(self) -> None:
        """Descend from today's routes, and from those under every cycleway, which a large budget can give."""
        self.descend(self.best.value)
        self.descend(self._respond(self._everything()).value, impatient=True)

    def take_turn(self, relaxation: Relaxation, work: float, good_enough: Callable[[], bool]) -> None:
        """Make moves for about this much work. What a long move overdraws comes off the next turn."""
        limits = self._run.limits
        self._allowance += work
        has_grown = relaxation.steps >= SEARCH.rounding_growth * self._steps_when_rounded
        is_due = has_grown or relaxation is not self._last_rounded
        if is_due and self.work < self._allowance and not limits.out_of_time:
            self._last_rounded = relaxation
            self._steps_when_rounded = relaxation.steps
            self._round(relaxation.market.relaxed_plan() * self._allowed)

        while self.work < self._allowance and not limits.out_of_time and not good_enough():
            if self._construction_work <= SEARCH.construction_share * self.work:
                self._construct_from_flows(relaxation)
            elif len(self._new_links) and self._random.random() < SEARCH.link_share:
                self._toggle_link()
            elif self._random.random() < SEARCH.recombination_share:
                self._recombine()
            else:
                self._perturb()

    def tidy(self, untidy: Flags, *, is_unfinished: bool) -> float:
        """Search on from a plan that has isolated short sections. Gives that plan's objective.

        It is enough to match that plan, unless the clock stopped the search for it.
        """
        response = self._respond(untidy)
        self.descend(response.value)
        if self._tidier:
            self.descend(self.offer(self._tidier.cleaned(untidy)).value)

        self._improve(response.value, least_objective=0.0 if is_unfinished else response.objective)
        return response.objective

    def improve(self) -> None:
        """Search on from the best plan, with no relaxation."""
        self._improve(self.best.value, least_objective=0.0)

    def _improve(self, first_value: Floats, least_objective: float) -> None:
        """With a time limit it goes on for as long as it finds better plans often enough."""
        limits = self._run.limits
        moves = 0
        idle_moves = 0
        while not limits.out_of_time and self.best.objective > least_objective:
            has_patience = limits.seconds is not None and idle_moves < SEARCH.improving_patience
            if moves >= SEARCH.improving_moves and not has_patience:
                break

            before = self.best.objective
            turn = moves % SEARCH.moves_a_cycle
            if turn == 0:
                self.construct(first_value, SEARCH.improving_passes)
            elif turn == 1:
                self.construct(self.best.value, SEARCH.improving_passes)
            elif self._random.random() < SEARCH.improving_recombination_share:
                self._recombine()
            else:
                self._perturb()

            is_worthwhile = before - self.best.objective > SEARCH.least_improvement * (self.baseline - before)
            moves += 1
            idle_moves = 0 if is_worthwhile else idle_moves + 1

    def adopt(self, built: Flags) -> None:
        """Descend from a plan that was found elsewhere, and remember it to recombine with."""
        before = self.best
        offered = self.offer(built)
        self.descend(offered.value)
        self._elite.append(offered if self.best is before else before)

    def offer(self, built: Flags) -> Candidate:
        """Route under a plan, and keep it if it is the best so far."""
        response = self._respond(built)
        candidate = Candidate(built, response.objective, response.value)
        if candidate.objective < self.best.objective:
            # A block that nobody rides will be dropped, and must not be what keeps a piece long enough.
            if self._tidier and (built & (candidate.value == 0)).any():
                return self.offer(self._tidier.cleaned(built & (candidate.value != 0)))
            self.best = candidate
        return candidate

    def descend(self, value: Floats, *, impatient: bool = False) -> Candidate:
        """Fill the budget and reroute while the objective falls. If `impatient`, only while it may reach the best."""
        effort = SEARCH.quick_knapsack
        current = self.offer(self._fill(value, effort))
        while not self._run.limits.out_of_time:
            if current.objective < self.best.objective * (1 + SEARCH.near_best):
                effort = SEARCH.thorough_knapsack
            built = self._fill(current.value, effort)
            if np.array_equal(built, current.built) or np.array_equal(built, self.best.built):
                break

            following = self.offer(built)
            fall = current.objective - following.objective
            if fall <= 0:
                break
            current = following
            if impatient and current.objective - SEARCH.patience * fall > self.best.objective:
                break
        return current

    def _round(self, fraction: Floats) -> None:
        """Start from a plan that builds each block in part."""
        self.descend(self._value_of_shares(fraction), impatient=True)
        self.descend(self._respond(fraction).value, impatient=True)

    def _everything(self) -> Flags:
        """The plan that gives every work the treatment that saves most."""
        network = self._network
        if network.options.one_each:
            return self._allowed
        return self._knapsack.fill(network.savings(np.ones(len(network.tail))) * self._allowed, np.inf, 0)

    def _value_of_shares(self, fraction: Floats) -> Floats:
        """Values under which each upgrade ranks by the share of its work that has it, or a dearer treatment."""
        price = self._network.price
        options = self._network.options
        # For each option, all those of its work.
        siblings = options.table()[options.work]
        shares = np.where(siblings >= 0, fraction[siblings], 0)
        spent = shares * np.minimum(price[siblings], price[:, None])
        value: Floats = spent.sum(axis=1) * (fraction > 0)
        return value

    def construct(self, value: Floats, passes: int) -> Candidate:
        """Build a plan afresh from each option's value, and remember it to recombine with."""
        before = self.best
        built = self.descend(self._anneal(value, passes, np.ones_like(self._allowed)))
        self._elite.append(before if built is self.best else built)
        return built

    def _construct_from_flows(self, relaxation: Relaxation) -> None:
        # The bound's first flows are poor, and do not repay a slow construction.
        most_passes = int(SEARCH.passes_a_step * relaxation.steps) + 1
        passes = min(most_passes, int(self._random.integers(*SEARCH.construction_passes)))
        work_before = self.work
        self.construct(relaxation.market.value_of_use(), passes)
        self._construction_work += self.work - work_before

    def _toggle_link(self) -> None:
        """Build a new link, or drop one. Its riders' routes say little of its worth, since they would go elsewhere."""
        link = self._random.choice(self._new_links)
        same_work = self._network.options.work == self._network.options.work[link]
        built = self.best.built & ~same_work
        built[link] = not self.best.built[link]
        value = np.where(same_work, 0, self._respond(built).value)
        if built[link]:
            # More than all else together, so that the knapsack takes it.
            value[link] = 2 * np.abs(value).sum()
        self.descend(value, impatient=True)

    def _recombine(self) -> None:
        """Take a neighbourhood over from another good plan."""
        other = self._elite[self._random.integers(len(self._elite))]
        neighbourhood = self._neighbourhoods.draw((other.built != self.best.built).astype(np.float64))
        self.descend(np.where(neighbourhood, other.value, self.best.value), impatient=True)

    def _perturb(self) -> None:
        """Disturb the values in a neighbourhood, at times let riders settle anew there, and descend."""
        best = self.best
        random = self._random
        options = self._network.options
        least_value = self._knapsack.margin(best.value, self._run.budget) * self._network.price

        # Blocks whose value is about their price are the ones in doubt.
        least, most = SEARCH.centre_weight
        doubt = np.minimum(np.abs(best.value), most * least_value) + least * least_value * self._allowed
        neighbourhood = self._neighbourhoods.draw(doubt)

        noise = portable.exp(random.normal(0, SEARCH.neighbourhood_noise))
        noise = noise * self._noise(random.uniform(*SEARCH.corridor_noise))
        if not options.one_each:
            noise_of_kind = portable.exp(random.normal(0, SEARCH.treatment_noise, options.kind.max() + 1))
            noise = noise * noise_of_kind[options.kind]
        lifted = best.value + random.choice(SEARCH.value_lifts) * least_value
        value = np.where(neighbourhood, lifted * noise, best.value)

        passes = int(random.choice(SEARCH.perturbation_passes))
        self.descend(self._anneal(value, passes, neighbourhood), impatient=True)

    def _anneal(self, value: Floats, passes: int, neighbourhood: Flags) -> Floats:
        """Route under fractional plans of the neighbourhood, drawn from its noisy values ever more sharply."""
        inertia = min(passes / (passes + SEARCH.forgetting), SEARCH.most_inertia)
        spread = self._random.uniform(*SEARCH.annealing_noise)
        first_sharpness = self._random.uniform(*SEARCH.first_sharpness)
        growth = portable.power(SEARCH.last_sharpness / first_sharpness, np.linspace(0, 1, passes))
        for sharpness in first_sharpness * growth:
            if self._run.limits.out_of_time:
                break
            fraction = self._fractional_plan(value, neighbourhood, spread, sharpness)
            value = inertia * value + (1 - inertia) * self._respond(fraction).value
        return value

    def _fractional_plan(self, value: Floats, neighbourhood: Flags, spread: float, sharpness: float) -> Floats:
        """The best plan, but in the neighbourhood each upgrade has odds of (noisy value / margin) ** sharpness."""
        added_value, added_price, below = self._knapsack.upgrades(value)
        _, margin = fill(added_value, added_price, self._run.budget, 0)
        live = np.flatnonzero(neighbourhood & (added_value > 0) & self._allowed)
        ratio = added_value[live] * self._noise(spread)[live] / np.maximum(margin * added_price[live], 1e-200)
        odds = portable.power(np.minimum(ratio, SURE_RATIO), sharpness)

        fraction = np.where(neighbourhood, 0.0, self.best.built)
        fraction[live] = odds / (1 + odds)
        # The share that has an upgrade no longer has the option below it.
        upgrades = live[below[live] >= 0]
        fraction[below[upgrades]] = np.maximum(fraction[below[upgrades]] - fraction[upgrades], 0)
        return fraction

    def _noise(self, spread: float) -> Floats:
        normal = self._random.standard_normal(self._network.corridors)
        noise: Floats = portable.exp(spread * normal)[self._network.corridor_of_option]
        return noise

    def _fill(self, value: Floats, effort: int) -> Flags:
        if self._tidier:
            return self._tidier.fill(value * self._allowed)
        return self._knapsack.fill(value * self._allowed, self._run.budget, effort)

    def _respond(self, fraction: Floats | Flags) -> Response:
        self.work += self._riders.work
        return self._riders.respond(fraction)
