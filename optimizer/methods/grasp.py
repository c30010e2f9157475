"""The default method: a GRASP on flows, with a Lagrangian bound whose flows start it.

Turns are shared out by counted work. The clock only says how much work is left, so a run with no time limit does not
depend on the machine.
"""

from dataclasses import replace
from functools import cached_property
from math import inf
from typing import NamedTuple

from optimizer.bound.relaxation import Relaxation
from optimizer.compiled import Floats
from optimizer.methods.diving import DiveSchedule, dive
from optimizer.methods.pacing import Pacing
from optimizer.methods.parameters import DIVE, SCHEDULE
from optimizer.methods.phases import is_phase_of, values_of_phase
from optimizer.methods.sample_sizes import Sampling
from optimizer.methods.search import Search
from optimizer.plan import PROVED_GAP
from optimizer.riders import state_graph
from optimizer.run import Outcome, Progress, Run
from optimizer.sampling import sampled
from optimizer.workings import Workings, held_relaxation, relaxation_for

DEFAULT_GAP = 0.0005


class _Standing(NamedTuple):
    """The best objective and the lower bound at the end of an iteration."""

    objective: float
    lower_bound: float


def grasp(run: Run) -> Outcome:
    """The best plan found within the run's limits, and a lower bound if it asks for a proof."""
    return Grasp(run).solve()


class Grasp:
    """An iteration raises a relaxation by a round, and then searches from its flows.

    With many pairs, the relaxation of a sample comes first: it gives good flows long before that of all pairs.
    """

    def __init__(self, run: Run) -> None:
        self._run = run
        network = run.graph.network
        self.search = Search(run)

        # Routing with jumps is several times dearer, so a search without them supplies plans to start from.
        has_jumps = run.graph.jump_penalty > 0
        self._plain = state_graph(network, 0.0) if has_jumps else run.graph
        self._plain_search = Search(replace(run, graph=self._plain)) if has_jumps else None

        pairs = len(network.merged_pairs(both_directions=network.symmetric).trips)
        self._sampling = Sampling.of(pairs, network.nodes, prove=run.prove)
        self._is_sampling = self._sampling.is_worthwhile
        self._sample: Relaxation | None = None
        self._dives = DiveSchedule(self._sampling.dive_pairs)
        self._pacing = Pacing(run.limits, self._dives, self.search.pass_work)

        self._history: list[_Standing] = []
        self._bound_history: list[tuple[float, float]] = []
        self._lower_bound = 0.0
        self._bound_pace = inf

    @cached_property
    def relaxation(self) -> Relaxation:
        """That of all pairs. Only its bound holds for the instance."""
        run = self._run
        return relaxation_for(run.workings, self._plain.network, self._plain.hierarchy, run.budget, run.pool)

    @property
    def closed(self) -> bool:
        """Whether as much is proved as was asked."""
        limits = self._run.limits
        objective = self.search.best.objective
        saving = self.search.baseline - objective
        possible_saving = self.search.baseline - self._lower_bound
        if limits.share is not None and saving >= limits.share * possible_saving:
            return True

        gap = limits.gap
        if gap is None:
            gap = DEFAULT_GAP if limits.seconds is None and limits.share is None else 0.0
        return objective <= self._lower_bound * (1 + max(gap, PROVED_GAP))

    def solve(self) -> Outcome:
        """Iterate until a limit is reached."""
        run = self._run
        self._lower_bound = self.relaxation.lower_bound if run.prove else 0.0
        is_planned = self._plan_as_phase()
        if not is_planned:
            self.search.start()
        if is_planned or self._only_improves():
            if not run.min_piece:
                self.search.improve()
            return Outcome(self.search.best.built)

        iterations = 0
        while True:
            iterations += 1
            guide = self._iterate(is_last=iterations == run.limits.iterations)

            done = run.limits.done(iterations)
            bound = self._lower_bound if run.prove else None
            run.report(Progress(self.search.best.objective, bound, done, self.search.baseline))
            if self.closed or done == 1 or (done is None and self._progress_ended(guide)):
                return Outcome(self.search.best.built, bound, bound_history=tuple(self._bound_history))

    def _plan_as_phase(self) -> bool:
        """With no proof to make, build a plan from the same budget's relaxation without the earlier works, if held."""
        run = self._run
        held = held_relaxation(run.workings, run.pool)
        if run.prove or held is None or not is_phase_of(run.graph.network, held.network):
            return False

        self._construct(values_of_phase(held, run), DIVE.passes_of_phase)
        return True

    def _construct(self, value: Floats, passes: int) -> None:
        for search in filter(None, (self._plain_search, self.search)):
            search.construct(value, passes)

    def _only_improves(self) -> bool:
        """Whether a plan is at hand, and the time is too short for a relaxation to give a better one."""
        run = self._run
        is_hurried = run.limits.seconds is not None and run.limits.seconds <= SCHEDULE.most_improving_seconds
        return is_hurried and not run.prove and bool(run.start.any())

    def _iterate(self, *, is_last: bool) -> Relaxation:
        """Gives the relaxation that guided the search."""
        relaxation = self._next_relaxation()
        is_whole = relaxation is not self._sample

        work_before = relaxation.work
        has_room = self._advance(relaxation)
        while has_room and relaxation.work - work_before < SCHEDULE.least_round_work:
            has_room = self._advance(relaxation)
        spare_work = self._dive(relaxation, self._dive_steps(relaxation, is_last=is_last or not has_room))

        if is_whole and relaxation.steps >= SCHEDULE.trusted_steps:
            self._sample = None
        guide = self._sample or relaxation
        work = self._search_share(guide, is_whole=is_whole) * (relaxation.work - work_before)
        if not (has_room and self._pacing.would_crowd_out_dive(relaxation)):
            self._take_turns(guide, max(work, SCHEDULE.least_search_work) + spare_work)

        if is_whole:
            self._history.append(_Standing(self.search.best.objective, self._lower_bound))
        elif not work_before and self._run.prove and self._pacing.is_dear(relaxation):
            self._spare_time_for_proof(relaxation)
        return guide

    def _spare_time_for_proof(self, sample: Relaxation) -> None:
        """Leave out a sample that has just begun if all pairs can give the plan, and otherwise cut it short."""
        if self._pacing.has_room_for_all_pairs(sample, self._sampling.reduction):
            self._is_sampling = False
            self._sample = None
        else:
            self._sampling = self._sampling.hurried()

    def _next_relaxation(self) -> Relaxation:
        """A sample until it has had its steps, then all pairs. With no proof to make, one sample follows another."""
        run = self._run
        if self._is_sampling and self._sample and self._sample.steps >= self._sampling.steps:
            if run.prove:
                self._is_sampling = False
            else:
                self._sample = None
        if not self._is_sampling:
            return self.relaxation

        if self._sample is None:
            hierarchy = self._plain.hierarchy
            rank = hierarchy.preorder[hierarchy.rank]
            network = sampled(self._plain.network, rank, self._sampling.pairs, run.random)
            # With no proof, the workings are free to carry the sample's tolls to the next budget.
            workings = Workings() if run.prove else run.workings
            self._sample = relaxation_for(workings, network, hierarchy, run.budget, run.pool)
        return self._sample

    def _advance(self, relaxation: Relaxation) -> bool:
        """Run a round, cut short to leave time for the last dive. Gives whether there is room for another."""
        limits = self._run.limits
        if self.closed or limits.out_of_time:
            return False

        began = limits.elapsed
        work_before = relaxation.work
        if not relaxation.advance(self._pacing.room_before_last_dive(relaxation)):
            return False
        work = relaxation.work - work_before
        self._pacing.seconds_a_work = (limits.elapsed - began) / work

        if relaxation is not self._sample:
            possible_saving = max(self.search.baseline - relaxation.lower_bound, 1e-300)
            self._bound_pace = (relaxation.lower_bound - self._lower_bound) / possible_saving / work
            self._lower_bound = relaxation.lower_bound
            self._bound_history.append((limits.elapsed, self._lower_bound))
        return self._pacing.has_room_for_round(relaxation)

    def _dive_steps(self, relaxation: Relaxation, *, is_last: bool) -> int:
        """How long a dive to make now. A sample gets one, at its end."""
        if self.closed or self._run.limits.out_of_time:
            return 0
        if is_last:
            return self._dives.last_steps(relaxation)

        steps = self._dives.usual_steps(relaxation)
        if relaxation is not self._sample:
            bound_pace = self._bound_pace if self._run.prove else 0.0
            return steps if self._dives.is_due(relaxation, bound_pace, self._pacing.work_left) else 0
        if relaxation.steps < self._sampling.steps:
            return 0
        has_room = self._pacing.work_left > DIVE.least_room * self._dives.work_of(relaxation, steps)
        return steps if has_room else self._dives.last_steps(relaxation)

    def _dive(self, relaxation: Relaxation, steps: int) -> float:
        """Dive, and build a plan from it. Gives the work that the search gets to recombine one that is no better."""
        if not steps:
            return 0.0
        best_before = self.search.best
        value = dive(relaxation, steps, self._dives.pairs, self._run)
        is_sample = relaxation is self._sample
        self._construct(value, self._sampling.passes if is_sample else DIVE.passes)

        work = self._dives.work_of(relaxation, steps)
        spare_work = SCHEDULE.search_after_dive * work if self.search.best is best_before else 0.0
        self._dives.record(relaxation, work + spare_work, is_sample=is_sample)
        return spare_work

    def _search_share(self, guide: Relaxation, *, is_whole: bool) -> float:
        """The search's work for each unit of the relaxation's."""
        if guide.steps < SCHEDULE.trusted_steps:
            return SCHEDULE.early_search_share
        if not is_whole or not self._run.prove:
            return SCHEDULE.sample_search_share
        _, bound_progress = self._recent_progress()
        if bound_progress < SCHEDULE.stalled:
            return SCHEDULE.stalled_search_share
        return SCHEDULE.search_share if self._dives.has_used_all_pairs else SCHEDULE.early_search_share

    def _take_turns(self, guide: Relaxation, work: float) -> None:
        if self._plain_search:
            best_before = self._plain_search.best
            self._plain_search.take_turn(guide, work, lambda: self.closed)
            if self._plain_search.best is not best_before:
                self.search.adopt(self._plain_search.best.built)
            work *= SCHEDULE.jump_share
        self.search.take_turn(guide, work, lambda: self.closed)

    def _recent_progress(self) -> tuple[float, float]:
        """How far the plan and the bound moved in the last third of the run, as shares of the gap."""
        if len(self._history) < SCHEDULE.least_iterations // 2:
            return 1.0, 1.0
        then = self._history[len(self._history) * 2 // 3 - 1]
        now = self._history[-1]
        gap = max(now.objective - now.lower_bound, 1e-300)
        return (then.objective - now.objective) / gap, (now.lower_bound - then.lower_bound) / gap

    def _progress_ended(self, guide: Relaxation) -> bool:
        """A count of steps, not of work, so that a larger instance gets more."""
        if not self._run.prove:
            return guide.steps >= self._sampling.steps or guide.full

        iterations = len(self._history)
        if iterations >= SCHEDULE.least_iterations and sum(self._recent_progress()) < SCHEDULE.least_progress:
            return True
        return self._run.limits.share is None and iterations >= SCHEDULE.most_iterations
