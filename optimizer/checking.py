"""Checks and copies the arrays that an instance is made of.

Each function takes the `name` under which the caller gave the array, so that an error can say which one is at fault.
What it gives back cannot be written to.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from optimizer.compiled import Floats, Ints
from optimizer.errors import InstanceError
from translation import _, number

MAX_NODES = 5_000_000
MAX_ARCS = 20_000_000
MAX_PAIRS = 5_000_000
MAX_VALUE = 1e15


def checked_column(name: str, values: ArrayLike, size: int | None, dtype: type) -> NDArray[Any]:
    """A flat list of `size` entries, or of any length if `size` is None."""
    column = _frozen_copy(name, values, dtype)
    if column.ndim != 1 or size not in (None, len(column)):
        message = _("{name} has the shape {shape}. Give a flat list as long as its companions.")
        raise InstanceError(message.format(name=name, shape=column.shape))
    return column


def checked_amounts(name: str, values: ArrayLike, size: int | None) -> Floats:
    """A flat list of numbers from 0 to MAX_VALUE."""
    column = checked_column(name, values, size, np.float64)
    in_range = (column >= 0) & (column <= MAX_VALUE)
    if not in_range.all():
        row = np.flatnonzero(~in_range)[0]
        message = _("{name}[{row}] is {value}. Give a number from 0 to {most:g}.")
        raise InstanceError(message.format(name=name, row=row, value=column[row], most=MAX_VALUE))
    return column


def checked_numbers(name: str, values: ArrayLike, size: int | None = None, most: int = MAX_NODES) -> Ints:
    """A flat list of the numbers of nodes, arcs or crossings: whole numbers from 0, and below `most`."""
    column = checked_amounts(name, values, size)
    if (column % 1 != 0).any() or (column >= most).any():
        message = _("{name} must hold whole numbers below {most}. Number them from 0.")
        raise InstanceError(message.format(name=name, most=number(most)))
    return checked_column(name, column, size, np.int64)


def checked_table(name: str, values: ArrayLike, arcs: int, dtype: type) -> NDArray[Any]:
    """One entry for each arc, or one row for each arc with a column for each treatment."""
    table = _frozen_copy(name, values, dtype)
    if table.ndim == 1:
        return checked_column(name, table, arcs, dtype)

    if table.shape[:-1] != (arcs,) or table.shape[-1] == 0:
        message = _("{name} has the shape {shape}. Give a row for each arc, and a column for each treatment.")
        raise InstanceError(message.format(name=name, shape=table.shape))
    return table


def checked_menu(cost_on: ArrayLike, price: ArrayLike, arcs: int) -> tuple[Floats, Floats]:
    """The costs and the prices in one shape. If only one of them has columns, the other is repeated to match."""
    costs = checked_table("cost_on", cost_on, arcs, np.float64)
    prices = checked_table("price", price, arcs, np.float64)
    if costs.ndim == prices.ndim == 1:
        return checked_amounts("cost_on", costs, arcs), checked_amounts("price", prices, arcs)

    if costs.ndim == prices.ndim and costs.shape != prices.shape:
        message = _("cost_on has the shape {costs} and price {prices}. Give both the same columns.")
        raise InstanceError(message.format(costs=costs.shape, prices=prices.shape))

    shape = costs.shape if costs.ndim > 1 else prices.shape
    costs = np.broadcast_to(with_columns(costs), shape)
    prices = np.broadcast_to(with_columns(prices), shape)
    for kind in range(shape[1]):
        offered = ~np.isnan(costs[:, kind])
        checked_amounts(f"cost_on[:, {kind}]", np.where(offered, costs[:, kind], 0), arcs)
        checked_amounts(f"price[:, {kind}]", np.where(offered, prices[:, kind], 0), arcs)
    return costs, prices


def checked_costs_off(values: ArrayLike, arcs: int) -> Floats:
    """One cost for each arc, from 0 to MAX_VALUE. That of a new link is infinite."""
    column = checked_column("cost_off", values, arcs, np.float64)
    checked_amounts("cost_off", np.where(column == np.inf, 0, column), arcs)
    return column


def with_columns(values: NDArray[Any]) -> NDArray[Any]:
    """A table as it is, and a flat list as a table of one column."""
    return values if values.ndim > 1 else values[:, None]


def least_offered(cost_on: Floats, length: Floats) -> Floats:
    """Each arc's cost under its best treatment; its length if it is offered none."""
    least = np.fmin.reduce(with_columns(cost_on), axis=1)
    return np.where(np.isnan(least), length, least)


def _frozen_copy(name: str, values: ArrayLike, dtype: type) -> NDArray[Any]:
    try:
        copy: NDArray[Any] = np.array(values, dtype=dtype)
    except (TypeError, ValueError) as error:
        raise InstanceError(_("{name} must hold numbers: {reason}.").format(name=name, reason=error)) from None
    copy.flags.writeable = False
    return copy
