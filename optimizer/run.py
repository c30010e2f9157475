"""What every method is given and what it gives back."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from optimizer.compiled import Flags, ThreadPool
from optimizer.riders import StateGraph
from optimizer.workings import Workings


class Progress(NamedTuple):
    """How a run stands.

    Attributes:
        objective: The cost of riding under the best plan so far, in trips times the instance's unit of cost.
        lower_bound: The least that any plan could cost, in the same unit, or None if no proof is asked for.
        done: The share of the run's time or iterations that is used, or None if neither is set.
        baseline: The cost of riding with nothing built.

    """

    objective: float
    lower_bound: float | None
    done: float | None
    baseline: float | None = None

    @property
    def share_of_best_saving(self) -> float | None:
        """The share of the best possible saving that is proved so far."""
        if self.baseline is None or self.lower_bound is None:
            return None
        possible = self.baseline - self.lower_bound
        return min(1.0, max(0.0, (self.baseline - self.objective) / possible)) if possible > 0 else 1.0


def ignore_progress(_progress: Progress) -> None:
    """The report of a run that nobody watches."""


class Outcome(NamedTuple):
    """The options that a method chose. `bound_history` has the seconds and the lower bound after each round."""

    built: Flags
    lower_bound: float | None = None
    thesis_objective: float | None = None
    bound_history: tuple[tuple[float, float], ...] = ()


@dataclass(frozen=True)
class Limits:
    """A run ends at the first of these that is set and reached."""

    seconds: float | None = None
    iterations: int | None = None
    gap: float | None = None
    share: float | None = None
    began: float = field(default_factory=time.perf_counter)

    @property
    def elapsed(self) -> float:
        """Seconds since the run began."""
        return time.perf_counter() - self.began

    @property
    def out_of_time(self) -> bool:
        """Whether the seconds are used up."""
        return self.seconds is not None and self.elapsed >= self.seconds

    def done(self, iterations: int) -> float | None:
        """The share of the run that is over after so many iterations, where that can be known."""
        shares = []
        for used, allowed in ((self.elapsed, self.seconds), (iterations, self.iterations)):
            if allowed is not None:
                shares.append(used / allowed if used < allowed else 1.0)
        return max(shares, default=None)


@dataclass(frozen=True)
class Run:
    """One method at work on one budget. `start` is a plan that the result must at least equal.

    `budget` is what the committed works leave, and `new_links` are the blocks that do not exist yet. With a
    `min_piece`, the method's plan is tidied afterwards.
    """

    graph: StateGraph
    budget: float
    limits: Limits
    random: np.random.Generator
    pool: ThreadPool
    start: Flags
    yen_routes: int = 1
    report: Callable[[Progress], None] = ignore_progress
    prove: bool = True
    new_links: tuple[int, ...] = ()
    workings: Workings = field(default_factory=Workings)
    min_piece: float = 0.0
