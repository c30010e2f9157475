"""The numbers that steer the bound. They were tuned together on the benchmark's instances, Oslo and Porto Alegre."""

from dataclasses import dataclass


@dataclass(frozen=True)
class BoundParameters:
    """None of them bears on whether the bound is valid."""

    # The size of step n is `first_step / (1 + n / steps_to_halve)`.
    first_step: float = 0.65
    steps_to_halve: float = 36
    # Under a new budget, steps are as long as after so many.
    steps_at_new_budget: int = 3
    # A toll on a link of the typical gain moves by the size times that gain. Others move by this power of their gain.
    gain_power: float = 0.25
    # Once steps are short, tolls on long links would creep. So that power rises to 1, halfway after this many steps.
    steps_to_raise_power: float = 150
    # Where little is built, little is ridden and tolls would creep. Past this fraction they are slowed by its root.
    slowing_fraction: float = 0.3
    # The share of a link's tolls between two treatments' offsets is taken as this power of that stretch of its gain.
    # At 1 they would lie evenly, and the steps swing where a few pairs decide.
    stretch_power: float = 0.7
    # The share of a link's use that is kept from step to step.
    memory: float = 0.6
    # Step n has the weight `averaging / n` in a toll's average.
    averaging: float = 4
    # How much dearer a way may be and still get a share of a trip, in typical gains: at first, and its fall by steps.
    first_smoothing: float = 1.9
    steps_to_halve_smoothing: float = 14
    # A step does not see the links that a pair has left, so their tolls fall at only this share of the rate.
    idle_pace: float = 0.25
    # How much dearer a route may be and still be near: this times the step's size, and `least_margin` on top.
    margin: float = 0.1
    least_margin: float = 0.018
    # Early steps are long, and soon take a route off its near links. So a round has this many steps, and this share of
    # those taken before it, up to a limit.
    first_round_steps: int = 3
    round_growth: float = 0.4
    most_round_steps: int = 20
    # The share of the fractional plan, and of the flows, that is kept from step to step for the search.
    fraction_memory: float = 0.85
    use_memory: float = 0.7


BOUND = BoundParameters()
