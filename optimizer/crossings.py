"""The crossings that an instance may build."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from optimizer.checking import MAX_ARCS, checked_amounts, checked_column, checked_numbers
from optimizer.compiled import Flags, Floats, Ints


@dataclass(frozen=True, eq=False)
class Crossings:
    """Works that each lower the cost of several arcs, whatever is built on those. Make them with `from_arrays`.

    An *entry* is one arc whose cost one crossing lowers.

    Attributes:
        arc: For each entry, the position of its arc in the instance.
        crossing: For each entry, the number of its crossing.
        saving: For each entry, how much less the arc costs once the crossing is built, in the unit of `cost_on`.
        price: For each crossing, what it uses of the budget, in the budget's unit.
        committed: For each crossing, whether every plan builds it.

    """

    arc: Ints
    crossing: Ints
    saving: Floats
    price: Floats
    committed: Flags

    @classmethod
    def from_arrays(
        cls,
        *,
        arc: ArrayLike = (),
        crossing: ArrayLike = (),
        saving: ArrayLike = (),
        price: ArrayLike = (),
        committed: ArrayLike | None = None,
    ) -> "Crossings":
        """Check and copy the arrays. With no arguments, there are no crossings.

        Args:
            arc: For each entry, the position of an arc in the instance, from 0. Default: empty.
            crossing: For each entry, the number of a crossing, from 0. Default: empty.
            saving: For each entry, how much less the arc costs once the crossing is built, in the unit of `cost_on`.
                The arc's `cost_on` and `cost_off` must include it. Default: empty.
            price: For each crossing, what it uses of the budget, in the budget's unit. Default: empty.
            committed: For each crossing, whether every plan builds it. Default: none is committed.

        Returns:
            The crossings, to pass to `Instance.from_arrays`.

        Raises:
            InstanceError: If an array has the wrong length, or a value that is out of range.

        """
        arcs = checked_numbers("arc", arc, most=MAX_ARCS)
        prices = checked_amounts("price", price, None)
        if committed is None:
            committed = np.zeros(len(prices), np.bool_)

        return cls(
            arc=arcs,
            crossing=checked_numbers("crossing", crossing, len(arcs), most=len(prices)),
            saving=checked_amounts("saving", saving, len(arcs)),
            price=prices,
            committed=checked_column("committed", committed, len(prices), np.bool_),
        )
