"""Spending a budget where each work takes at most one of its options.

A work's options are laid out as a ladder of *upgrades*, each giving less for its price than the one below. The plain
knapsack chooses among the upgrades, what it leaves is topped up, and with enough effort the works near the margin are
chosen anew. In the kernels, work `w` has the options `first[w] ... first[w + 1]`.
"""

import numpy as np

from optimizer.compiled import Flags, Floats, Ints, kernel
from optimizer.knapsack import BUDGET_SLACK, fill
from optimizer.options import NOTHING, Options

# With this much effort, so many works on either side of the margin are chosen anew, keeping so many partial plans.
THOROUGH_EFFORT = 1000
CORE_WORKS = 20
MOST_STATES = 300
# A work is near the margin if a change loses under this many times the margin, for each unit of price that it moves.
_NEAR_MARGINS = 2
# A partial plan is taken to spend or save the difference from the budget on terms this much worse than the margin.
_MISFIT_LOSS = 0.05
# Stands in for an added price of 0 or less in a division.
_TINY_PRICE = 1e-200
# The rows of a table of changes.
_CHEAPER = 0
_DEARER = 1
_NO_STATE = -1


class Knapsack:
    """The best options for their values within a budget. A `value` has an entry for each option."""

    def __init__(self, options: Options) -> None:
        self._first = options.first
        self._work = options.work
        self._price = options.price
        self._one_each = options.one_each

    def fill(self, value: Floats, budget: float, effort: int) -> Flags:
        """Options of positive value. More `effort` goes into those near the margin."""
        if self._one_each:
            built, _margin = fill(value, self._price, budget, effort)
            return built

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
        added_value, added_price, _below = self.upgrades(value)
        _taken, margin = fill(added_value, added_price, budget, 0)
        return margin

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
    """Climb from nothing through each work's options, always to the one that adds most value for its added price."""
    added_value = np.zeros(len(value))
    added_price = np.zeros(len(value))
    below = np.full(len(value), NOTHING)

    for work in range(len(first) - 1):
        top = NOTHING
        top_value = 0.0
        top_price = 0.0
        while True:
            best = NOTHING
            best_slope = 0.0
            for option in range(first[work], first[work + 1]):
                if value[option] > top_value:
                    slope = (value[option] - top_value) / max(price[option] - top_price, _TINY_PRICE)
                    if slope > best_slope:
                        best = option
                        best_slope = slope
            if best == NOTHING:
                break

            added_value[best] = value[best] - top_value
            added_price[best] = max(price[best] - top_price, 0.0)
            below[best] = top
            top = best
            top_value = value[best]
            top_price = price[best]
    return added_value, added_price, below


@kernel
def _highest_reached(first: Ints, below: Ints, taken: Flags) -> Flags:
    """For each work, the last of the upgrades that were taken with none missing under it."""
    built = np.zeros(len(taken), np.bool_)
    for work in range(len(first) - 1):
        top = NOTHING
        # The ladder is not in the order of the options, so each rung may need a pass of its own.
        for _ in range(first[work + 1] - first[work]):
            for option in range(first[work], first[work + 1]):
                if taken[option] and below[option] == top:
                    top = option
        if top != NOTHING:
            built[top] = True
    return built


@kernel
def _built_option(first: Ints, built: Flags, work: int) -> int:
    """The option that a plan gives a work, or NOTHING."""
    for option in range(first[work], first[work + 1]):
        if built[option]:
            return option
    return NOTHING


@kernel
def _change(amount: Floats, old: int, new: int) -> float:
    """What a change of option adds to the value or to the price. Either option may be NOTHING."""
    before = 0.0 if old == NOTHING else amount[old]
    after = 0.0 if new == NOTHING else amount[new]
    return after - before


@kernel
def _top_up(first: Ints, work: Ints, value: Floats, price: Floats, built: Flags, room: float) -> None:  # noqa: PLR0913, PLR0917
    """Make the changes in `built` that add value and fit the room, in order of their value for their price."""
    ratio = np.zeros(len(value))
    for option in range(len(value)):
        if value[option] <= 0:
            continue
        old = _built_option(first, built, work[option])
        added_price = _change(price, old, option)
        if added_price <= room:
            ratio[option] = _change(value, old, option) / max(added_price, _TINY_PRICE)

    gainful = np.flatnonzero(ratio > 0)
    for option in gainful[np.argsort(-ratio[gainful], kind="mergesort")]:
        # An earlier change may have used the room, or given this work another option.
        old = _built_option(first, built, work[option])
        added_price = _change(price, old, option)
        if _change(value, old, option) > 0 and added_price <= room:
            room -= added_price
            built[first[work[option]] : first[work[option] + 1]] = False
            built[option] = True


@kernel
def _core(first: Ints, value: Floats, price: Floats, built: Flags, margin: float) -> Ints:
    """The works whose change of option, to a dearer or to a cheaper, loses least for the budget that it moves."""
    works = len(first) - 1
    least_loss = np.full((2, works), np.inf)
    for work in range(works):
        old = _built_option(first, built, work)
        # The place before the work's first option stands for building nothing.
        for place in range(first[work] - 1, first[work + 1]):
            new = NOTHING if place < first[work] else place
            added_price = _change(price, old, new)
            if added_price != 0 and (new == NOTHING or value[new] > 0):
                side = _DEARER if added_price > 0 else _CHEAPER
                loss = (margin * added_price - _change(value, old, new)) / abs(added_price)
                least_loss[side, work] = min(least_loss[side, work], loss)

    in_core = np.zeros(works, np.bool_)
    for loss_on_side in least_loss:
        near = np.flatnonzero(loss_on_side < _NEAR_MARGINS * margin)
        by_loss = near[np.argsort(loss_on_side[near], kind="mergesort")]
        in_core[by_loss[:CORE_WORKS]] = True
    return np.flatnonzero(in_core)


@kernel
def _exchange(first: Ints, value: Floats, price: Floats, built: Flags, room: float, margin: float) -> None:  # noqa: PLR0913, PLR0917
    """Choose the core's options anew in `built`, by dynamic programming. It changes only if that gains and fits.

    Each stage decides one work. A *state* is a choice for the works so far, with what it adds to the spending and to
    the value. By stage and state, `choice` is the option of that work and `parent` is the state of the stage before.
    """
    core = _core(first, value, price, built, margin)
    parent = np.empty((len(core), MOST_STATES), np.int64)
    choice = np.empty((len(core), MOST_STATES), np.int64)
    spent = np.zeros(1)
    gained = np.zeros(1)

    for stage, work in enumerate(core):
        old = _built_option(first, built, work)
        alternatives = np.arange(first[work] - 1, first[work + 1])
        alternatives[0] = NOTHING

        # A candidate is one alternative after one state.
        states = len(spent)
        candidate_spent = np.empty(len(alternatives) * states)
        candidate_gained = np.empty(len(alternatives) * states)
        for index, new in enumerate(alternatives):
            is_useless = new != NOTHING and value[new] <= 0
            added_price = _change(price, old, new)
            added_value = -np.inf if is_useless else _change(value, old, new)
            for state in range(states):
                candidate_spent[index * states + state] = spent[state] + added_price
                candidate_gained[index * states + state] = gained[state] + added_value

        kept = _promising(candidate_spent, candidate_gained, room, margin)
        for state, candidate in enumerate(kept):
            parent[stage, state] = candidate % states
            choice[stage, state] = alternatives[candidate // states]
        spent = candidate_spent[kept]
        gained = candidate_gained[kept]

    state = _best_state(spent, gained, room)
    if state == _NO_STATE:
        return
    for stage in range(len(core) - 1, -1, -1):
        built[first[core[stage]] : first[core[stage] + 1]] = False
        if choice[stage, state] != NOTHING:
            built[choice[stage, state]] = True
        state = parent[stage, state]


@kernel
def _promising(spent: Floats, gained: Floats, room: float, margin: float) -> Ints:
    """The states that no cheaper one matches; of too many, those with the best prospects once the budget is met."""
    unbeaten = np.empty(len(spent), np.int64)
    count = 0
    most_gained = -np.inf
    for state in np.argsort(spent, kind="mergesort"):
        if gained[state] > most_gained:
            most_gained = gained[state]
            unbeaten[count] = state
            count += 1
    unbeaten = unbeaten[:count]

    left = room - spent[unbeaten]
    prospect = gained[unbeaten] + margin * (left - _MISFIT_LOSS * np.abs(left))
    return unbeaten[np.argsort(-prospect, kind="mergesort")[:MOST_STATES]]


@kernel
def _best_state(spent: Floats, gained: Floats, room: float) -> int:
    """The state that gains most within the room, or _NO_STATE if none gains."""
    best = _NO_STATE
    best_gained = 0.0
    for state in range(len(spent)):
        if spent[state] <= room and gained[state] > best_gained:
            best = state
            best_gained = gained[state]
    return best
