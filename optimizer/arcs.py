"""The arcs that riders are routed on: the instance's own, and after them the gates.

A *gate* is an arc of no length, in series with a block, that costs what a crossing would save there. So every arc
belongs to one work, and building a crossing makes all of its gates free.
"""

from typing import NamedTuple

import numpy as np

from optimizer.compiled import Floats, Ints
from optimizer.instance import Instance
from optimizer.options import Options


class Arcs(NamedTuple):
    """An arc shares its `edge` with its reverse. `cost_on` has a column for each option of its `work`."""

    tail: Ints
    head: Ints
    edge: Ints
    work: Ints
    length: Floats
    cost_on: Floats
    cost_off: Floats
    nodes: int


def arrival_nodes(instance: Instance, nodes: Ints) -> Ints:
    """Send arrivals at a node that routes may not pass through to a twin with no way out."""
    return np.where(nodes < instance.first_through, nodes + len(instance.node_ids), nodes)


def routed_arcs(instance: Instance, options: Options) -> Arcs:
    """The arcs of an instance, with a gate for each block that each crossing touches."""
    cost_off, cost_on = options.arc_costs()
    own = Arcs(
        tail=instance.tail,
        head=arrival_nodes(instance, instance.head),
        edge=instance.block,
        work=instance.block,
        length=instance.length,
        cost_on=cost_on,
        cost_off=cost_off,
        nodes=len(instance.node_ids) + instance.first_through,
    )
    return _with_gates(own, instance, options) if len(instance.crossings.arc) else own


def _with_gates(own: Arcs, instance: Instance, options: Options) -> Arcs:
    """A block's gates lie in a row before the tail of its first arc. Gate `g` ends at the new node `g`."""
    crossings = instance.crossings
    entry_keys = own.work[crossings.arc] * len(crossings.price) + crossings.crossing
    gate_keys, gate_of_entry = np.unique(entry_keys, return_inverse=True)
    block, crossing = np.divmod(gate_keys, len(crossings.price))
    gates = np.arange(len(gate_keys))
    node = own.nodes + gates

    # For each gate, the first and the last arc of its block.
    forth = np.unique(own.work, return_index=True)[1][block]
    back = len(own.work) - 1 - np.unique(own.work[::-1], return_index=True)[1][block]
    two_way = back != forth
    opens_row = np.diff(block, prepend=-1) != 0
    ends_row = np.diff(block, append=-1) != 0

    # The block now begins at the end of its row of gates.
    tail = own.tail.copy()
    head = own.head.copy()
    tail[forth[ends_row]] = node[ends_row]
    head[back[ends_row & two_way]] = node[ends_row & two_way]
    entrance = np.where(opens_row, own.tail[forth], node - 1)
    way_out = np.where(opens_row, own.head[back], node - 1)

    # What the crossings would save moves from the blocks to the gates' arcs, one for each direction.
    is_forth = crossings.arc == forth[gate_of_entry]
    saved_forth = np.bincount(gate_of_entry, np.where(is_forth, crossings.saving, 0.0))
    saved_back = np.bincount(gate_of_entry, np.where(is_forth, 0.0, crossings.saving))
    moved = np.bincount(crossings.arc, crossings.saving, len(tail))
    gate = np.r_[gates, gates[two_way]]
    gate_cost = np.where(crossings.committed[crossing[gate]], 0.0, np.r_[saved_forth, saved_back[two_way]])

    return Arcs(
        tail=np.r_[tail, entrance, node[two_way]],
        head=np.r_[head, node, way_out[two_way]],
        edge=np.r_[own.edge, options.blocks + gate],
        work=np.r_[own.work, options.blocks + crossing[gate]],
        length=np.r_[own.length, np.zeros(len(gate))],
        cost_on=np.r_[np.maximum(own.cost_on - moved[:, None], 0), np.zeros((len(gate), own.cost_on.shape[1]))],
        cost_off=np.r_[np.maximum(own.cost_off - moved, 0), gate_cost],
        nodes=own.nodes + len(gates),
    )
