"""An instance reduced to what the file formats can say."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from optimizer.arcs import arrival_nodes
from optimizer.compiled import Ints
from optimizer.errors import InstanceError
from optimizer.instance import Instance
from optimizer.options import Options


class PlainInstance:
    """Nodes that routes may not cross are split in two, and an arc that cannot change has one cost."""

    def __init__(self, instance: Instance, jump_penalty: float) -> None:
        block, options = instance.block, Options(replace(instance, budget=None))
        if not options.one_each or len(instance.crossings.price):
            raise InstanceError("This format cannot hold a choice of treatments, nor crossings. Write .lp or .mps.")
        self.existing = options.existing[block]
        self.barred = ~options.buildable[block] & ~self.existing
        if (self.existing & options.buildable[block]).any():
            raise InstanceError("This format cannot hold the upgrade of a committed scheme. Write .lp or .mps.")

        self.cost_off, treated = options.arc_costs()
        self.cost_on = np.where(options.buildable[block], treated[:, 0], self.cost_off)
        self.block = block
        self.price = np.nan_to_num(instance.price_by_kind[np.arange(len(block)), options.kind[block]])
        self.budget = Options(instance).budget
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
