"""What one budget's solve leaves for the next."""

# Users see `Workings` as a token with no members, so its content is private to this file.
# ruff: noqa: SLF001

from optimizer.bound.relaxation import Relaxation
from optimizer.compiled import ThreadPool
from optimizer.network import Network
from optimizer.routing.hierarchy import Hierarchy


class Workings:
    """Give the same one to `solve` for each budget of an instance in turn, and each bound starts from the last.

    A later phase of the last budget, solved with `prove=False`, starts from that budget's flows too.
    It holds much memory, so let go of it afterwards. What it holds of another instance is ignored.
    """

    def __init__(self) -> None:
        self._relaxation: Relaxation | None = None


def held_relaxation(workings: Workings, pool: ThreadPool) -> Relaxation | None:
    """The relaxation that the workings hold, if this pool can work on it."""
    held = workings._relaxation
    return held if held and held.suits_pool(pool) else None


def relaxation_for(
    workings: Workings, network: Network, hierarchy: Hierarchy, budget: float, pool: ThreadPool
) -> Relaxation:
    """The relaxation that the workings hold, if it is of this network; or else a new one, which they then hold."""
    if workings._relaxation and workings._relaxation.suits(network, pool):
        workings._relaxation.change_budget(budget, pool)
    else:
        # The old tolls go first, so that two sets are never held.
        workings._relaxation = None
        workings._relaxation = Relaxation(network, hierarchy, budget, pool)
    return workings._relaxation
