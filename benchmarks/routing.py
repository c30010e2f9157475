"""One routing pass against scipy's Dijkstra from the same origins."""

import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from scipy import sparse

import optimizer
from benchmarks.measuring import header, row
from optimizer.compiled import ThreadPool
from optimizer.network import Network
from optimizer.riders import Riders, state_graph
from optimizer.routing.router import Router
from pipeline.console import show

ROUNDS = 30
# As in the search, several passes follow each other.
PASSES_A_TURN = 10


def _seconds(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def _median_seconds(work: Callable[[], object]) -> float:
    return float(np.median([_seconds(work) for _ in range(PASSES_A_TURN)]))


def _by_scipy(instance: optimizer.Instance) -> tuple[float, float]:
    """The cost of riding with nothing built, and the seconds that Dijkstra's method takes for it."""
    nodes = len(instance.node_ids)
    order = np.argsort(instance.tail, kind="stable")
    starts = np.searchsorted(instance.tail[order], np.arange(nodes + 1))
    matrix = sparse.csr_array((instance.cost_off[order], instance.head[order], starts), shape=(nodes, nodes))

    origins, origin = np.unique(instance.origin, return_inverse=True)
    distances = partial(sparse.csgraph.dijkstra, matrix, indices=origins)
    cost = distances()[origin, instance.destination] @ instance.trips
    return cost, min(_seconds(distances) for _ in range(3))


def one_pass(data: Path) -> None:
    """From the links' costs, a pass gives every pair's cost and every link's flow; scipy gives only distances."""
    path = data / "instances" / "streets-short-trips.txt"
    path.stat()
    instance = optimizer.read_instance(path)
    expected, scipy_s = _by_scipy(instance)

    network = Network(instance)
    graph = state_graph(network, 0.0)
    pairs = network.merged_pairs(both_directions=True)
    nothing = np.zeros_like(network.buildable)
    cost = network.floor + network.gain

    with ThreadPool(1) as one_core, ThreadPool(2) as two_cores:
        router = partial(Router, graph.hierarchy, pairs, symmetric=True)
        apart = [router(one_core), router(one_core)]
        shared = router(two_cores)
        if not np.isclose(shared.route(cost)[0] @ pairs.trips, expected, rtol=1e-9):
            raise RuntimeError("the pass and scipy disagree")

        passes: list[Callable[[], object]] = [
            partial(apart[0].route, cost),
            partial(shared.route, cost),
            partial(Riders(graph, one_core).respond, nothing),
            partial(Riders(graph, two_cores).respond, nothing),
            lambda: two_cores.each(lambda own: own.route(cost), apart),
        ]
        # Taken in turns, so that a busy moment of the machine slows all alike.
        rounds = [list(map(_median_seconds, passes)) for _ in range(ROUNDS)]
        one_s, two_s, priced_one_s, priced_two_s, apart_s = np.median(rounds, axis=0)

    header("Pass", "One core", "Two cores", "Two cores over one", "Two cores over scipy")
    row(f"scipy, {len(np.unique(instance.origin))} origins", f"{1000 * scipy_s:.0f} ms", "-", "-", "-")
    for name, slow, fast in (("Routing", one_s, two_s), ("With pricing a plan's blocks", priced_one_s, priced_two_s)):
        row(name, f"{1000 * slow:.1f} ms", f"{1000 * fast:.1f} ms", f"{slow / fast:.2f}", f"{scipy_s / fast:.0f}")
    show(f"\nTwo passes that share nothing ran {2 * one_s / apart_s:.2f} times as fast on two cores: the ceiling here.")
