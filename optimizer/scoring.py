"""The objective of many plans for one instance, far quicker than `evaluate` gives it."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from numpy.typing import ArrayLike

from optimizer.choices import best_treatments
from optimizer.compiled import ThreadPool
from optimizer.instance import Instance
from optimizer.options import NOTHING
from optimizer.riders import Riders, state_graph
from optimizer.solving import checked_network


class Scorer:
    """Scores exactly what it is given, with nothing committed."""

    def __init__(self, riders: Riders) -> None:
        self._riders = riders
        self._best = best_treatments(riders.network.instance)

    def __call__(
        self, is_built: ArrayLike, treatment: ArrayLike | None = None, crossings: ArrayLike | None = None
    ) -> float:
        """The objective of a plan, whose arrays are as in `Plan`. Without `treatment`, each arc gets its best."""
        kinds = self._best if treatment is None else np.asarray(treatment, np.int64)
        built = np.where(np.asarray(is_built, np.bool_), kinds, NOTHING)
        flags = None if crossings is None else np.asarray(crossings, np.bool_)
        return self._riders.respond(self._riders.network.options.chosen(built, flags)).objective


@contextmanager
def scoring(instance: Instance, *, jump_penalty: float = 0.0) -> Iterator[Scorer]:
    """Gives a function from a flag for each arc, as in `Plan.is_built`, to the objective.

    That function also takes a plan's `treatment` and `crossings`.
    """
    network = checked_network(instance.uncommitted(), jump_penalty)
    with ThreadPool() as pool:
        yield Scorer(Riders(state_graph(network, float(jump_penalty)), pool))
