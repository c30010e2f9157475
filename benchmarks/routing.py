"""One routing pass against scipy's Dijkstra from the same origins."""

import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from scipy import sparse

import optimizer
from benchmarks.measuring import header, row
from optimizer.compiled import Crew
from optimizer.network import Network
from optimizer.riders import Riders, state_graph
from pipeline.console import show

ROUNDS = 300


def _seconds(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def one_pass(data: Path) -> None:
    """A pass prices the links, routes every pair and gives every block's flow; scipy gives only the distances."""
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

    with Crew(1) as alone, Crew(2) as both:
        graph = state_graph(network, 0.0)
        one, other, two = Riders(graph, alone), Riders(graph, alone), Riders(graph, both)
        if not np.isclose(two.respond(nothing).objective, expected, rtol=1e-9):
            raise RuntimeError("the pass and scipy disagree")
        # Taken in turns, so that a busy moment of the machine slows all alike.
        passes: list[Callable[[], object]] = [
            lambda: one.respond(nothing),
            lambda: two.respond(nothing),
            lambda: both.each(lambda riders: riders.respond(nothing), [one, other]),
        ]
        one_s, two_s, apart_s = np.median([[_seconds(work) for work in passes] for _ in range(ROUNDS)], axis=0)
    header("Pass", "Time", "Times faster than scipy", "Times faster than one core")
    row(f"scipy, {len(origins)} origins", f"{1000 * scipy_s:.0f} ms", 1, "-")
    for cores, seconds in (("one core", one_s), ("two cores", two_s)):
        row(cores, f"{1000 * seconds:.1f} ms", f"{scipy_s / seconds:.0f}", f"{one_s / seconds:.2f}")
    show(f"\nTwo passes that share nothing ran {2 * one_s / apart_s:.2f} times as fast on two cores: the ceiling here.")
