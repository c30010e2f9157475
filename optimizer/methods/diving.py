"""A dive: from the relaxation's fractional plan to a whole one.

Steps go on, on a copy of the tolls, while each corridor's revenue counts ever more in proportion to how much of it is
built. Corridors that share riders then merge into one, and the tolls have time to move the riders with them.
"""

import numpy as np

from optimizer.bound.relaxation import Relaxation
from optimizer.compiled import Floats
from optimizer.methods.parameters import DIVE
from optimizer.run import Run
from optimizer.sampling import thinned


def dive_work(relaxation: Relaxation, steps: int, pairs: int) -> float:
    """What a dive of so many steps costs, on at most so many pairs."""
    share = min(1, pairs / len(relaxation.merged.trips))
    return share * steps * (relaxation.step_work + relaxation.explore_work / DIVE.round_steps)


def dive(relaxation: Relaxation, steps: int, pairs: int, run: Run) -> Floats:
    """Each option's value to its riders once the plan is nearly whole. At most so many pairs take part, for memory."""
    diver = relaxation.copy(thinned(relaxation.merged.trips, pairs, run.random))
    noise = np.exp(run.random.normal(0, run.random.uniform(*DIVE.noise), len(diver.market.fraction)))
    for step in range(1, steps + 1):
        if run.limits.out_of_time:
            break
        diver.steps = min(relaxation.steps, DIVE.step_as_after)
        diver.step(noise * (diver.market.fraction + DIVE.least_fraction) ** (DIVE.last_power * step / steps))
        if step % DIVE.round_steps == 0 and step < steps:
            diver.explore()
    return diver.market.value_of_use()
