"""A plan and the figures that describe it."""

from collections.abc import Hashable
from dataclasses import dataclass, field

import numpy as np

from optimizer.compiled import Flags, Floats, Ints

# A gap this small is rounding: the plan is optimal.
PROVED_GAP = 1e-7


@dataclass(frozen=True, eq=False)
class Plan:
    """The arcs to build, and what follows from riders taking their cheapest routes.

    The arrays have one entry for each arc of the instance. `saving` shares each pair's saving among the new cycleways
    on its route, and `jump_trips` counts the trips that leave a cycleway on entering the arc. `treatment` is the column
    of `cost_on` that is built, or -1.

    `crossings` says which of the instance's are built, beside their trips and their share of the saving. `pair_cost`
    and `pair_length` describe each pair's route.
    """

    objective: float
    baseline: float
    budget: float | None
    built: tuple[Hashable, ...] = field(repr=False)
    built_length: float
    share_on_cycleway: float
    share_on_cycleway_by_arcs: float
    jumps: int
    jump_penalty: float
    is_built: Flags = field(repr=False)
    flow: Floats = field(repr=False)
    saving: Floats = field(repr=False)
    jump_trips: Floats = field(repr=False)
    lower_bound: float | None = None
    thesis_objective: float | None = None
    seconds: float = 0.0
    trips_helped: float = 0.0
    untidy_objective: float | None = None
    treatment: Ints = field(default_factory=lambda: np.zeros(0, np.int64), repr=False)
    crossings: Flags = field(default_factory=lambda: np.zeros(0, np.bool_), repr=False)
    crossing_trips: Floats = field(default_factory=lambda: np.zeros(0), repr=False)
    crossing_saving: Floats = field(default_factory=lambda: np.zeros(0), repr=False)
    pair_cost: Floats = field(default_factory=lambda: np.zeros(0), repr=False)
    pair_length: Floats = field(default_factory=lambda: np.zeros(0), repr=False)

    def __post_init__(self) -> None:
        if self.lower_bound is not None and self.lower_bound > self.objective:
            if self.lower_bound > self.objective * (1 + PROVED_GAP):
                raise ArithmeticError(
                    f"The bound {self.lower_bound!r} lies above a plan that costs {self.objective!r}, so it is false. "
                    "This is a fault of the program; please report it."
                )
            # What is left is the rounding of two different sums.
            object.__setattr__(self, "lower_bound", self.objective)

    @property
    def cost_saved(self) -> float:
        """The share of the cost of riding that the plan saves."""
        return 1 - self.objective / self.baseline if self.baseline else 0.0

    @property
    def gap(self) -> float | None:
        """How far above the optimum the objective can be at most, as a fraction."""
        if self.lower_bound is None or self.objective <= self.lower_bound:
            return None if self.lower_bound is None else 0.0
        return self.objective / self.lower_bound - 1 if self.lower_bound > 0 else None

    @property
    def proved_optimal(self) -> bool:
        """Whether the bound shows that no plan is better."""
        return self.gap is not None and self.gap <= PROVED_GAP

    @property
    def share_of_best_saving(self) -> float | None:
        """The plan saves at least this share of what the best plan on its budget would."""
        if self.lower_bound is None:
            return None
        possible = self.baseline - self.lower_bound
        return 1.0 if self.proved_optimal or possible <= 0 else max(0.0, (self.baseline - self.objective) / possible)
