"""The default method: a GRASP on flows, with a Lagrangian bound whose flows start it.

Turns are shared out by counted work and never by the clock, so a run does not depend on the machine.
"""

from dataclasses import replace
from functools import cached_property
from math import inf

from optimizer.bound.relaxation import Relaxation
from optimizer.methods.diving import dive, dive_work
from optimizer.methods.parameters import DIVE, SCHEDULE
from optimizer.methods.search import Search
from optimizer.plan import PROVED_GAP
from optimizer.riders import state_graph
from optimizer.run import Outcome, Progress, Run
from optimizer.sampling import sampled

DEFAULT_GAP = 0.0005


def grasp(run: Run) -> Outcome:
    """The best plan found within the run's limits, and a lower bound if it asks for a proof."""
    return Grasp(run).solve()


class Grasp:
    """An iteration raises a relaxation by a round, and then searches from its flows.

    With many pairs, the relaxations of a few samples come first: they give good flows long before that of all pairs.
    """

    def __init__(self, run: Run) -> None:
        self._run, network = run, run.graph.network
        self._plain = state_graph(network, 0.0) if run.graph.jump_penalty else run.graph
        self.search = Search(run)
        # Routing with jumps is several times dearer, so a search without them supplies plans to start from.
        self._plain_search = Search(replace(run, graph=self._plain)) if run.graph.jump_penalty else None
        pairs = len(network.merged_pairs(both_directions=network.symmetric).trips)
        wanted = SCHEDULE.sample_pairs if run.prove else SCHEDULE.quick_sample_pairs
        self._sample_pairs = max(wanted, int(SCHEDULE.sample_pairs_a_node * network.nodes))
        self._samples_left = SCHEDULE.samples if pairs > SCHEDULE.least_reduction * self._sample_pairs else 0
        self._sample: Relaxation | None = None
        self._dive_work = 0.0
        self._history: list[tuple[float, float]] = []
        self._iterations, self._lower_bound, self._seconds_a_work = 0, 0.0, 0.0

    @cached_property
    def relaxation(self) -> Relaxation:
        """That of all pairs. Only its bound holds for the instance."""
        return self._run.workings._relaxation(self._plain, self._run.budget, self._run.pool)  # noqa: SLF001

    @property
    def closed(self) -> bool:
        """Whether as much is proved as was asked."""
        limits, objective, baseline = self._run.limits, self.search.best.objective, self.search.baseline
        if limits.share is not None and baseline - objective >= limits.share * (baseline - self._lower_bound):
            return True
        unset = limits.seconds is None and limits.share is None
        target = limits.gap if limits.gap is not None else DEFAULT_GAP if unset else 0.0
        return objective <= self._lower_bound * (1 + max(target, PROVED_GAP))

    def solve(self) -> Outcome:
        """Iterate until a limit is reached."""
        run = self._run
        self._lower_bound = self.relaxation.lower_bound if run.prove else 0.0
        self.search.start()
        while True:
            guide = self._iterate()
            self._iterations += 1
            done, bound = run.limits.done(self._iterations), self._lower_bound if run.prove else None
            run.report(Progress(self.search.best.objective, bound, done, self.search.baseline))
            if self.closed or done == 1 or (done is None and self._progress_ended(guide)):
                return Outcome(self.search.best.built, bound)

    def _iterate(self) -> Relaxation:
        """Gives the relaxation that guided the search."""
        relaxation = self._next_relaxation()
        work_before, is_whole = relaxation.work, relaxation is not self._sample
        while relaxation.work - work_before < SCHEDULE.least_iteration_work / 4 and self._advance(relaxation):
            pass
        spare_work = self._dive_if_due(relaxation)
        if is_whole and relaxation.steps >= SCHEDULE.trusted_steps:
            self._sample = None
        guide = self._sample or relaxation
        if guide.steps < SCHEDULE.trusted_steps:
            share = SCHEDULE.early_search_share
        elif not is_whole or not self._run.prove:
            share = SCHEDULE.sample_search_share
        else:
            share = (
                SCHEDULE.stalled_search_share
                if self._recent_progress()[1] < SCHEDULE.stalled
                else SCHEDULE.search_share
            )
        work = max(share * (relaxation.work - work_before), SCHEDULE.least_iteration_work) + spare_work
        if self._plain_search:
            known = self._plain_search.best
            self._plain_search.take_turn(guide, work, lambda: self.closed)
            if self._plain_search.best is not known:
                self.search.adopt(self._plain_search.best.built)
        self.search.take_turn(guide, work * (SCHEDULE.jump_share if self._plain_search else 1), lambda: self.closed)
        if is_whole:
            self._history.append((self.search.best.objective, self._lower_bound))
        return guide

    def _dive_if_due(self, relaxation: Relaxation) -> float:
        """A sample gets one dive, at its end. All pairs get one whenever their share of the work allows it.

        One that finds no better plan passes some of that share to the search, which recombines its plan. Gives that.
        """
        least, most = DIVE.steps
        pairs = int(SCHEDULE.least_reduction * self._sample_pairs)
        steps = max(least, min(most, int(DIVE.length * relaxation.steps)))
        if relaxation is self._sample:
            is_due = relaxation.steps >= SCHEDULE.sample_steps
        else:
            affordable = self._dive_work + dive_work(relaxation, steps, pairs) <= SCHEDULE.dive_share * relaxation.work
            is_due = relaxation.steps >= SCHEDULE.first_dive_steps and (affordable or not self._dive_work)
        if not self._dive_work and relaxation.steps >= SCHEDULE.least_dive_steps:
            is_due |= self._work_left() < SCHEDULE.last_chance * dive_work(relaxation, least, pairs)
        # A dive that is cut off is of little use, so one near the end of the time is made shorter.
        steps = int(min(steps, self._work_left() / dive_work(relaxation, 2, pairs)))
        if not is_due or self.closed or steps < least / 2:
            return 0.0
        work, best = dive_work(relaxation, steps, pairs), self.search.best
        value = dive(relaxation, steps, pairs, self._run)
        for search in filter(None, (self._plain_search, self.search)):
            search.construct(value, DIVE.passes)
        spare_work = SCHEDULE.search_after_dive * work if self.search.best is best else 0.0
        self._dive_work += work + spare_work
        return spare_work

    def _work_left(self) -> float:
        """How much work the time limit leaves room for."""
        limits = self._run.limits
        return (
            inf
            if limits.seconds is None or not self._seconds_a_work
            else (limits.seconds - limits.elapsed) / self._seconds_a_work
        )

    def _next_relaxation(self) -> Relaxation:
        run = self._run
        if self._samples_left and (self._sample is None or self._sample.steps >= SCHEDULE.sample_steps):
            # With no proof to make, one sample follows another to the end.
            self._samples_left -= run.prove and self._sample is not None
            if self._samples_left:
                network = sampled(
                    self._plain.network,
                    self._plain.hierarchy.preorder[self._plain.hierarchy.rank],
                    self._sample_pairs,
                    run.random,
                )
                self._sample = Relaxation(network, self._plain.hierarchy, run.budget, run.pool)
        return self._sample if self._sample and self._samples_left else self.relaxation

    def _advance(self, relaxation: Relaxation) -> bool:
        """Run a round, unless it is of no use. It is cut short rather than overrun the time."""
        limits, work_before = self._run.limits, relaxation.work
        began = limits.elapsed
        if self.closed or limits.out_of_time or not relaxation.advance(self._work_left()):
            return False
        self._seconds_a_work = (limits.elapsed - began) / (relaxation.work - work_before)
        if relaxation is not self._sample:
            self._lower_bound = relaxation.lower_bound
        return True

    def _recent_progress(self) -> tuple[float, float]:
        """How far the plan and the bound moved in the last third of the run, as shares of the gap."""
        if len(self._history) < SCHEDULE.least_iterations // 2:
            return 1.0, 1.0
        (old_plan, old_bound), (plan, bound) = self._history[len(self._history) * 2 // 3 - 1], self._history[-1]
        gap = max(plan - bound, 1e-300)
        return (old_plan - plan) / gap, (bound - old_bound) / gap

    def _progress_ended(self, guide: Relaxation) -> bool:
        """A count of steps, not of work, so that a larger instance gets more."""
        if not self._run.prove:
            return guide.steps >= SCHEDULE.sample_steps or guide.full
        stalled = (
            len(self._history) >= SCHEDULE.least_iterations and sum(self._recent_progress()) < SCHEDULE.least_progress
        )
        return stalled or (self._run.limits.share is None and len(self._history) >= SCHEDULE.most_iterations)
