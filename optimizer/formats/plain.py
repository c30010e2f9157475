"""An instance reduced to what the text and AMPL formats can say."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from optimizer.arcs import arrival_nodes
from optimizer.compiled import Ints
from optimizer.errors import InstanceError
from optimizer.instance import Instance
from optimizer.options import Options
from translation import _


class PlainInstance:
    """An instance with one treatment and no crossings.

    A node that routes may not pass through is split in two. An arc that cannot change, because it has a cycleway
    (`existing`) or may not get one (`barred`), has the same `cost_on` and `cost_off`.
    """

    def __init__(self, instance: Instance, jump_penalty: float) -> None:
        # With no budget, a block that is too dear still counts as buildable.
        options = Options(replace(instance, budget=None))
        if not options.one_each or len(instance.crossings.price):
            raise InstanceError(_("This format cannot hold a choice of treatments, nor crossings. Write .lp or .mps."))

        self.block = instance.block
        buildable = options.buildable[self.block]
        self.existing = options.existing[self.block]
        self.barred = ~buildable & ~self.existing
        if (self.existing & buildable).any():
            raise InstanceError(_("This format cannot hold the upgrade of a committed scheme. Write .lp or .mps."))

        arcs = len(instance.tail)
        self.cost_off, treated_cost = options.arc_costs()
        self.cost_on = np.where(buildable, treated_cost[:, 0], self.cost_off)
        self.price = np.nan_to_num(instance.price_by_kind[np.arange(arcs), options.kind[self.block]])
        self.budget = Options(instance).budget
        self.one_way = instance.one_way
        self.jump_penalty = jump_penalty

        self.nodes = len(instance.node_ids) + instance.first_through
        self.tail = instance.tail
        self.head = arrival_nodes(instance, instance.head)
        has_usable_ids = all(isinstance(arc_id, int) and arc_id > 0 for arc_id in instance.arc_ids)
        self.arc_ids: Sequence[Any] = instance.arc_ids if has_usable_ids else range(1, arcs + 1)

        self.trips = instance.trips
        self.origin = instance.origin
        goes_nowhere = instance.origin == instance.destination
        self.destination = np.where(goes_nowhere, instance.origin, arrival_nodes(instance, instance.destination))

    def differs_from(self, other_block: Ints) -> bool:
        """Whether `other_block` groups the arcs in another way than this instance does, where that matters."""
        building_matters = (self.cost_on != self.cost_off) | (self.jump_penalty > 0)
        in_our_block = np.bincount(self.block, building_matters)[self.block] > 0
        in_their_block = np.bincount(other_block, building_matters)[other_block] > 0
        compared = in_our_block | in_their_block

        # Two groupings are the same if laying one over the other splits no group of either.
        ours = self.block[compared]
        theirs = other_block[compared]
        overlaid = ours * len(other_block) + theirs
        return not len(np.unique(ours)) == len(np.unique(theirs)) == len(np.unique(overlaid))
