"""What one budget's solve leaves for the next."""

from optimizer.bound.relaxation import Relaxation
from optimizer.compiled import ThreadPool
from optimizer.riders import StateGraph


class Workings:
    """Give the same one to `solve` for each budget of an instance in turn, and each bound starts from the last.

    It holds much memory, so let go of it afterwards. What it holds of another instance is ignored.
    """

    def __init__(self) -> None:
        self._last: Relaxation | None = None

    def _relaxation(self, graph: StateGraph, budget: float, pool: ThreadPool) -> Relaxation:
        if self._last and self._last.suits(graph.network, pool):
            self._last.change_budget(budget, pool)
        else:
            # The old tolls go first, so that two sets are never held.
            self._last = None
            self._last = Relaxation(graph.network, graph.hierarchy, budget, pool)
        return self._last
