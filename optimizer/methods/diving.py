"""A dive: from the relaxation's fractional plan to a whole one.

Steps go on, on a copy of the tolls, while each corridor's revenue counts ever more in proportion to how much of it is
built. Corridors that share riders then merge into one, and the tolls have time to move the riders with them.
"""

from math import inf

import numpy as np

from optimizer import portable
from optimizer.bound.relaxation import Relaxation
from optimizer.compiled import Floats, ThreadPool
from optimizer.methods.parameters import DIVE
from optimizer.run import Run
from optimizer.sampling import thinned


def dive(relaxation: Relaxation, steps: int, pairs: int, run: Run, favour: Floats | float = 1.0) -> Floats:
    """Each option's value to its riders once the plan is nearly whole.

    At most so many pairs take part, and each corridor's revenue counts `favour` times.
    """
    diver = relaxation.copy(thinned(relaxation.merged.trips, pairs, run.random), run.pool)
    spread = run.random.uniform(*DIVE.noise)
    noise = portable.exp(run.random.normal(0, spread, len(diver.market.fraction)))
    weight = favour * noise
    if pairs < len(relaxation.merged.trips):
        weight = weight * _correction(relaxation, diver, run.pool)

    began = run.limits.elapsed
    seconds = inf if run.limits.seconds is None else DIVE.share_of_time_left * (run.limits.seconds - began)
    for step in range(1, steps + 1):
        taken = run.limits.elapsed - began
        if taken >= seconds:
            break
        # A dive that is cut off is of little use, so one that falls behind the clock hurries.
        power = DIVE.last_power * max(step / steps, taken / seconds)
        diver.steps = min(relaxation.steps, DIVE.step_as_after)
        diver.step(bias=weight * portable.power(diver.market.fraction + DIVE.least_fraction, power))
        if step % DIVE.round_steps == 0 and step <= steps - DIVE.least_round_steps:
            diver.explore()
    return diver.market.value_of_use()


def _correction(whole: Relaxation, part: Relaxation, pool: ThreadPool) -> Floats:
    """The factor on each corridor's revenue from a part of the pairs that makes it that from all of them.

    Rival corridors start level. Without this, the luck of the draw would decide between them.
    """
    revenue = whole.corridor_revenue(pool)
    negligible = max(DIVE.negligible_revenue * float(np.quantile(revenue, DIVE.high_quantile)), 1e-300)
    ratio = (revenue + negligible) / (part.corridor_revenue(pool) + negligible)
    return np.clip(ratio, 1 / DIVE.most_correction, DIVE.most_correction)


class DiveSchedule:
    """Says when to dive, and for how many steps. A dive takes at most `pairs` pairs along.

    The better the tolls, the better the plan. So a run with a time limit keeps room for a last dive, and makes no other
    while the bound closes the gap faster than a dive would.
    """

    def __init__(self, pairs: int) -> None:
        self.pairs = pairs
        self.work = 0.0
        self.has_used_all_pairs = False
        self._steps_at_last_dive = 0.0

    def work_of(self, relaxation: Relaxation, steps: int) -> float:
        """What a dive of so many steps costs."""
        share = min(1, self.pairs / len(relaxation.merged.trips))
        explorations = max(0, steps - DIVE.least_round_steps) // DIVE.round_steps
        return share * (steps * relaxation.step_work + explorations * relaxation.explore_work)

    def usual_steps(self, relaxation: Relaxation) -> int:
        """The length of a dive that has time enough."""
        least, most = DIVE.steps
        return max(least, min(most, int(DIVE.length * relaxation.steps)))

    def last_steps(self, relaxation: Relaxation, steps_to_come: int = 0) -> int:
        """The length of the dive that ends a run, or 0 if the tolls are little better than those of the one before."""
        if relaxation.steps < max(DIVE.least_steps_before, DIVE.least_growth * self._steps_at_last_dive):
            return 0
        least, most = DIVE.last_steps
        steps = relaxation.steps + steps_to_come
        length = max(int(DIVE.last_length * steps), min(steps, DIVE.useful_steps))
        return max(least, min(most, length))

    def is_due(self, relaxation: Relaxation, bound_pace: float, work_left: float) -> bool:
        """Whether to dive before the end. `bound_pace` is the share of the saving that a unit of work now proves."""
        work = self.work_of(relaxation, self.usual_steps(relaxation))
        if relaxation.steps < DIVE.first_due_steps or work_left < DIVE.least_room * work:
            return False
        if not self.work:
            return bound_pace * work <= DIVE.first_worth
        return bound_pace * work <= DIVE.later_worth and self.work + work <= DIVE.work_share * relaxation.work

    def record(self, relaxation: Relaxation, work: float, *, is_sample: bool = False) -> None:
        """Count a dive that has been made."""
        self.work += work
        self.has_used_all_pairs |= not is_sample
        self._steps_at_last_dive = relaxation.steps * (DIVE.worth_of_sample_steps if is_sample else 1)
