"""The kernels that build and walk an elimination tree. Nodes are known by their rank, so a parent is the higher."""

import numpy as np

from optimizer.compiled import Floats, Ints, kernel

NO_NODE = -1
# There is room for so many shortcuts for each node at first.
_FIRST_ROOM = 4


@kernel
def eliminate(start: Ints, neighbour: Ints, most_shortcuts: int) -> tuple[Ints, Ints, Ints]:
    """Each node's parent, where its upper neighbours start, and those. It gives up just past `most_shortcuts`.

    A node's upper neighbours are its own and those of its children. The lowest of them is its parent.
    """
    nodes = len(start) - 1
    parent = np.full(nodes, NO_NODE)
    first_child = np.full(nodes, NO_NODE)
    sibling = np.full(nodes, NO_NODE)
    last_seen_from = np.full(nodes, NO_NODE)
    up_start = np.zeros(nodes + 1, np.int64)
    upper = np.empty(_FIRST_ROOM * nodes, np.int64)
    filled = 0

    for node in range(nodes):
        if filled + nodes > len(upper):
            upper = np.concatenate((upper, upper))
        last_seen_from[node] = node
        candidates = neighbour[start[node] : start[node + 1]]
        child = first_child[node]

        while filled <= most_shortcuts:
            for other in candidates:
                if last_seen_from[other] != node:
                    last_seen_from[other] = node
                    upper[filled] = other
                    filled += 1
                    if parent[node] == NO_NODE or other < parent[node]:
                        parent[node] = other
            if child == NO_NODE:
                break
            candidates = upper[up_start[child] : up_start[child + 1]]
            child = sibling[child]

        up_start[node + 1] = filled
        if parent[node] != NO_NODE:
            sibling[node] = first_child[parent[node]]
            first_child[parent[node]] = node
    return parent, up_start, upper[:filled]


@kernel
def depths(parent: Ints) -> Ints:
    """How many ancestors each node has above it."""
    depth = np.zeros(len(parent), np.int64)
    for node in range(len(parent) - 1, -1, -1):
        if parent[node] != NO_NODE:
            depth[node] = depth[parent[node]] + 1
    return depth


@kernel
def preorder(parent: Ints) -> Ints:
    """Each node's turn in a depth-first walk."""
    size = np.ones(len(parent), np.int64)
    for node in range(len(parent)):
        if parent[node] != NO_NODE:
            size[parent[node]] += size[node]

    turn = np.zeros(len(parent), np.int64)
    next_turn_below = np.zeros(len(parent), np.int64)
    next_turn_of_root = 0
    for node in range(len(parent) - 1, -1, -1):
        if parent[node] == NO_NODE:
            turn[node] = next_turn_of_root
            next_turn_of_root += size[node]
        else:
            turn[node] = next_turn_below[parent[node]]
            next_turn_below[parent[node]] += size[node]
        next_turn_below[node] = turn[node] + 1
    return turn


@kernel
def subtrees(parent: Ints, work: Floats, most: float) -> Ints:
    """For each node, the root of the largest subtree around it whose work is at most `most`, if there is one."""
    work_below = work.copy()
    for node in range(len(parent)):
        if parent[node] != NO_NODE:
            work_below[parent[node]] += work_below[node]

    root = np.full(len(parent), NO_NODE)
    for node in range(len(parent) - 1, -1, -1):
        if work_below[node] <= most:
            parent_fits = parent[node] != NO_NODE and root[parent[node]] != NO_NODE
            root[node] = root[parent[node]] if parent_fits else node
    return root
