"""The problem to solve: a directed graph, the trips on it and a budget."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from optimizer.compiled import Flags, Floats, Ints
from optimizer.errors import InstanceError

MAX_NODES = 5_000_000
MAX_ARCS = 20_000_000
MAX_PAIRS = 5_000_000
MAX_VALUE = 1e15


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
    ) -> "Instance":
        """Check and copy the arrays: one entry for each directed arc, or for each pair. Nodes count from 0.

        `cost_on` and `price`, the budget that building an arc uses, default to `length`; `cost_off` to `penalty`
        times `cost_on`. Routes start and end at nodes below `first_through`, but never pass through them.
        """
        tails, origins = _nodes("tail", tail), _nodes("origin", origin)
        arcs, pairs = len(tails), len(origins)
        heads, destinations = _nodes("head", head, arcs), _nodes("destination", destination, pairs)
        lengths = _amounts("length", length, arcs)
        costs_on = lengths if cost_on is None else _amounts("cost_on", cost_on, arcs)
        nodes = 1 + max(int(ends.max(initial=0)) for ends in (tails, heads, origins, destinations))
        if arcs > MAX_ARCS or pairs > MAX_PAIRS:
            raise InstanceError(f"An instance holds at most {MAX_ARCS:,} arcs and {MAX_PAIRS:,} pairs. Cut the area.")
        if (arc_ids is not None and len(arc_ids) != arcs) or (node_ids is not None and len(node_ids) < nodes):
            raise InstanceError("arc_ids needs one entry for each arc, and node_ids one for each node.")
        return cls(
            tail=tails,
            head=heads,
            length=lengths,
            cost_on=costs_on,
            cost_off=_amounts("cost_off", penalty * costs_on if cost_off is None else cost_off, arcs),
            price=lengths if price is None else _amounts("price", price, arcs),
            existing=_column("existing", np.zeros(arcs) if existing is None else existing, arcs, np.bool_),
            buildable=_column("buildable", np.ones(arcs) if buildable is None else buildable, arcs, np.bool_),
            origin=origins,
            destination=destinations,
            trips=_amounts("trips", trips, pairs),
            budget=None if budget is None else float(_amounts("budget", [budget], 1)[0]),
            one_way=one_way,
            first_through=first_through,
            arc_ids=range(arcs) if arc_ids is None else tuple(arc_ids),
            node_ids=range(nodes) if node_ids is None else node_ids,
        )

    def with_budget(self, budget: float | str | None) -> "Instance":
        """A copy with another budget: a number, or a share of all arcs such as "15%". None keeps the present one."""
        if budget is None:
            if self.budget is None:
                raise InstanceError("This instance has no budget of its own. Give one, such as --budget 15%.")
            return self
        text = str(budget).strip()
        try:
            amount = float(text[:-1]) / 100 * float(self.price.sum()) if text.endswith("%") else float(text)
        except ValueError:
            amount = np.nan
        if not 0 <= amount < np.inf:
            raise InstanceError(f"The budget {text!r} is not valid. Give a number from 0 up, or a share such as 15%.")
        return replace(self, budget=amount)

    def with_penalty(self, penalty: float) -> "Instance":
        """A copy in which riding without a cycleway costs `penalty` times riding with one."""
        return replace(self, cost_off=_amounts("cost_off", _amounts("penalty", [penalty], 1) * self.cost_on, None))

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


def _column(name: str, values: ArrayLike, size: int | None, dtype: type) -> NDArray[Any]:
    try:
        column: NDArray[Any] = np.array(values, dtype=dtype)
    except (TypeError, ValueError) as error:
        raise InstanceError(f"{name} must hold numbers: {error}.") from None
    if column.ndim != 1 or size not in (None, len(column)):
        raise InstanceError(f"{name} has the shape {column.shape}. Give a flat list as long as its companions.")
    column.flags.writeable = False
    return column


def _amounts(name: str, values: ArrayLike, size: int | None) -> Floats:
    column = _column(name, values, size, np.float64)
    wrong = np.flatnonzero(~((column >= 0) & (column <= MAX_VALUE)))
    if len(wrong):
        raise InstanceError(f"{name}[{wrong[0]}] is {column[wrong[0]]}. Give a number from 0 to {MAX_VALUE:g}.")
    return column


def _nodes(name: str, values: ArrayLike, size: int | None = None) -> Ints:
    column = _amounts(name, values, size)
    if (column % 1).any() or column.max(initial=0) >= MAX_NODES:
        raise InstanceError(f"{name} must hold whole node numbers below {MAX_NODES:,}. Number the nodes from 0.")
    return _column(name, column, size, np.int64)
