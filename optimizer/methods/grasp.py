"""The default method: a GRASP on flows, with a Lagrangian bound whose flows start it.

Turns are shared out by counted work and never by the clock, so a run does not depend on the machine.
"""

from dataclasses import replace

from optimizer.bound.relaxation import Relaxation
from optimizer.methods.search import Search
from optimizer.plan import PROVED_GAP
from optimizer.riders import state_graph
from optimizer.run import Outcome, Progress, Run

DEFAULT_GAP = 0.0005
# Work is counted in steps of a few nanoseconds each.
LEAST_ITERATION_WORK = 15_000_000
MOST_UNTIMED_WORK = 60_000_000_000
# Progress has ended when the last third of a run took less than this share off the gap.
LEAST_PROGRESS = 0.04
LEAST_ITERATIONS = 24
BOUND_STALLED = 0.02
# The search's work for each unit of the bound's.
SEARCH_SHARE, SEARCH_SHARE_ONCE_STALLED = 0.6, 3.0


def grasp(run: Run) -> Outcome:
    """The best plan found within the run's limits, and a lower bound."""
    return Grasp(run).solve()


class Grasp:
    """An iteration raises the bound, and then searches for about as long."""

    def __init__(self, run: Run) -> None:
        self._run, network = run, run.graph.network
        plain = state_graph(network, 0.0) if run.graph.jump_penalty else run.graph
        self.search, self.relaxation = Search(run), Relaxation(network, plain.hierarchy, run.budget, run.pool)
        # Routing with jumps is several times dearer, so a search without them supplies plans to start from.
        self._plain_search = Search(replace(run, graph=plain)) if run.graph.jump_penalty else None
        self._history: list[tuple[float, float]] = []
        self._last_round_seconds = 0.0

    @property
    def closed(self) -> bool:
        """Whether the gap is as small as was asked."""
        limits = self._run.limits
        target = limits.gap if limits.gap is not None else DEFAULT_GAP if limits.seconds is None else 0.0
        return self.search.best.objective <= self.relaxation.lower_bound * (1 + max(target, PROVED_GAP))

    def solve(self) -> Outcome:
        """Iterate until a limit is reached."""
        self.search.descend(self.search.best.value)
        while True:
            self._iterate()
            standing = self.search.best.objective, self.relaxation.lower_bound
            self._history.append(standing)
            done = self._run.limits.done(len(self._history))
            self._run.report(Progress(*standing, done))
            if self.closed or done == 1 or (done is None and self._progress_ended()):
                return Outcome(self.search.best.built, self.relaxation.lower_bound)

    def _iterate(self) -> None:
        relaxation, iteration, work_before = self.relaxation, len(self._history), self.relaxation.work
        while relaxation.work - work_before < LEAST_ITERATION_WORK / 4 and self._raise_bound():
            pass
        share = SEARCH_SHARE_ONCE_STALLED if self._recent_progress()[1] < BOUND_STALLED else SEARCH_SHARE
        work = max(share * (relaxation.work - work_before), LEAST_ITERATION_WORK)
        if self._plain_search:
            known = self._plain_search.best
            self._plain_search.take_turn(relaxation, iteration, work, lambda: self.closed)
            if self._plain_search.best is not known:
                self.search.adopt(self._plain_search.best.built)
        self.search.take_turn(relaxation, iteration, work, lambda: self.closed)

    def _raise_bound(self) -> bool:
        """Run a round, unless it is of no use or would overrun the time."""
        limits = self._run.limits
        began = limits.elapsed
        late = limits.seconds is not None and began + self._last_round_seconds > limits.seconds
        if late or self.closed or self.relaxation.full:
            return False
        self.relaxation.advance()
        self._last_round_seconds = limits.elapsed - began
        return True

    def _recent_progress(self) -> tuple[float, float]:
        """How far the plan and the bound moved in the last third of the run, as shares of the gap."""
        if len(self._history) < LEAST_ITERATIONS // 2:
            return 1.0, 1.0
        (old_plan, old_bound), (plan, bound) = self._history[len(self._history) * 2 // 3 - 1], self._history[-1]
        gap = max(plan - bound, 1e-300)
        return (old_plan - plan) / gap, (bound - old_bound) / gap

    def _progress_ended(self) -> bool:
        stalled = len(self._history) >= LEAST_ITERATIONS and sum(self._recent_progress()) < LEAST_PROGRESS
        return stalled or self.search.work + self.relaxation.work > MOST_UNTIMED_WORK
