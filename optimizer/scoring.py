"""The objective of many plans for one instance, far quicker than `evaluate` gives it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np
from numpy.typing import ArrayLike

from optimizer.compiled import ThreadPool
from optimizer.instance import Instance
from optimizer.riders import Riders, state_graph
from optimizer.solving import checked_network


@contextmanager
def scoring(instance: Instance, *, jump_penalty: float = 0.0) -> Iterator[Callable[[ArrayLike], float]]:
    """Gives a function from a flag for each arc, as in `Plan.is_built`, to the objective."""
    with ThreadPool() as pool:
        riders = Riders(state_graph(checked_network(instance), float(jump_penalty)), pool)
        yield lambda is_built: riders.respond(np.bincount(instance.block, np.asarray(is_built, np.bool_)) > 0).objective
