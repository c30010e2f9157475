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
    """How a run stands. `done` is the share of its time or iterations used, where either is set."""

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


class Outcome(NamedTuple):
    """The options that a method chose."""

    built: Flags
    lower_bound: float | None = None
    thesis_objective: float | None = None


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
        used = ((self.elapsed, self.seconds), (iterations, self.iterations))
        return max(
            (min(1.0, part / whole) if whole else 1.0 for part, whole in used if whole is not None), default=None
        )


@dataclass(frozen=True)
class Run:
    """One method at work on one budget. `start` is a plan that the result must at least equal.

    `budget` is what the committed works leave, and `new_links` are the blocks that do not exist yet.
    """

    graph: StateGraph
    budget: float
    limits: Limits
    random: np.random.Generator
    pool: ThreadPool
    start: Flags
    yen_routes: int
    report: Callable[[Progress], None]
    prove: bool = True
    new_links: tuple[int, ...] = ()
    workings: Workings = field(default_factory=Workings)
