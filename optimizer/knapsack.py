"""Spending a budget on the blocks of most value."""

import numpy as np

from optimizer.compiled import Flags, Floats, Ints, kernel

# Lengths such as 0.1 do not add up exactly in binary, yet a plan that meets the budget to the digit must fit.
BUDGET_SLACK = 1e-12
CORE_ITEMS = 48


@kernel
def fill(value: Floats, price: Floats, budget: float, effort: int) -> tuple[Flags, float]:
    """Choose items of positive value within the budget. Also gives the value for each unit of price at the margin.

    Items are taken by that ratio. Those near the margin are then chosen by branch and bound, in at most `effort` steps.
    """
    chosen, room = np.zeros(len(value), np.bool_), budget * (1 + BUDGET_SLACK)
    items = np.flatnonzero((value > 0) & (price <= room))
    ratio = value / price
    surely, rest = _split_near_margin(items, ratio, price, room)
    for item in surely:
        chosen[item], room = True, room - price[item]
    rest = rest[np.argsort(-ratio[rest], kind="mergesort")]
    margin, left = 0, room
    while margin < len(rest) and price[rest[margin]] <= left:
        margin, left = margin + 1, left - price[rest[margin]]
    if margin == len(rest):
        chosen[items] = True
        return chosen, 0.0
    first = max(0, margin - CORE_ITEMS // 2)
    for item in rest[:first]:
        chosen[item], room = True, room - price[item]
    core = rest[first : first + 2 * CORE_ITEMS]
    for item in core[_best_subset(value[core], price[core], room, effort)]:
        chosen[item], room = True, room - price[item]
    for item in rest[first + len(core) :]:
        if price[item] <= room:
            chosen[item], room = True, room - price[item]
    return chosen, ratio[rest[margin]]


@kernel
def _split_near_margin(items: Ints, ratio: Floats, price: Floats, room: float) -> tuple[Ints, Ints]:
    """Items well above the margin, and items near it, found by a histogram so that only the latter are sorted."""
    if len(items) < 8 * CORE_ITEMS:
        return items[:0], items
    bins = (ratio[items].astype(np.float32).view(np.int32) >> 19).astype(np.int64)  # 16 bins to each power of two
    spent, count = np.zeros(4096), np.zeros(4096, np.int64)
    for index, item in enumerate(items):
        spent[bins[index]] += price[item]
        count[bins[index]] += 1
    margin, total = 4095, spent[4095]
    while margin > 0 and total <= room:
        margin, total = margin - 1, total + spent[margin - 1]
    high, above, low, below = margin, 0, margin, 0
    while high < len(count) - 1 and above < CORE_ITEMS // 2:
        high, above = high + 1, above + count[high + 1]
    while low > 0 and below < 2 * CORE_ITEMS:
        low, below = low - 1, below + count[low - 1]
    return items[bins > high], items[(bins <= high) & (bins >= low)]


@kernel
def _best_subset(value: Floats, price: Floats, room: float, effort: int) -> Flags:
    """Depth-first search over items sorted by ratio. Its first dive is the greedy choice."""
    taken, best = np.zeros(len(value), np.bool_), np.zeros(len(value), np.bool_)
    item, gained, best_gained = 0, 0.0, -1.0
    for _ in range(effort + 1):
        while item < len(value) and gained + room * value[item] / max(price[item], 1e-300) >= best_gained:
            if price[item] <= room:
                taken[item], room, gained = True, room - price[item], gained + value[item]
            item += 1
        if gained > best_gained:
            best_gained = gained
            for index in range(len(value)):
                best[index] = taken[index]
        item -= 1
        while item >= 0 and not taken[item]:
            item -= 1
        if item < 0:
            break
        taken[item], room, gained = False, room + price[item], gained - value[item]
        item += 1
    return best
