"""The dual price at which corridors with a choice of lots spend the budget. `menu_market` explains the words.

`revenue`, `reach`, `price` and `mix` are tables of corridors by lots. With a mix, a corridor's lots earn
`reach - curvature @ mix`. A mix has no share below 0, and its shares add up to at most 1.
"""

import numpy as np

from optimizer.bound.market import BISECTIONS, LOWEST_FRACTION
from optimizer.compiled import Floats, Ints, kernel
from optimizer.options import NOTHING

# The search for the dual price ends within this share of the budget, or after so many tries.
SPENDING_TOLERANCE = 1e-6
MOST_TRIES = 50
# Until the price is bracketed, it changes by this share of the last step's, and at each try by so many times more.
_FIRST_STRIDE = 0.03
_STRIDE_GROWTH = 3
_NO_LOW_PRICE = -1.0
# A mix is settled after so many moves for each lot, or after a move that is smaller than this share.
_MOVES_PER_LOT = 3
_LEAST_MOVE = 1e-6
# An unbuilt share below this is only rounding.
_LEAST_UNBUILT = 1e-12
# Stands in for 0 in a division.
_TINY = 1e-200


@kernel
def whole_lot_price(revenue: Floats, price: Floats, budget: float) -> float:
    """The dual price at which the lots of most surplus, one of each corridor, just fit the budget.

    They do not fit at `low` and do at `high`. The corridors that pay at no price above `low` are dropped.
    """
    best_ratio = _best_ratios(revenue, price)
    paying = np.flatnonzero(best_ratio)
    low = 0.0
    high = 0.0
    for corridor in paying:
        for lot in range(price.shape[1]):
            if price[corridor, lot] > 0:
                high = max(high, revenue[corridor, lot] / price[corridor, lot])

    for _ in range(BISECTIONS):
        dual_price = (low + high) / 2
        spent = 0.0
        for corridor in paying:
            best_surplus = 0.0
            price_of_best = 0.0
            for lot in range(price.shape[1]):
                surplus = revenue[corridor, lot] - dual_price * price[corridor, lot]
                if surplus > best_surplus:
                    best_surplus = surplus
                    price_of_best = price[corridor, lot]
            spent += price_of_best

        if spent > budget:
            low = dual_price
            paying = paying[best_ratio[paying] > low]
        else:
            high = dual_price
    return high


@kernel
def clear(reach: Floats, curvature: Floats, price: Floats, budget: float, guess: float, mix: Floats) -> float:  # noqa: PLR0913, PLR0917
    """The dual price at which the best mixes spend the budget. They are left in `mix`.

    The search strides away from `guess` until it knows a `low` price that overspends and a `high` one that does not,
    and then closes in by false position.
    """
    best_ratio = _best_ratios(reach, price)
    paying = np.flatnonzero(best_ratio)
    for corridor in np.flatnonzero(best_ratio == 0):
        mix[corridor] = 0.0

    dual_price = guess if guess > 0 else 0.0
    stride = _FIRST_STRIDE if guess > 0 else 1.0
    low = _NO_LOW_PRICE
    high = np.inf
    excess_at_low = 0.0
    excess_at_high = 0.0

    for _ in range(MOST_TRIES):
        excess = _spending(reach, curvature, price, dual_price, paying, best_ratio, mix) - budget
        everything_fits = dual_price == 0 and excess <= 0
        if abs(excess) <= SPENDING_TOLERANCE * budget or everything_fits:
            break

        # The end that stays has its excess halved, or the search would creep up from one side.
        if excess > 0:
            low = dual_price
            excess_at_low = excess
            excess_at_high /= 2
        else:
            high = dual_price
            excess_at_high = excess
            excess_at_low /= 2

        if high == np.inf:
            # No stride leads away from a price of 0, so go from there to about the mean ratio.
            dual_price = low * (1 + stride) if low > 0 else reach.sum() / (price.sum() + budget)
        elif low < 0:
            dual_price = max(high * (1 - stride), 0.0)
        else:
            dual_price = low + (high - low) * excess_at_low / (excess_at_low - excess_at_high)
        stride *= _STRIDE_GROWTH
    return dual_price


@kernel
def spare_fractions(reach: Floats, curvature: Floats, price: Floats, dual_price: float) -> Floats:
    """For each corridor, 0 if it is built, or the fraction below 0 that raises its tolls until a lot nearly pays."""
    spare = np.zeros(len(price))
    for corridor in range(len(price)):
        highest_fraction = -np.inf
        for lot in range(price.shape[1]):
            if curvature[corridor, lot, lot] > 0:
                surplus = reach[corridor, lot] - dual_price * price[corridor, lot]
                highest_fraction = max(highest_fraction, surplus / curvature[corridor, lot, lot])
        if -np.inf < highest_fraction < 0:
            spare[corridor] = max(highest_fraction, LOWEST_FRACTION)
    return spare


@kernel
def _best_ratios(revenue: Floats, price: Floats) -> Floats:
    """For each corridor, the dual price above which none of its lots pays."""
    best_ratio = np.zeros(len(price))
    for corridor in range(len(price)):
        for lot in range(price.shape[1]):
            ratio = revenue[corridor, lot] / max(price[corridor, lot], _TINY)
            best_ratio[corridor] = max(best_ratio[corridor], ratio)
    return best_ratio


@kernel
def _spending(  # noqa: C901, PLR0913, PLR0917
    reach: Floats, curvature: Floats, price: Floats, dual_price: float, paying: Ints, best_ratio: Floats, mix: Floats
) -> float:
    """Give each `paying` corridor its best mix at this dual price, and add up the price of them all.

    A share moves from the `giver`, the lot in the mix with the least surplus, to the `taker`, the lot with the most.
    Either may be NOTHING: the unbuilt share, whose surplus is 0.
    """
    lots = price.shape[1]
    spent = 0.0
    for corridor in paying:
        if best_ratio[corridor] <= dual_price:
            for lot in range(lots):
                mix[corridor, lot] = 0.0
            continue

        for _ in range(_MOVES_PER_LOT * lots):
            unbuilt = 1.0
            for lot in range(lots):
                unbuilt -= mix[corridor, lot]

            taker = NOTHING
            most_surplus = 0.0
            giver = NOTHING
            least_surplus = 0.0 if unbuilt > _LEAST_UNBUILT else np.inf
            for lot in range(lots):
                surplus = reach[corridor, lot] - dual_price * price[corridor, lot]
                for other_lot in range(lots):
                    surplus -= curvature[corridor, lot, other_lot] * mix[corridor, other_lot]
                if surplus > most_surplus:
                    taker = lot
                    most_surplus = surplus
                if surplus < least_surplus and mix[corridor, lot] > 0:
                    giver = lot
                    least_surplus = surplus

            lead = most_surplus - least_surplus
            if not _move_share(curvature[corridor], mix[corridor], taker, giver, lead, unbuilt):
                break

        for lot in range(lots):
            spent += price[corridor, lot] * mix[corridor, lot]
    return spent


@kernel
def _move_share(curvature: Floats, mix: Floats, taker: int, giver: int, lead: float, unbuilt: float) -> bool:  # noqa: PLR0913, PLR0917
    """Move as much of one corridor's mix as evens out the taker's `lead` in surplus, or all that the giver has.

    Gives whether another move is worth trying.
    """
    if taker == giver or lead <= 0:
        return False

    # The lead shrinks by this much for each unit that moves.
    shrinking = 0.0 if taker == NOTHING else curvature[taker, taker]
    if giver != NOTHING:
        in_common = 0.0 if taker == NOTHING else 2 * curvature[taker, giver]
        shrinking += curvature[giver, giver] - in_common

    available = unbuilt if giver == NOTHING else mix[giver]
    moved = min(lead / max(shrinking, _TINY), available)
    if taker != NOTHING:
        mix[taker] += moved
    if giver != NOTHING:
        mix[giver] -= moved
    return moved > _LEAST_MOVE or moved == available
