"""The problem to solve: a directed graph, the trips on it and a budget."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from optimizer.checking import (
    checked_amounts,
    checked_column,
    checked_costs_off,
    checked_menu,
    checked_numbers,
    checked_table,
    least_offered,
)
from optimizer.compiled import Flags, Floats, Ints
from optimizer.errors import InstanceError

MAX_ARCS = 20_000_000
MAX_PAIRS = 5_000_000


@dataclass(frozen=True, eq=False)
class Crossings:
    """Works that each lower the cost of several arcs, whatever is built on those. Make them with `from_arrays`."""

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
        """Check and copy the arrays.

        Args:
            arc: For each entry, the position of an arc in the instance.
            crossing: For each entry, the number of a crossing, from 0.
            saving: For each entry, how much less the arc costs once the crossing is built.
            price: For each crossing, the budget that it uses.
            committed: For each crossing, whether every plan builds it. Default: none.

        """
        arcs = checked_numbers("arc", arc, most=MAX_ARCS)
        prices = checked_amounts("price", price, None)
        return cls(
            arc=arcs,
            crossing=checked_numbers("crossing", crossing, len(arcs), most=len(prices)),
            saving=checked_amounts("saving", saving, len(arcs)),
            price=prices,
            committed=checked_column(
                "committed", 0 * prices if committed is None else committed, len(prices), np.bool_
            ),
        )


@dataclass(frozen=True, eq=False)
class Instance:
    """A frozen instance. Make one with `from_arrays`, `optimizer.from_networkx` or `optimizer.read_instance`."""

    tail: Ints
    head: Ints
    length: Floats
    cost_on: Floats
    cost_off: Floats
    price: Floats
    existing: Flags
    buildable: Flags
    origin: Ints
    destination: Ints
    trips: Floats
    budget: float | None
    one_way: bool
    first_through: int
    arc_ids: Sequence[Hashable]
    node_ids: Sequence[Hashable]
    alone: Flags | None = None
    committed: Ints | None = None
    crossings: Crossings = field(default_factory=Crossings.from_arrays)

    @classmethod
    def from_arrays(  # noqa: PLR0913
        cls,
        *,
        tail: ArrayLike,
        head: ArrayLike,
        length: ArrayLike,
        origin: ArrayLike,
        destination: ArrayLike,
        trips: ArrayLike,
        budget: float | None = None,
        penalty: float = 1.5,
        cost_on: ArrayLike | None = None,
        cost_off: ArrayLike | None = None,
        price: ArrayLike | None = None,
        existing: ArrayLike | None = None,
        buildable: ArrayLike | None = None,
        one_way: bool = False,
        first_through: int = 0,
        arc_ids: Sequence[Hashable] | None = None,
        node_ids: Sequence[Hashable] | None = None,
        alone: ArrayLike | None = None,
        committed: ArrayLike | None = None,
        crossings: Crossings | None = None,
    ) -> "Instance":
        """Check and copy the arrays: one entry for each directed arc, or for each pair. Nodes count from 0.

        `cost_on` and `price`, the budget that building an arc uses, default to `length`; `cost_off` to `penalty`
        times `cost_on`. Routes start and end at nodes below `first_through`, but never pass through them.

        For a choice of treatments, `cost_on`, `price` and `alone` may have a column for each. NaN in `cost_on` says
        that a treatment is not offered on that arc, nor so on its reverse. Where `cost_on` has columns, `cost_off`
        defaults to `penalty` times the least of them. An infinite `cost_off` is a link that does not exist yet.

        `alone` exempts from `min_piece`. `committed` is the column that every plan builds on an arc, or -1; it is paid
        from the budget, and a plan may put a dearer treatment in its place.
        """
        tails, origins = checked_numbers("tail", tail), checked_numbers("origin", origin)
        arcs, pairs = len(tails), len(origins)
        heads, destinations = checked_numbers("head", head, arcs), checked_numbers("destination", destination, pairs)
        lengths = checked_amounts("length", length, arcs)
        costs_on, prices = checked_menu(
            lengths if cost_on is None else cost_on, lengths if price is None else price, arcs
        )
        if cost_off is None:
            cost_off = penalty * least_offered(costs_on, lengths)
        nodes = 1 + max(int(ends.max(initial=0)) for ends in (tails, heads, origins, destinations))
        if arcs > MAX_ARCS or pairs > MAX_PAIRS:
            raise InstanceError(f"An instance holds at most {MAX_ARCS:,} arcs and {MAX_PAIRS:,} pairs. Cut the area.")
        if (arc_ids is not None and len(arc_ids) != arcs) or (node_ids is not None and len(node_ids) < nodes):
            raise InstanceError("arc_ids needs one entry for each arc, and node_ids one for each node.")
        instance = cls(
            tail=tails,
            head=heads,
            length=lengths,
            cost_on=costs_on,
            cost_off=checked_costs_off(cost_off, arcs),
            price=prices,
            existing=checked_column("existing", np.zeros(arcs) if existing is None else existing, arcs, np.bool_),
            buildable=checked_column("buildable", np.ones(arcs) if buildable is None else buildable, arcs, np.bool_),
            origin=origins,
            destination=destinations,
            trips=checked_amounts("trips", trips, pairs),
            budget=None if budget is None else float(checked_amounts("budget", [budget], 1)[0]),
            one_way=one_way,
            first_through=first_through,
            arc_ids=range(arcs) if arc_ids is None else tuple(arc_ids),
            node_ids=range(nodes) if node_ids is None else node_ids,
            alone=None if alone is None else checked_table("alone", alone, arcs, np.bool_),
            committed=None if committed is None else checked_column("committed", committed, arcs, np.int64),
            crossings=crossings or Crossings.from_arrays(),
        )
        _check_choices(instance)
        return instance

    def with_budget(self, budget: float | str | None) -> "Instance":
        """A copy with another budget: a number, or a share of all arcs such as "15%". None keeps the present one."""
        if budget is None:
            if self.budget is None:
                raise InstanceError("This instance has no budget of its own. Give one, such as --budget 15%.")
            return self
        text = str(budget).strip()
        try:
            amount = float(text[:-1]) / 100 * float(self._dearest_prices().sum()) if text.endswith("%") else float(text)
        except ValueError:
            amount = np.nan
        if not 0 <= amount < np.inf:
            raise InstanceError(f"The budget {text!r} is not valid. Give a number from 0 up, or a share such as 15%.")
        return replace(self, budget=amount)

    def with_penalty(self, penalty: float) -> "Instance":
        """A copy in which riding without a cycleway costs `penalty` times riding with one."""
        cost_off = checked_amounts("penalty", [penalty], 1) * least_offered(self.cost_on, self.length)
        return replace(
            self, cost_off=checked_costs_off(np.where(np.isinf(self.cost_off), np.inf, cost_off), len(cost_off))
        )

    def bare(self) -> "Instance":
        """The same arcs and pairs, with costs by length and nothing to build."""
        return replace(
            self,
            cost_on=self.length,
            cost_off=self.length,
            price=self.length,
            alone=None,
            committed=None,
            crossings=Crossings.from_arrays(),
        )

    def uncommitted(self) -> "Instance":
        """The same instance with nothing committed."""
        crossings = replace(self.crossings, committed=np.zeros_like(self.crossings.committed))
        return replace(self, committed=None, crossings=crossings)

    @property
    def cost_by_kind(self) -> Floats:
        """`cost_on` with a column for each treatment, even if there is only one."""
        return self.cost_on if self.cost_on.ndim > 1 else self.cost_on[:, None]

    @property
    def price_by_kind(self) -> Floats:
        """`price` in the same shape."""
        return self.price if self.price.ndim > 1 else self.price[:, None]

    @property
    def alone_by_kind(self) -> Flags:
        """`alone` in the same shape."""
        alone = np.zeros(len(self.tail), np.bool_) if self.alone is None else self.alone
        return np.broadcast_to(alone if alone.ndim > 1 else alone[:, None], self.cost_by_kind.shape)

    def _dearest_prices(self) -> Floats:
        prices: Floats = np.where(np.isnan(self.cost_by_kind), 0, self.price_by_kind).max(axis=1)
        return prices

    @cached_property
    def block(self) -> Ints:
        """For each arc, the number of the block that it is built with."""
        return np.arange(len(self.tail)) if self.one_way else pair_with_reverses(self.tail, self.head, self.length)


def pair_with_reverses(tail: Ints, head: Ints, length: Floats) -> Ints:
    """Give an arc and its reverse one number. Parallel arcs meet their reverses in order of length."""
    arcs = np.arange(len(tail))
    low, high, backward = np.minimum(tail, head), np.maximum(tail, head), tail > head
    order = np.lexsort((length, backward, high, low))
    rank = np.empty_like(arcs)
    rank[order] = arcs - np.maximum.accumulate(arcs * _opens_group(order, low, high, backward))
    order = np.lexsort((rank, high, low))
    block = np.empty_like(arcs)
    block[order] = np.cumsum(_opens_group(order, low, high, rank)) - 1
    return block


def _opens_group(order: Ints, *keys: NDArray[Any]) -> Flags:
    opens = np.ones(len(order), np.bool_)
    opens[1:] = np.any([key[order[1:]] != key[order[:-1]] for key in keys], axis=0)
    return opens


def _check_choices(instance: Instance) -> None:
    arcs, kinds = instance.cost_by_kind.shape
    if instance.alone is not None and instance.alone.shape not in {(arcs,), (arcs, kinds)}:
        raise InstanceError(f"alone has the shape {instance.alone.shape}. Give it the columns of cost_on, or none.")
    if instance.committed is not None and ((instance.committed < -1) | (instance.committed >= kinds)).any():
        raise InstanceError(f"committed must hold columns from 0 to {kinds - 1}, or -1.")

    crossings = instance.crossings
    if crossings.arc.max(initial=-1) >= arcs:
        raise InstanceError(f"A crossing names arc {crossings.arc.max()}. Give positions below {arcs}.")
    least_cost = np.fmin(instance.cost_off, np.fmin.reduce(instance.cost_by_kind, axis=1))
    for arc in np.flatnonzero(np.bincount(crossings.arc, crossings.saving, arcs) > least_cost * (1 + 1e-9)):
        raise InstanceError(
            f"Crossings save more on arc {arc} than it costs. Count their cost in cost_on and cost_off."
        )
