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
    construction_share: float = 0.15
    recombination_share: float = 0.6
    # A descent starts from the bound's fractional plan whenever the bound's steps have grown by this factor.
    rounding_growth: float = 1.25
    # Annealing passes of a construction. It gets no more than this many for each step of the bound so far.
    construction_passes: tuple[int, int] = (20, 100)
    passes_a_step: float = 0.5
    # A descent is given up when this many times its last gain would not reach the best plan.
    patience: float = 2.0
    # A perturbation centres on a block by its value, held between these multiples of the margin.
    centre_weight: Range = (0.02, 2.0)
    # The log-normal spread of the factor on a whole neighbourhood, and of that on each of its corridors.
    neighbourhood_noise: float = 0.7
    corridor_noise: Range = (0.1, 0.8)
    # The same for each kind of treatment, so that one can take another's place.
    treatment_noise: float = 0.25
    # The share of the moves that build or drop a new link, where there are any.
    link_share: float = 0.1
    # Shares of the margin added to each value, so that blocks that nobody rides get a chance.
    value_lifts: tuple[float, ...] = (0, 0.3, 0.7)
    # Annealing passes after a perturbation.
    perturbation_passes: tuple[int, ...] = (0, 1, 3, 8)
    # A neighbourhood holds the number of nodes raised to this power.
    neighbourhood_exponent: Range = (0.3, 0.95)
    # The moves that improve a finished plan. With a time limit they go on until so many in a row have gained less
    # than this share of the saving.
    improving_moves: int = 30
    improving_patience: int = 80
    least_improvement: float = 2e-4
    # Two of every so many are constructions of so many passes. This share of the others recombine.
    moves_a_cycle: int = 15
    improving_passes: int = 20
    improving_recombination_share: float = 0.3
    # An annealing pass keeps the share passes / (passes + forgetting) of the old values, and at most `most_inertia`.
    forgetting: int = 3
    most_inertia: float = 0.88
    # The log-normal spread of the values in an annealing pass.
    annealing_noise: Range = (0.2, 0.45)
    # A block is built with odds of (value / margin) ** sharpness, which rises from first to last.
    first_sharpness: Range = (1.5, 3.5)
    last_sharpness: float = 8.0


@dataclass(frozen=True)
class ScheduleParameters:
    """How the work is shared between the relaxations and the search. Work is in steps of a few nanoseconds."""

    # The least work of an iteration: on the relaxation, and on the search.
    least_round_work: int = 3_750_000
    least_search_work: int = 15_000_000
    # As multiples of a sample's first round: a plan from it, and the steps until a dive is of use.
    sample_plan_rounds: float = 20
    useful_rounds: float = 3
    # A sample that would take more than this share of the time is cut short. It is left out if the relaxation of all
    # pairs is of use within the second share.
    most_sample_time: float = 0.25
    most_whole_time: float = 0.7
    # A relaxation's flows are worth searching from after this many steps.
    trusted_steps: int = 40
    # The search's work for each unit of a relaxation's: before that, with a sample, as a rule, and once it has stalled.
    early_search_share: float = 0.03
    sample_search_share: float = 0.3
    search_share: float = 0.15
    stalled_search_share: float = 3.0
    # The search's work for each unit of that of a dive that found no better plan.
    search_after_dive: float = 1.5
    # With no proof to make and no more seconds than this, a starting plan is only improved.
    most_improving_seconds: float = 3
    # With a jump penalty, the search with it gets this many times the work of the one without.
    jump_share: float = 3.0
    # The bound has stalled, and the run has, when its last third took less than these shares off the gap.
    stalled: float = 0.02
    least_progress: float = 0.04
    # A run with no limit of its own makes this many iterations on all pairs.
    least_iterations: int = 20
    most_iterations: int = 60


@dataclass(frozen=True)
class SampleParameters:
    """When and how a sample of the pairs stands for them all."""

    # A sample has this many pairs; in a large network, this many for each node.
    pairs: int = 3000
    pairs_a_node: float = 0.06
    # It is relaxed for so many steps, if all pairs are more than this many times as many.
    steps: int = 60
    least_reduction: float = 4
    # Annealing passes that follow its dive. Its flows need many, to settle for the pairs that it lacks.
    passes: int = 80
    # A dive then takes the larger of these numbers of pairs along.
    dive_share_of_sample: float = 1.5
    dive_share_of_all: float = 0.15


@dataclass(frozen=True)
class DiveParameters:
    """How a fractional plan is made whole."""

    # A dive takes this share of the steps that its relaxation has taken, within these limits.
    length: float = 0.6
    steps: tuple[int, int] = (40, 200)
    # The same for the dive that ends a run. The time kept for it and for its plan is this many times what they need.
    last_length: float = 0.45
    last_steps: tuple[int, int] = (12, 200)
    room_for_last: float = 1.15
    # A shorter dive is much worse, so the last one is shorter only if its relaxation has had fewer steps.
    useful_steps: int = 44
    # A part of the pairs has its revenue corrected by at most this factor. Revenue under this share of that on the
    # corridor at that quantile is hardly corrected.
    most_correction: float = 3
    negligible_revenue: float = 0.05
    high_quantile: float = 0.9
    # No dive takes more than this share of the time that is left.
    share_of_time_left: float = 0.85
    # That dive needs so many steps before it, and this many times as many as the dive before it had.
    least_steps_before: int = 7
    least_growth: float = 1.5
    # The steps of a sample count as this share of their number.
    worth_of_sample_steps: float = 0.5
    # Any other dive needs so many steps before it, and time left for so many dives.
    first_due_steps: int = 60
    least_room: float = 5
    # The shares of the saving that the first dive and a later one are expected to add to the plan.
    first_worth: float = 0.06
    later_worth: float = 0.004
    # The most work of dives for each unit of that of the relaxation of all pairs.
    work_share: float = 1.0
    # Its steps are as long as the relaxation's after this many.
    step_as_after: int = 120
    # Near links are renewed after every so many steps, if at least so many are left.
    round_steps: int = 50
    least_round_steps: int = 20
    # Revenue counts (fraction + least_fraction) ** power times, and the power rises to `last_power`.
    least_fraction: float = 0.1
    last_power: float = 0.55
    # The log-normal spread of a factor on each corridor's revenue, which makes dives differ.
    noise: Range = (0.0, 0.1)
    # Annealing passes on all pairs that follow it.
    passes: int = 20
    # A later phase's dive counts the revenue of the earlier works so many times, and is followed by so many passes.
    favour_of_earlier_works: float = 100
    passes_of_phase: int = 40


SEARCH = SearchParameters()
SCHEDULE = ScheduleParameters()
SAMPLES = SampleParameters()
# With no proof to make, no relaxation of all pairs follows. So samples are larger, but get less work for each pair.
QUICK_SAMPLES = SampleParameters(
    pairs=4000, steps=26, passes=20, least_reduction=1.25, dive_share_of_sample=0.4, dive_share_of_all=0
)
DIVE = DiveParameters()
