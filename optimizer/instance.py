"""The problem to solve: a directed graph, the trips on it and a budget."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from optimizer.blocks import pair_with_reverses
from optimizer.checking import (
    MAX_ARCS,
    MAX_PAIRS,
    checked_amounts,
    checked_column,
    checked_costs_off,
    checked_menu,
    checked_numbers,
    checked_table,
    least_offered,
    with_columns,
)
from optimizer.compiled import Flags, Floats, Ints
from optimizer.crossings import Crossings
from optimizer.errors import InstanceError
from translation import _, number

# The savings of an arc's crossings may pass its cost by this share, which is the rounding of a sum.
_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Instance:
    """A problem that cannot be changed. Make one with `from_arrays`, `from_networkx` or `read_instance`.

    Its attributes are the arguments of `from_arrays`, but for `penalty`, as arrays that cannot be written to. `alone`
    and `committed` stay None if they were not given.
    """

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
        """Check and copy the arrays, which have one entry for each directed arc, or for each pair.

        The units are the caller's. All costs share one, and the prices and the budget share one. By default both are
        that of `length`, such as metres. For a choice of treatments, `cost_on`, `price` and `alone` may have a column
        for each treatment.

        Args:
            tail: For each arc, the node that it leaves. Nodes are numbered from 0.
            head: For each arc, the node that it enters.
            length: For each arc, its length.
            origin: For each pair, the node at which its trips start.
            destination: For each pair, the node at which they end.
            trips: For each pair, its number of trips, which need not be whole.
            budget: What may be spent, in the unit of `price`. A block pays the price of both its arcs. Default: None,
                so that `solve` must be given one.
            penalty: Riding without a cycleway costs this factor times the least of `cost_on`. It is used only if
                `cost_off` is not given. Default: 1.5.
            cost_on: For each arc, what one trip pays to ride it with a cycleway. NaN in a column says that this
                treatment is not offered on the arc, nor so on its reverse. Default: `length`.
            cost_off: For each arc, what one trip pays to ride it without one. Infinity marks a new link, which nobody
                can ride until it is built. Default: by `penalty`.
            price: For each arc, what building it uses of the budget. Default: `length`.
            existing: For each arc, whether it has a cycleway already. If so, its reverse has too. Default: none has.
            buildable: For each arc, whether a plan may build it. If not, nor may its reverse be. Default: all may be.
            one_way: Whether each arc is built by itself, and not together with its reverse. Default: False.
            first_through: Routes may start and end at the nodes below this number, but never pass through them.
                Default: 0.
            arc_ids: For each arc, the name by which plans refer to it. Default: its position, from 0.
            node_ids: For each node, its name in messages and graphs. Default: its number.
            alone: For each arc, whether it is exempt from the `min_piece` of `solve`. Default: none is.
            committed: For each arc, the column of the treatment that every plan builds on it, or -1. It is paid from
                the budget, and a plan may put a dearer treatment in its place. Default: nothing is committed.
            crossings: The crossings that may be built. Default: none.

        Returns:
            The instance.

        Raises:
            InstanceError: If an array has the wrong shape or a value that is out of range, or if there are too many
                nodes, arcs or pairs.

        """
        tails = checked_numbers("tail", tail)
        origins = checked_numbers("origin", origin)
        arcs = len(tails)
        pairs = len(origins)
        heads = checked_numbers("head", head, arcs)
        destinations = checked_numbers("destination", destination, pairs)
        lengths = checked_amounts("length", length, arcs)

        if cost_on is None:
            cost_on = lengths
        if price is None:
            price = lengths
        costs_on, prices = checked_menu(cost_on, price, arcs)

        if cost_off is None:
            cost_off = penalty * least_offered(costs_on, lengths)
        if existing is None:
            existing = np.zeros(arcs, np.bool_)
        if buildable is None:
            buildable = np.ones(arcs, np.bool_)

        nodes = 1 + max(int(ends.max(initial=0)) for ends in (tails, heads, origins, destinations))
        instance = cls(
            tail=tails,
            head=heads,
            length=lengths,
            cost_on=costs_on,
            cost_off=checked_costs_off(cost_off, arcs),
            price=prices,
            existing=checked_column("existing", existing, arcs, np.bool_),
            buildable=checked_column("buildable", buildable, arcs, np.bool_),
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
        _check_sizes(instance, nodes)
        _check_treatments(instance)
        _check_crossings(instance)
        return instance

    def with_budget(self, budget: float | str | None) -> "Instance":
        """A copy with another budget.

        Args:
            budget: A number in the unit of `price`, or a text such as "15%": that share of the price of all arcs, each
                with its dearest treatment. None keeps the present budget.

        Raises:
            InstanceError: If the budget is not valid, or is None where the instance has none.

        """
        if budget is None:
            if self.budget is None:
                raise InstanceError(_("This instance has no budget of its own. Give one, such as --budget 15%."))
            return self

        text = str(budget).strip()
        try:
            amount = float(text.removesuffix("%"))
        except ValueError:
            amount = np.nan
        if text.endswith("%"):
            amount = amount / 100 * self._price_of_everything()

        if not 0 <= amount < np.inf:
            message = _("The budget {budget!r} is not valid. Give a number from 0 up, or a share such as 15%.")
            raise InstanceError(message.format(budget=text))
        return replace(self, budget=amount)

    def with_penalty(self, penalty: float) -> "Instance":
        """A copy with other costs for riding without a cycleway. A new link stays closed until it is built.

        Args:
            penalty: The factor by which each arc's `cost_off` is the least of its `cost_on`.

        Raises:
            InstanceError: If the penalty is negative, or makes a cost too large.

        """
        factor = checked_amounts("penalty", [penalty], 1)[0]
        is_new_link = np.isinf(self.cost_off)
        cost_off = np.where(is_new_link, np.inf, factor * least_offered(self.cost_on, self.length))
        return replace(self, cost_off=checked_costs_off(cost_off, len(cost_off)))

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
        return with_columns(self.cost_on)

    @property
    def price_by_kind(self) -> Floats:
        """`price` with a column for each treatment, even if there is only one."""
        return with_columns(self.price)

    @property
    def alone_by_kind(self) -> Flags:
        """`alone` with a column for each treatment, even if there is only one."""
        alone = np.zeros(len(self.tail), np.bool_) if self.alone is None else self.alone
        return np.broadcast_to(with_columns(alone), self.cost_by_kind.shape)

    @cached_property
    def block(self) -> Ints:
        """For each arc, the number of its block. The arcs of a block are built together."""
        if self.one_way:
            return np.arange(len(self.tail))
        return pair_with_reverses(self.tail, self.head, self.length)

    def _price_of_everything(self) -> float:
        offered_prices = np.where(np.isnan(self.cost_by_kind), 0, self.price_by_kind)
        return float(offered_prices.max(axis=1).sum())


def _check_sizes(instance: Instance, nodes: int) -> None:
    arcs = len(instance.tail)
    if arcs > MAX_ARCS or len(instance.trips) > MAX_PAIRS:
        message = _("An instance holds at most {arcs} arcs and {pairs} pairs. Cut the area.")
        raise InstanceError(message.format(arcs=number(MAX_ARCS), pairs=number(MAX_PAIRS)))

    if len(instance.arc_ids) != arcs or len(instance.node_ids) < nodes:
        raise InstanceError(_("arc_ids needs one entry for each arc, and node_ids one for each node."))


def _check_treatments(instance: Instance) -> None:
    arcs, kinds = instance.cost_by_kind.shape
    if instance.alone is not None and instance.alone.shape not in {(arcs,), (arcs, kinds)}:
        message = _("alone has the shape {shape}. Give it the columns of cost_on, or none.")
        raise InstanceError(message.format(shape=instance.alone.shape))

    if instance.committed is not None and ((instance.committed < -1) | (instance.committed >= kinds)).any():
        raise InstanceError(_("committed must hold columns from 0 to {last}, or -1.").format(last=kinds - 1))


def _check_crossings(instance: Instance) -> None:
    arcs = len(instance.tail)
    crossings = instance.crossings
    if crossings.arc.max(initial=-1) >= arcs:
        message = _("A crossing names arc {arc}. Give positions below {arcs}.")
        raise InstanceError(message.format(arc=crossings.arc.max(), arcs=arcs))

    least_cost = np.fmin(instance.cost_off, np.fmin.reduce(instance.cost_by_kind, axis=1))
    saving = np.bincount(crossings.arc, crossings.saving, arcs)
    below_zero = np.flatnonzero(saving > least_cost * (1 + _ROUNDING))
    if len(below_zero):
        message = _("Crossings save more on arc {arc} than it costs. Count their cost in cost_on and cost_off.")
        raise InstanceError(message.format(arc=below_zero[0]))
