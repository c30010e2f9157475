"""The objective of many plans for one instance, far quicker than `evaluate` gives it."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from optimizer.choices import best_treatments
from optimizer.compiled import Flags, Floats, Ints, ThreadPool
from optimizer.instance import Instance
from optimizer.options import NOTHING
from optimizer.riders import Riders, StateGraph, state_graph
from optimizer.routing.rerouter import Rerouter
from optimizer.solving import checked_network


class _Settled(NamedTuple):
    """The parts that were built at the last call, and the arcs' costs with them."""

    built: Flags
    arc_cost: Floats


class PartScorer:
    """What single parts of one plan, such as its projects, save beside the other parts that are built."""

    def __init__(self, graph: StateGraph, pool: ThreadPool, options: Ints, part_of_option: Ints) -> None:
        self._graph = graph
        self._options = options
        self._part_of_option = part_of_option
        self._settled: _Settled | None = None

        network = graph.network
        symmetric = network.symmetric and not graph.jump_penalty
        self._rerouter = Rerouter(graph.hierarchy, graph.pairs_between_states(network.pairs), pool, symmetric=symmetric)

    def saving(self, built: ArrayLike, part: int) -> Floats:
        """How much less each of the instance's pairs pays with a part than without it.

        Args:
            built: A flag for each part. Calls are quickest while these stay the same, or change by a part at a time.
            part: The number of the part to add to those, or to take away if it is among them.

        """
        chosen = np.array(built, np.bool_)
        if self._settled is None or not np.array_equal(chosen, self._settled.built):
            self._settled = _Settled(chosen.copy(), self._arc_costs(chosen))
        before = self._rerouter.settle(self._settled.arc_cost)

        chosen[part] = not chosen[part]
        after = self._rerouter.pair_costs(self._arc_costs(chosen))

        network = self._graph.network
        saving = np.zeros(len(network.instance.trips))
        saving[network.pair_rows] = before - after if chosen[part] else after - before
        return saving

    def _arc_costs(self, chosen: Flags) -> Floats:
        is_built = chosen[self._part_of_option]
        fraction = np.zeros(len(self._graph.network.price))
        fraction[self._options[is_built]] = 1.0
        return self._graph.arc_costs(fraction)


class Scorer:
    """Scores exactly what it is given, with nothing committed."""

    def __init__(self, graph: StateGraph, pool: ThreadPool) -> None:
        self._graph = graph
        self._pool = pool

    def __call__(
        self, is_built: ArrayLike, treatment: ArrayLike | None = None, crossings: ArrayLike | None = None
    ) -> float:
        """The objective of a plan.

        Args:
            is_built: A flag for each arc.
            treatment: For each arc, the column of `cost_on` that it gets. Default: the one that costs a rider least.
            crossings: A flag for each crossing. Default: none is built.

        """
        return self._riders.respond(self._chosen(is_built, treatment, crossings)).objective

    def in_parts(
        self, part_of_arc: ArrayLike, treatment: ArrayLike | None = None, part_of_crossing: ArrayLike = ()
    ) -> PartScorer:
        """A scorer for the parts of one plan, which reroutes only the pairs that a part can touch.

        Args:
            part_of_arc: For each arc, the number of its part from 0, or -1 if the plan does not build it.
            treatment: For each arc, the column of `cost_on` that it gets. Default: the one that costs a rider least.
            part_of_crossing: The same as `part_of_arc`, for each crossing. Default: none is built.

        """
        options = self._graph.network.options
        of_arcs = np.asarray(part_of_arc, np.int64)
        of_crossings = np.asarray(part_of_crossing, np.int64)

        crossings = of_crossings != NOTHING if len(of_crossings) else None
        built = np.flatnonzero(self._chosen(of_arcs != NOTHING, treatment, crossings))
        part_of_work = np.r_[options.of_blocks(of_arcs), of_crossings]
        return PartScorer(self._graph, self._pool, built, part_of_work[options.work[built]])

    @cached_property
    def _riders(self) -> Riders:
        return Riders(self._graph, self._pool)

    @cached_property
    def _best_treatments(self) -> Ints:
        return best_treatments(self._graph.network.instance)

    def _chosen(self, is_built: ArrayLike, treatment: ArrayLike | None, crossings: ArrayLike | None) -> Flags:
        kinds = self._best_treatments if treatment is None else np.asarray(treatment, np.int64)
        built = np.where(np.asarray(is_built, np.bool_), kinds, NOTHING)
        flags = None if crossings is None else np.asarray(crossings, np.bool_)
        return self._graph.network.options.chosen(built, flags)


@contextmanager
def scoring(instance: Instance, *, jump_penalty: float = 0.0) -> Iterator[Scorer]:
    """Gives a function from a flag for each arc, as in `Plan.is_built`, to the objective.

    That function also takes a plan's `treatment` and `crossings`.

    Args:
        instance: The problem. Its budget and what it has committed are ignored.
        jump_penalty: The cost of leaving a cycleway in mid-route, in the unit of the costs. Default: 0.

    """
    network = checked_network(instance.uncommitted(), jump_penalty)
    with ThreadPool() as pool:
        yield Scorer(state_graph(network, float(jump_penalty)), pool)
