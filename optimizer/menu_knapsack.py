"""Spending a budget where each work takes at most one of its options."""

import numpy as np

from optimizer.compiled import Flags, Floats, Ints, kernel
from optimizer.knapsack import BUDGET_SLACK, fill
from optimizer.options import NOTHING, Options

# With this much effort, so many works on either side of the margin are chosen anew, keeping so many partial plans.
THOROUGH_EFFORT = 1000
CORE_WORKS = 20
MOST_STATES = 300


class Knapsack:
    """The best options for their values within a budget."""

    def __init__(self, options: Options) -> None:
        self._first = options.first
        self._work = options.work
        self._price = options.price
        self._one_each = options.one_each

    def fill(self, value: Floats, budget: float, effort: int) -> Flags:
        """Options of positive value. More `effort` goes into those near the margin."""
        if self._one_each:
            return fill(value, self._price, budget, effort)[0]
        added_value, added_price, below = self.upgrades(value)
        taken, margin = fill(added_value, added_price, budget, 0)
        built = self.topped_up(_highest_reached(self._first, below, taken), value, budget)
        if effort >= THOROUGH_EFFORT and margin > 0:
            _exchange(self._first, value, self._price, built, self._room(built, budget), margin)
        return built

    def topped_up(self, built: Flags, value: Floats, budget: float) -> Flags:
        """A plan with the best changes of option that what is left of the budget pays for."""
        built = built.copy()
        _top_up(self._first, self._work, value, self._price, built, self._room(built, budget))
        return built

    def margin(self, value: Floats, budget: float) -> float:
        """The value for each unit of price that an upgrade needs in order to be built."""
        added_value, added_price, _ = self.upgrades(value)
        return fill(added_value, added_price, budget, 0)[1]

    def upgrades(self, value: Floats) -> tuple[Floats, Floats, Ints]:
        """The value and the price that each option adds to the one below it, and that one.

        Each upgrade of a work gives less for its price than the last. One that a mix of others beats adds nothing.
        """
        if self._one_each:
            return value, self._price, np.full(len(value), NOTHING)
        return _upper_hulls(self._first, value, self._price)

    def _room(self, built: Flags, budget: float) -> float:
        return float(budget * (1 + BUDGET_SLACK) - self._price[built].sum())


@kernel
def _upper_hulls(first: Ints, value: Floats, price: Floats) -> tuple[Floats, Floats, Ints]:
    added_value = np.zeros(len(value))
    added_price = np.zeros(len(value))
    below = np.full(len(value), NOTHING)
    for work in range(len(first) - 1):
        last, last_value, last_price = NOTHING, 0.0, 0.0
        while True:
            best, best_slope = NOTHING, 0.0
            for option in range(first[work], first[work + 1]):
                if value[option] > last_value:
                    slope = (value[option] - last_value) / max(price[option] - last_price, 1e-200)
                    if slope > best_slope:
                        best, best_slope = option, slope
            if best == NOTHING:
                break
            added_value[best] = value[best] - last_value
            added_price[best] = max(price[best] - last_price, 0.0)
            below[best] = last
            last, last_value, last_price = best, value[best], price[best]
    return added_value, added_price, below


@kernel
def _highest_reached(first: Ints, below: Ints, taken: Flags) -> Flags:
    """For each work, the last of the upgrades that were taken with none missing under it."""
    built = np.zeros(len(taken), np.bool_)
    for work in range(len(first) - 1):
        top = NOTHING
        for _ in range(first[work + 1] - first[work]):
            for option in range(first[work], first[work + 1]):
                if taken[option] and below[option] == top:
                    top = option
        if top != NOTHING:
            built[top] = True
    return built


@kernel
def _built_option(first: Ints, built: Flags, work: int) -> int:
    for option in range(first[work], first[work + 1]):
        if built[option]:
            return option
    return NOTHING


@kernel
def _change(amount: Floats, old: int, new: int) -> float:
    return (0.0 if new == NOTHING else amount[new]) - (0.0 if old == NOTHING else amount[old])


@kernel
def _top_up(first: Ints, work: Ints, value: Floats, price: Floats, built: Flags, room: float) -> None:  # noqa: PLR0913, PLR0917
    ratio = np.zeros(len(value))
    for option in range(len(value)):
        if value[option] <= 0:
            continue
        old = _built_option(first, built, work[option])
        if _change(price, old, option) <= room:
            ratio[option] = _change(value, old, option) / max(_change(price, old, option), 1e-200)

    fitting = np.flatnonzero(ratio > 0)
    for option in fitting[np.argsort(-ratio[fitting], kind="mergesort")]:
        old = _built_option(first, built, work[option])
        if _change(value, old, option) > 0 and _change(price, old, option) <= room:
            room -= _change(price, old, option)
            built[first[work[option]] : first[work[option] + 1]] = False
            built[option] = True


@kernel
def _core(first: Ints, value: Floats, price: Floats, built: Flags, margin: float) -> Ints:
    """The works whose change of option, to a dearer or to a cheaper, loses least for the budget that it moves."""
    loss = np.full((2, len(first) - 1), np.inf)
    for work in range(len(first) - 1):
        old = _built_option(first, built, work)
        for place in range(first[work] - 1, first[work + 1]):
            new = NOTHING if place < first[work] else place
            moved = _change(price, old, new)
            if moved != 0 and (new == NOTHING or value[new] > 0):
                side = int(moved > 0)
                loss[side, work] = min(loss[side, work], (margin * moved - _change(value, old, new)) / abs(moved))

    in_core = np.zeros(len(first) - 1, np.bool_)
    for side in range(2):
        near = np.flatnonzero(loss[side] < 2 * margin)
        in_core[near[np.argsort(loss[side][near], kind="mergesort")[:CORE_WORKS]]] = True
    return np.flatnonzero(in_core)


@kernel
def _exchange(first: Ints, value: Floats, price: Floats, built: Flags, room: float, margin: float) -> None:  # noqa: PLR0913, PLR0917
    """Choose the core's options anew by dynamic programming. A state is a change in spending with its best gain."""
    core = _core(first, value, price, built, margin)
    parent = np.empty((len(core), MOST_STATES), np.int64)
    choice = np.empty((len(core), MOST_STATES), np.int64)
    spent, gained = np.zeros(1), np.zeros(1)
    for stage, work in enumerate(core):
        old = _built_option(first, built, work)
        targets = np.arange(first[work] - 1, first[work + 1])
        targets[0] = NOTHING
        states = len(spent)
        new_spent, new_gained = np.empty(len(targets) * states), np.empty(len(targets) * states)
        for index in range(len(new_spent)):
            new = targets[index // states]
            new_spent[index] = spent[index % states] + _change(price, old, new)
            useless = new != NOTHING and value[new] <= 0
            new_gained[index] = -np.inf if useless else gained[index % states] + _change(value, old, new)

        kept = _promising(new_spent, new_gained, room, margin)
        for place, index in enumerate(kept):
            parent[stage, place] = index % states
            choice[stage, place] = targets[index // states]
        spent, gained = new_spent[kept], new_gained[kept]

    best = NOTHING
    for state in range(len(spent)):
        if spent[state] <= room and gained[state] > (0.0 if best == NOTHING else gained[best]):
            best = state
    for stage in range(len(core) - 1 if best != NOTHING else -1, -1, -1):
        built[first[core[stage]] : first[core[stage] + 1]] = False
        if choice[stage, best] != NOTHING:
            built[choice[stage, best]] = True
        best = parent[stage, best]


@kernel
def _promising(spent: Floats, gained: Floats, room: float, margin: float) -> Ints:
    """The states that none beats; of too many, those with the best prospects once the budget is met."""
    kept, count, most = np.empty(len(spent), np.int64), 0, -np.inf
    for state in np.argsort(spent, kind="mergesort"):
        if gained[state] > most:
            most = gained[state]
            kept[count] = state
            count += 1
    kept = kept[:count]
    left = room - spent[kept]
    prospect = gained[kept] + margin * (left - 0.05 * np.abs(left))
    return kept[np.argsort(-prospect, kind="mergesort")[:MOST_STATES]]
