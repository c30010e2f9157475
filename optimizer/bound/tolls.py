"""The data of the relaxation: links, and each pair's tolls and region."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from optimizer.compiled import Floats, Ints, kernel, starts_of
from optimizer.network import Network


class Links(NamedTuple):
    """The links at node `n` are `start[n] ... start[n + 1]`, and `other` is their far end."""

    start: Ints
    other: Ints
    corridor: Ints
    floor: Floats
    gain: Floats


class Tolls(NamedTuple):
    """The tolls of pair `k` are at `start[k] ... start[k + 1]`. `use` is the running share of its routes there."""

    start: Ints
    corridor: Ints
    toll: Floats
    use: Floats


class Regions(NamedTuple):
    """The nodes near pair `k`'s cheapest routes, at `start[k] ... start[k + 1]`, from its origin to its destination."""

    start: Ints
    node: Ints


def links_at(network: Network, end: Ints, other: Ints) -> Links:
    """The network's links, grouped by one of their ends."""
    order = np.argsort(end, kind="stable")
    return Links(
        starts_of(np.bincount(end, minlength=network.nodes)).astype(np.uint32),
        other[order].astype(np.uint32),
        network.corridor[order].astype(np.uint32),
        network.floor[order],
        network.gain[order],
    )


def no_tolls(pairs: int) -> Tolls:
    """Tolls of zero everywhere."""
    return Tolls(
        np.zeros(pairs + 1, np.int64), np.empty(0, np.uint32), np.empty(0, np.float32), np.empty(0, np.float32)
    )


@kernel
def with_room(array: NDArray[Any], filled: int, needed: int) -> NDArray[Any]:
    """`array`, or if it is shorter than `needed`, a longer one with the same `filled` first entries."""
    if needed <= len(array):
        return array
    longer = np.empty(needed + needed // 4, array.dtype)
    for index in range(filled):
        longer[index] = array[index]
    return longer
