"""Checks and copies the arrays that an instance is made of."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from optimizer.compiled import Floats, Ints
from optimizer.errors import InstanceError

MAX_NODES = 5_000_000
MAX_VALUE = 1e15


def checked_column(name: str, values: ArrayLike, size: int | None, dtype: type) -> NDArray[Any]:
    """A frozen copy of a flat list."""
    try:
        column: NDArray[Any] = np.array(values, dtype=dtype)
    except (TypeError, ValueError) as error:
        raise InstanceError(f"{name} must hold numbers: {error}.") from None
    if column.ndim != 1 or size not in (None, len(column)):
        raise InstanceError(f"{name} has the shape {column.shape}. Give a flat list as long as its companions.")
    column.flags.writeable = False
    return column


def checked_amounts(name: str, values: ArrayLike, size: int | None) -> Floats:
    """The same, of numbers from 0 up."""
    column = checked_column(name, values, size, np.float64)
    wrong = np.flatnonzero(~((column >= 0) & (column <= MAX_VALUE)))
    if len(wrong):
        raise InstanceError(f"{name}[{wrong[0]}] is {column[wrong[0]]}. Give a number from 0 to {MAX_VALUE:g}.")
    return column


def checked_table(name: str, values: ArrayLike, arcs: int, dtype: type) -> NDArray[Any]:
    """One entry for each arc, or one row."""
    try:
        table: NDArray[Any] = np.array(values, dtype=dtype)
    except (TypeError, ValueError) as error:
        raise InstanceError(f"{name} must hold numbers: {error}.") from None
    if table.ndim == 1:
        return checked_column(name, table, arcs, dtype)
    if table.shape[:-1] != (arcs,) or not table.shape[-1]:
        raise InstanceError(f"{name} has the shape {table.shape}. Give a row for each arc, and a column a treatment.")
    table.flags.writeable = False
    return table


def checked_menu(cost_on: ArrayLike, price: ArrayLike, arcs: int) -> tuple[Floats, Floats]:
    """The costs and the prices in one shape."""
    costs, prices = checked_table("cost_on", cost_on, arcs, np.float64), checked_table("price", price, arcs, np.float64)
    if costs.ndim == prices.ndim == 1:
        return checked_amounts("cost_on", costs, arcs), checked_amounts("price", prices, arcs)
    if costs.ndim == prices.ndim and costs.shape != prices.shape:
        raise InstanceError(
            f"cost_on has the shape {costs.shape} and price {prices.shape}. Give both the same columns."
        )

    shape = costs.shape if costs.ndim > 1 else prices.shape
    costs, prices = (np.broadcast_to(table if table.ndim > 1 else table[:, None], shape) for table in (costs, prices))
    for kind in range(shape[1]):
        for name, table in (("cost_on", costs), ("price", prices)):
            checked_amounts(f"{name}[:, {kind}]", np.where(np.isnan(costs[:, kind]), 0, table[:, kind]), arcs)
    return costs, prices


def least_offered(cost_on: Floats, length: Floats) -> Floats:
    """Each arc's cost under its best treatment; its length if it is offered none."""
    least = cost_on if cost_on.ndim == 1 else np.fmin.reduce(cost_on, axis=1)
    return np.where(np.isnan(least), length, least)


def checked_costs_off(values: ArrayLike, arcs: int) -> Floats:
    """Amounts, which may be infinite."""
    column = checked_column("cost_off", values, arcs, np.float64)
    checked_amounts("cost_off", np.where(column == np.inf, 0, column), arcs)
    return column


def checked_numbers(name: str, values: ArrayLike, size: int | None = None, most: int = MAX_NODES) -> Ints:
    """The numbers of nodes, arcs or crossings."""
    column = checked_amounts(name, values, size)
    if (column % 1).any() or (column >= most).any():
        raise InstanceError(f"{name} must hold whole numbers below {most:,}. Number them from 0.")
    return checked_column(name, column, size, np.int64)
