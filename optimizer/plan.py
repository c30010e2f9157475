"""A plan and the figures that describe it."""

from collections.abc import Hashable
from dataclasses import dataclass, field

import numpy as np

from optimizer.compiled import Flags, Floats, Ints
from translation import _

# A gap this small is rounding: the plan is optimal.
PROVED_GAP = 1e-7
# On real cities the bound's distance from its limit falls with about this power of the time.
CONVERGENCE_POWER = 0.7


@dataclass(frozen=True, eq=False)
class Plan:
    """The arcs to build, and what follows from riders taking their cheapest routes.

    Costs are in trips times the instance's unit of cost, and lengths in its unit of length.

    Attributes:
        objective: The cost of riding under the plan.
        baseline: The cost of riding with nothing built.
        budget: The budget that the plan was made for, in the unit of the prices.
        built: The ids of the arcs to build.
        built_length: The length of the blocks to build.
        share_on_cycleway: The share of the distance ridden that is on cycleways.
        share_on_cycleway_by_arcs: The same, counting arcs and not their lengths.
        jumps: How many times a pair's route leaves a cycleway before its end.
        jump_penalty: What each of those adds to the cost of a trip.
        is_built: For each arc, whether it is built.
        flow: For each arc, the trips that ride it.
        saving: For each arc, its part of the saving of the pairs that ride it.
        jump_trips: For each arc, the trips that leave a cycleway on entering it.
        lower_bound: The least that any plan on the budget could cost, or None if nothing is proved.
        thesis_objective: The score of the method `classic` by its own measure.
        seconds: How long the run took.
        trips_helped: The trips that the plan makes cheaper.
        untidy_objective: With `min_piece`, the objective of the best plan found that may have isolated short sections.
        treatment: For each arc, the column of `cost_on` that is built, or -1.
        crossings: For each of the instance's crossings, whether it is built.
        crossing_trips: For each crossing, the trips that pass it.
        crossing_saving: For each crossing, its part of the saving.
        pair_cost: For each pair, the cost of one trip.
        pair_length: For each pair, the length of its route.
        bound_history: The seconds and the lower bound after each round of the method `grasp`.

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
    bound_history: tuple[tuple[float, float], ...] = field(default=(), repr=False)

    def __post_init__(self) -> None:
        if self.lower_bound is not None and self.lower_bound > self.objective:
            if self.lower_bound > self.objective * (1 + PROVED_GAP):
                message = _(
                    "The bound {bound} lies above a plan that costs {objective}, so it is false. "
                    "This is a fault of the program; please report it."
                )
                raise ArithmeticError(message.format(bound=self.lower_bound, objective=self.objective))
            # What is left is the rounding of two different sums.
            object.__setattr__(self, "lower_bound", self.objective)

    @property
    def cost_saved(self) -> float:
        """The share of the cost of riding that the plan saves."""
        return 1 - self.objective / self.baseline if self.baseline else 0.0

    @property
    def gap(self) -> float | None:
        """How far above the optimum the objective can be at most, as a fraction."""
        if self.lower_bound is None:
            return None
        if self.objective <= self.lower_bound:
            return 0.0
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

    def seconds_to_prove(self, share: float) -> float | None:
        """About how long a run would have to be to prove so much, judging by how the bound rose in this one.

        Args:
            share: The share of the best possible saving, from 0 to 1.

        Returns:
            The seconds. None if the bound is not heading that far, or if the run was too short to tell.

        """
        if (self.share_of_best_saving or 0) >= share:
            return self.seconds
        if not self.bound_history:
            return None
        last_seconds, last_bound = self.bound_history[-1]
        first_half = [moment for moment in self.bound_history if 0 < moment[0] <= last_seconds / 2]
        if not first_half:
            return None

        # Through two moments: bound = limit - distance * (last_seconds / seconds) ** power.
        earlier_seconds, earlier_bound = first_half[-1]
        distance = (last_bound - earlier_bound) / ((last_seconds / earlier_seconds) ** CONVERGENCE_POWER - 1)
        wanted_bound = self.baseline - (self.baseline - self.objective) / share
        spare = last_bound + distance - wanted_bound
        if spare <= 0:
            return None
        return float(self.seconds * (distance / spare) ** (1 / CONVERGENCE_POWER))
