"""Groups a plan's blocks into projects: contiguous corridors, named for their streets and ranked by worth."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy import sparse

Columns = dict[str, NDArray[Any]]

# Nobody votes on less than this: a shorter piece joins the project that it touches.
LEAST_PROJECT_M = 300.0
NAMED_SHARE = 0.2


def group_projects(blocks: Columns, names_at: Mapping[int, Sequence[str]]) -> tuple[Columns, NDArray[np.int64]]:
    """The projects of the built `blocks`, best first, and each block's project by rank.

    `names_at` gives the streets that meet at each vertex, which say where a project begins and ends.
    """
    _, street = np.unique(blocks["name"].astype(str), return_inverse=True)
    group = _connected(blocks, street * (blocks["phase"].max(initial=0) + 1) + blocks["phase"])
    _, group = np.unique(_absorb_short(blocks, group), return_inverse=True)
    length_m, saving = np.bincount(group, blocks["length_m"]), np.bincount(group, blocks["saving"])
    worth = saving / np.maximum(length_m, 1e-9)
    order = np.argsort(-worth, kind="stable")
    by_group = np.split(np.argsort(group, kind="stable"), np.cumsum(np.bincount(group))[:-1])
    members = [by_group[index] for index in order]
    ends = np.array([_ends(blocks, rows, names_at) for rows in members], object).reshape(-1, 2)
    projects = {
        "rank": np.arange(1, len(order) + 1),
        "name": np.array([_name(blocks, rows) for rows in members], object),
        "from": ends[:, 0],
        "to": ends[:, 1],
        "phase": np.array([blocks["phase"][rows[0]] for rows in members], np.int64),
        "length_m": length_m[order].astype(np.float64),
        "trips": (np.bincount(group, blocks["trips"] * blocks["length_m"]) / np.maximum(length_m, 1e-9))[order],
        **(
            {"chosen": (np.bincount(group, blocks["chosen"] * blocks["length_m"]) / length_m)[order]}
            if "chosen" in blocks
            else {}
        ),
        "saving_km": saving[order] / 1000,
        "per_km": worth[order],
        "geom": np.array([shapely.multilinestrings(blocks["geom"][rows]) for rows in members], object),
    }
    return projects, np.argsort(order)[group] + 1


def _connected(blocks: Columns, kind: NDArray[np.int64]) -> NDArray[np.int64]:
    """Blocks of one kind that meet get one number."""
    ends = np.c_[np.r_[blocks["source"], blocks["target"]], np.r_[kind, kind]]
    places, place = np.unique(ends, axis=0, return_inverse=True)
    source, target = place.reshape(2, -1)
    graph = sparse.csr_array((np.ones(len(kind)), (source, target)), shape=(len(places) + 1, len(places) + 1))
    group: NDArray[np.int64] = sparse.csgraph.connected_components(graph, directed=False)[1][source]
    return group


def _absorb_short(blocks: Columns, group: NDArray[np.int64]) -> NDArray[np.int64]:
    length_m = np.bincount(group, blocks["length_m"])
    meeting: dict[tuple[int, int], set[int]] = defaultdict(set)
    touches: dict[int, set[tuple[int, int]]] = defaultdict(set)
    for end in ("source", "target"):
        for own, place in zip(group.tolist(), zip(blocks[end], blocks["phase"], strict=True), strict=True):
            meeting[place].add(own)
            touches[own].add(place)
    into = np.arange(len(length_m))
    for short in np.argsort(length_m, kind="stable").tolist():
        neighbours = {int(into[other]) for place in touches[short] for other in meeting[place]} - {short}
        if length_m[short] < LEAST_PROJECT_M and neighbours:
            host = max(sorted(neighbours), key=lambda other: length_m[other])
            into[into == short] = host
            length_m[host] += length_m[short]
            touches[host] |= touches[short]
    absorbed: NDArray[np.int64] = into[group]
    return absorbed


def _name(blocks: Columns, rows: NDArray[np.int64]) -> str:
    metres: Counter[str] = Counter()
    for name, length_m in zip(blocks["name"][rows], blocks["length_m"][rows], strict=True):
        metres[name] += length_m
    named = [(name, length_m) for name, length_m in metres.most_common() if name]
    return " + ".join(
        name for name, length_m in named[:3] if length_m >= NAMED_SHARE * metres.total() or name == named[0][0]
    )


def _ends(blocks: Columns, rows: NDArray[np.int64], names_at: Mapping[int, Sequence[str]]) -> list[str]:
    """The cross streets nearest the project's two far ends."""
    vertices, lines, own = (
        np.r_[blocks["source"][rows], blocks["target"][rows]],
        blocks["geom"][rows],
        set(blocks["name"][rows]),
    )
    points = np.r_[shapely.get_point(lines, 0), shapely.get_point(lines, -1)]
    first = points[shapely.distance(points, points[0]).argmax()]
    last = points[shapely.distance(points, first).argmax()]
    names = []
    for end in (first, last):
        distance = shapely.distance(points, end)
        near = [index for index in np.argsort(distance, kind="stable") if distance[index] <= distance.max() / 3]
        names.append(next((name for index in near for name in names_at[vertices[index]] if name not in own), ""))
    return names
