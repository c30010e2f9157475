"""An instance reduced to what the file formats can say."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from optimizer.compiled import Ints
from optimizer.instance import Instance
from optimizer.network import arrival_nodes


class PlainInstance:
    """Nodes that routes may not cross are split in two, and an arc that cannot change has one cost."""

    def __init__(self, instance: Instance, jump_penalty: float) -> None:
        block = instance.block
        self.existing = (np.bincount(block, instance.existing) > 0)[block]
        self.barred = (np.bincount(block, ~instance.buildable) > 0)[block] & ~self.existing
        self.cost_on = np.where(self.barred, instance.cost_off, instance.cost_on)
        self.cost_off = np.where(self.existing, instance.cost_on, instance.cost_off)
        self.block, self.price, self.budget = block, instance.price, instance.budget
        self.one_way, self.jump_penalty = instance.one_way, jump_penalty
        self.nodes = len(instance.node_ids) + instance.first_through
        self.tail, self.head = instance.tail, arrival_nodes(instance, instance.head)
        self.trips, self.origin = instance.trips, instance.origin
        stays = instance.origin == instance.destination
        self.destination = np.where(stays, instance.origin, arrival_nodes(instance, instance.destination))
        numbered = all(isinstance(name, int) and name > 0 for name in instance.arc_ids)
        self.arc_ids: Sequence[Any] = instance.arc_ids if numbered else range(1, len(block) + 1)

    def listed(self, *names: str) -> list[list[Any]]:
        """Columns as Python numbers, whose `repr` reads back exactly."""
        return [getattr(self, name).tolist() for name in names]

    def differs_from(self, block: Ints) -> bool:
        """Whether `block` groups the arcs that matter in another way than this instance does."""
        changes = (self.cost_on != self.cost_off) | (self.jump_penalty > 0)
        matters = (np.bincount(self.block, changes)[self.block] + np.bincount(block, changes)[block]) > 0
        ours, theirs = self.block[matters], block[matters]
        return not len(np.unique(ours)) == len(np.unique(theirs)) == len(np.unique(ours * len(block) + theirs))
