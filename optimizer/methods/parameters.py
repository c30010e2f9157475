"""The numbers that steer the search. They were tuned together on the benchmark's instances."""

from dataclasses import dataclass

Range = tuple[float, float]


@dataclass(frozen=True)
class SearchParameters:
    """Ranges are drawn from anew for each move."""

    # Branch-and-bound steps of a knapsack: as a rule, and for a plan within the share `near_best` of the best.
    quick_knapsack: int = 30
    thorough_knapsack: int = 5000
    near_best: float = 3e-4
    # How many good plans are kept to recombine with.
    elite_size: int = 4
    # The share of the work that goes to constructions, and the share of the other moves that recombine.
    construction_share: float = 0.4
    recombination_share: float = 0.6
    # Every so many iterations a descent starts from the bound's fractional plan.
    rounding_interval: int = 4
    # Annealing passes of a construction. Early iterations are held to this many passes each.
    construction_passes: tuple[int, int] = (20, 100)
    passes_per_iteration: int = 3
    # A descent is given up when this many times its last gain would not reach the best plan.
    patience: float = 2.0
    # A perturbation centres on a block by its value, held between these multiples of the margin.
    centre_weight: Range = (0.02, 2.0)
    # The log-normal spread of the factor on a whole neighbourhood, and of that on each of its corridors.
    neighbourhood_noise: float = 0.7
    corridor_noise: Range = (0.1, 0.8)
    # Shares of the margin added to each value, so that blocks that nobody rides get a chance.
    value_lifts: tuple[float, ...] = (0, 0.3, 0.7)
    # Annealing passes after a perturbation.
    perturbation_passes: tuple[int, ...] = (0, 1, 3, 8)
    # A neighbourhood holds the number of nodes raised to this power.
    neighbourhood_exponent: Range = (0.3, 0.95)
    # An annealing pass keeps the share passes / (passes + forgetting) of the old values, and at most `most_inertia`.
    forgetting: int = 3
    most_inertia: float = 0.88
    # The log-normal spread of the values in an annealing pass.
    annealing_noise: Range = (0.2, 0.45)
    # A block is built with odds of (value / margin) ** sharpness, which rises from first to last.
    first_sharpness: Range = (1.5, 3.5)
    last_sharpness: float = 8.0


SEARCH = SearchParameters()
