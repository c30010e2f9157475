"""The pairs of a relaxation, cut into groups that one thread handles at a time."""

from dataclasses import dataclass

import numpy as np

from optimizer.bound.exploring import Journeys
from optimizer.bound.tolls import Tolls, no_tolls, tolls_of_pairs
from optimizer.compiled import Floats, Ints
from optimizer.network import Pairs

# Sums are whole numbers, so it does not matter which thread takes which group.
PAIRS_A_GROUP = 60
MOST_GROUPS = 512


@dataclass
class Group:
    """Pairs with neighbouring destinations. `rows` are their numbers among all pairs, and `cost` is under the tolls."""

    rows: Ints
    pairs: Journeys
    tolls: Tolls
    cost: Floats

    def with_trips(self, trips: Floats) -> "Group":
        """A copy with its own part of these trips of all pairs. Pairs with none are left out."""
        kept = np.flatnonzero(trips[self.rows])
        pairs = self.pairs._replace(
            origin=self.pairs.origin[kept],
            destination_number=self.pairs.destination_number[kept],
            trips=trips[self.rows[kept]],
        )
        return Group(self.rows[kept], pairs, tolls_of_pairs(self.tolls, kept), self.cost[kept])


def groups_of(pairs: Pairs, number: Ints, labels: Ints) -> list[Group]:
    """Groups with no tolls.

    `number` renumbers the nodes so that neighbours lie together, and `labels` has each pair's destination's label.
    """
    origin = number[pairs.origin].astype(np.int64)
    destination = number[pairs.destination].astype(np.int64)
    order = np.lexsort((origin, destination))
    count = min(MOST_GROUPS, 1 + len(order) // PAIRS_A_GROUP)

    groups = []
    for rows in np.array_split(order, count):
        destinations, first, destination_number = np.unique(destination[rows], return_index=True, return_inverse=True)
        journeys = Journeys(origin[rows], destination_number, pairs.trips[rows], destinations, labels[rows[first]])
        groups.append(Group(rows, journeys, no_tolls(len(rows)), np.zeros(len(rows))))
    return groups
