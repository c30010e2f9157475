"""Spending a budget on the items of most value.

An item's *ratio* is its value for each unit of price. Taken in falling order of ratio, the first item that does not fit
is at the *margin*. Those far above it are in nearly every best choice and those far below it in hardly any, so only
the *core* around it is searched.
"""

import numpy as np

from optimizer.compiled import Flags, Floats, Ints, kernel

# Lengths such as 0.1 do not add up exactly in binary, yet a plan that meets the budget to the digit must fit.
BUDGET_SLACK = 1e-12
# The core has this many items, of which so many lie above the margin.
CORE_ITEMS = 96
CORE_ITEMS_ABOVE = 24
# With fewer items than this, sorting them all is quicker than finding the margin first.
_FEWEST_FOR_HISTOGRAM = 384
# The bits of a positive float32, read as a whole number, rise with its value. Without the last 19 of them it is one of
# 4096 numbers, 16 for each power of two.
_DROPPED_BITS = 19
_BINS = 4096
# Stands in for a price of 0 in a division.
_TINY_PRICE = 1e-300


@kernel
def fill(value: Floats, price: Floats, budget: float, effort: int) -> tuple[Flags, float]:
    """Choose items of positive value within the budget. Also gives the ratio at the margin, or 0 if they all fit.

    The core is chosen by branch and bound, which goes back on a choice at most `effort` times. With 0 it is greedy.
    """
    chosen = np.zeros(len(value), np.bool_)
    room = budget * (1 + BUDGET_SLACK)
    items = np.flatnonzero((value > 0) & (price <= room))
    ratio = value / price

    far_above, near = _split_near_margin(items, ratio, price, room)
    room = _take(far_above, price, room, chosen)
    ranked = near[np.argsort(-ratio[near], kind="mergesort")]
    margin = _count_fitting(ranked, price, room)
    if margin == len(ranked):
        chosen[items] = True
        return chosen, 0.0

    core_start = max(0, margin - CORE_ITEMS_ABOVE)
    core = ranked[core_start : core_start + CORE_ITEMS]
    room = _take(ranked[:core_start], price, room, chosen)
    best_of_core = core[_best_subset(value[core], price[core], room, effort)]
    room = _take(best_of_core, price, room, chosen)

    for item in ranked[core_start + len(core) :]:
        if price[item] <= room:
            chosen[item] = True
            room -= price[item]
    return chosen, ratio[ranked[margin]]


@kernel
def _take(items: Ints, price: Floats, room: float, chosen: Flags) -> float:
    """Mark the items in `chosen`, and give the room that they leave."""
    for item in items:
        chosen[item] = True
        room -= price[item]
    return room


@kernel
def _count_fitting(items: Ints, price: Floats, room: float) -> int:
    """How many of the items fit, in their order, before the first that does not."""
    count = 0
    while count < len(items) and price[items[count]] <= room:
        room -= price[items[count]]
        count += 1
    return count


@kernel
def _split_near_margin(items: Ints, ratio: Floats, price: Floats, room: float) -> tuple[Ints, Ints]:
    """The items far above the margin, which all fit, and those near it, which include the whole core.

    A histogram of the ratios finds them, so that only the latter need sorting.
    """
    if len(items) < _FEWEST_FOR_HISTOGRAM:
        return items[:0], items

    ratio_bits = ratio[items].astype(np.float32).view(np.int32)
    bin_of_item = (ratio_bits >> _DROPPED_BITS).astype(np.int64)
    price_in_bin = np.zeros(_BINS)
    items_in_bin = np.zeros(_BINS, np.int64)
    for index, item in enumerate(items):
        price_in_bin[bin_of_item[index]] += price[item]
        items_in_bin[bin_of_item[index]] += 1

    margin_bin = _BINS - 1
    spent = price_in_bin[margin_bin]
    while margin_bin > 0 and spent <= room:
        margin_bin -= 1
        spent += price_in_bin[margin_bin]

    top_bin = margin_bin
    items_above = 0
    while top_bin < _BINS - 1 and items_above < CORE_ITEMS_ABOVE:
        top_bin += 1
        items_above += items_in_bin[top_bin]

    bottom_bin = margin_bin
    items_below = 0
    while bottom_bin > 0 and items_below < CORE_ITEMS:
        bottom_bin -= 1
        items_below += items_in_bin[bottom_bin]

    is_near = (bin_of_item <= top_bin) & (bin_of_item >= bottom_bin)
    return items[bin_of_item > top_bin], items[is_near]


@kernel
def _best_subset(value: Floats, price: Floats, room: float, effort: int) -> Flags:
    """Depth-first search over items in falling order of ratio. Its first descent is the greedy choice.

    `taken` is the choice among the items before `item`. It is worth `gained`, and leaves `room`.
    """
    taken = np.zeros(len(value), np.bool_)
    gained = 0.0
    best = np.zeros(len(value), np.bool_)
    best_gained = -1.0
    item = 0

    for _ in range(effort + 1):
        # Take what fits, as long as filling all the room at this item's ratio would match the best choice.
        while item < len(value) and gained + room * value[item] / max(price[item], _TINY_PRICE) >= best_gained:
            if price[item] <= room:
                taken[item] = True
                room -= price[item]
                gained += value[item]
            item += 1

        if gained > best_gained:
            best_gained = gained
            for index in range(len(value)):
                best[index] = taken[index]

        # Put back the last item that was taken, and go on without it.
        item -= 1
        while item >= 0 and not taken[item]:
            item -= 1
        if item < 0:
            break
        taken[item] = False
        room += price[item]
        gained -= value[item]
        item += 1
    return best
