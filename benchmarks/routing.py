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


def _seconds(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def one_pass(data: Path) -> None:
    """From the links' costs, a pass gives every pair's cost and every link's flow; scipy gives only distances."""
    path = data / "instances" / "streets-short-trips.txt"
    path.stat()
    instance = optimizer.read_instance(path)
    network, nodes = Network(instance), len(instance.node_ids)
    nothing = np.zeros_like(network.buildable)
    order = np.argsort(instance.tail, kind="stable")
    starts = np.searchsorted(instance.tail[order], np.arange(nodes + 1))
    matrix = sparse.csr_array((instance.cost_off[order], instance.head[order], starts), shape=(nodes, nodes))
    origins, origin = np.unique(instance.origin, return_inverse=True)
    expected = sparse.csgraph.dijkstra(matrix, indices=origins)[origin, instance.destination] @ instance.trips
    scipy_s = min(_seconds(lambda: sparse.csgraph.dijkstra(matrix, indices=origins)) for _ in range(3))

    with ThreadPool(1) as alone, ThreadPool(2) as both:
        graph, cost = state_graph(network, 0.0), network.floor + network.gain
        pairs = network.merged_pairs(both_directions=True)
        one, other, two = (Router(graph.hierarchy, pairs, pool, symmetric=True) for pool in (alone, alone, both))
        if not np.isclose(two.route(cost)[0] @ pairs.trips, expected, rtol=1e-9):
            raise RuntimeError("the pass and scipy disagree")
        passes: list[Callable[[], object]] = [
            partial(one.route, cost),
            partial(two.route, cost),
            partial(Riders(graph, alone).respond, nothing),
            partial(Riders(graph, both).respond, nothing),
            lambda: both.each(lambda router: router.route(cost), [one, other]),
        ]
        # Taken in turns, so that a busy moment of the machine slows all alike; ten at a time, as the search does.
        rounds = [[np.median([_seconds(work) for _ in range(10)]) for work in passes] for _ in range(ROUNDS)]
        one_s, two_s, priced_one_s, priced_two_s, apart_s = np.median(rounds, axis=0)
    header("Pass", "One core", "Two cores", "Two cores over one", "Two cores over scipy")
    row(f"scipy, {len(origins)} origins", f"{1000 * scipy_s:.0f} ms", *"---")
    for name, slow, fast in (("Routing", one_s, two_s), ("With pricing a plan's blocks", priced_one_s, priced_two_s)):
        row(name, f"{1000 * slow:.1f} ms", f"{1000 * fast:.1f} ms", f"{slow / fast:.2f}", f"{scipy_s / fast:.0f}")
    show(f"\nTwo passes that share nothing ran {2 * one_s / apart_s:.2f} times as fast on two cores: the ceiling here.")
