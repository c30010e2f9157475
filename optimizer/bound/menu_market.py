"""The budget's side of the relaxation, where corridors have a choice of treatments or there are crossings.

A pair still pays one toll on a link. A treatment that saves less than the link's best, by its *offset*, earns only the
part of that toll above the offset. The budget then buys at most one treatment of each corridor, or a mix of them.
A corridor's treatments that help someone are its *lots*; a link's are its *levels*, best first.
"""

from typing import NamedTuple

import numpy as np

from optimizer.bound.market import Market
from optimizer.bound.parameters import BOUND
from optimizer.bound.stepping import FORESEEN, FRACTION, LEVEL_COLUMNS, LINK_COLUMNS, RATE, SUM_COLUMNS, TOLLED, USED
from optimizer.compiled import Floats, Ints, kernel
from optimizer.network import Network
from optimizer.options import NOTHING

# The search for the dual price ends within this share of the budget, or after so many tries.
SPENDING_TOLERANCE, MOST_TRIES = 1e-6, 50


class Levels(NamedTuple):
    """By link and level: the lot, or NOTHING; what it saves; and how strongly its revenue answers to its fraction."""

    lot: Ints
    gain: Floats
    weight: Floats


class MenuMarket(Market):
    """Tolls are kept by link, since a treatment may help one direction more than the other."""

    def __init__(self, network: Network, budget: float, gain: Floats) -> None:
        super().__init__(network, budget, gain)
        self.slot = np.arange(len(gain))
        options, helps = network.options, network.helps
        corridor = network.corridor_of_option

        present = np.zeros((network.corridors, network.gain_by_kind.shape[1]), np.bool_)
        present[corridor[helps], options.kind[helps]] = True
        lot_of_kind = np.cumsum(present, axis=1) - 1
        self._shape = network.corridors, max(int(present.sum(axis=1).max(initial=0)), 1)
        self._lot_of_option = np.where(helps, corridor * self._shape[1] + lot_of_kind[corridor, options.kind], 0)
        self._price = self._by_lot(self._lot_of_option, network.price * helps)

        self._levels = _levels_of(network, lot_of_kind)
        self.offset = np.maximum(network.gain[:, None] - self._levels.gain[:, 1:], 0)
        self._mix = self._mean_mix = self.revenue = np.zeros(self._shape)
        self._spare = np.zeros(network.corridors)
        self._use = np.zeros(len(gain))
        self._step_price = 0.0

    def settle(self, revenue: Floats, lesser_revenue: Floats) -> float:
        """The most that the budget can buy, of each link's revenue for its best level and for the lesser ones."""
        lot = self._levels.lot
        flat = np.where(lot == NOTHING, 0, self._network.corridor[:, None] * self._shape[1] + lot)
        self.revenue = self._by_lot(flat.ravel(), (np.column_stack((revenue, lesser_revenue)) * (lot >= 0)).ravel())
        self.dual_price = _whole_lot_price(self.revenue, self._price, self.budget)
        surplus = (self.revenue - self.dual_price * self._price).max(axis=1, initial=0)
        return float(self.dual_price * self.budget + surplus.sum())

    def share_out(self, sums: Floats, links: Floats, rate: Floats, bias: Floats | None) -> None:
        """Set the links' fractions so that the next step leaves all partly built lots one revenue for their price."""
        corridor = self._network.corridor
        times = np.ones(self._shape[0]) if bias is None else bias
        revenue = np.column_stack((sums[:, FORESEEN], sums[:, SUM_COLUMNS:])) * self._gain[:, None]
        slope = links[:, RATE] * sums[:, TOLLED]
        reach, curvature = _foreseen(self._levels, corridor, revenue, slope, times, self._mix, self._spare)

        self._mix = self._mix.copy()
        self._step_price = _clear(reach, curvature, self._price, self.budget, self._step_price, self._mix)
        self._spare = np.zeros(self._shape[0])
        if bias is None:
            _find_spare(reach, curvature, self._price, self._step_price, self._spare)

        self._mean_mix = self._mean_mix + (1 - BOUND.fraction_memory) * (self._mix - self._mean_mix)
        self.fraction = self._mean_mix @ np.ones(self._shape[1])
        self._use = self._use + (1 - BOUND.use_memory) * (sums[:, USED] - self._use)
        links[:, RATE] = rate * self._slowing()[corridor]
        _set_fractions(self._levels.lot, corridor, self.offset, self._mix, self._spare, links)

    def relaxed_plan(self) -> Floats:
        """The share of each option that is built."""
        return self._mean_mix.ravel()[self._lot_of_option] * self._network.helps

    def value_of_use(self) -> Floats:
        """What each option would save the trips that ride it under the tolls."""
        return self._network.savings(self._use) * self._network.buildable

    def surplus(self) -> Floats:
        """Each option's part of the revenue, less its price. The blocks of a corridor share it as they do its gain."""
        network = self._network
        gain = np.maximum(network.savings(np.ones(len(self._use)), harm=False), 0) * network.helps
        whole = self._by_lot(self._lot_of_option, gain).ravel()[self._lot_of_option]
        share = np.divide(gain, whole, out=np.zeros(len(gain)), where=whole > 0)
        values: Floats = self.revenue.ravel()[self._lot_of_option] * share - self.dual_price * network.price
        return values

    def _by_lot(self, lot: Ints, values: Floats) -> Floats:
        return np.bincount(lot, values, self._shape[0] * self._shape[1]).astype(np.float64).reshape(self._shape)


def _levels_of(network: Network, lot_of_kind: Ints) -> Levels:
    count = max(int((network.gain_by_kind > 0).sum(axis=1).max(initial=0)), 1)
    kind = np.argsort(-network.gain_by_kind, axis=1, kind="stable")[:, :count]
    gain = np.take_along_axis(network.gain_by_kind, kind, axis=1)
    lot = np.where(gain > 0, lot_of_kind[network.corridor[:, None], kind], NOTHING)

    # A toll lies between two offsets at a time, and only moves the revenue of the levels below it.
    stretch = -np.diff(gain, append=0) / np.maximum(gain[:, :1], 1e-300)
    weight = np.cumsum(stretch[:, ::-1] ** BOUND.stretch_power, axis=1)[:, ::-1]
    return Levels(lot, gain, np.ascontiguousarray(weight))


@kernel
def _foreseen(  # noqa: PLR0913, PLR0917
    levels: Levels, corridor: Ints, revenue: Floats, slope: Floats, times: Floats, mix: Floats, spare: Floats
) -> tuple[Floats, Floats]:
    """After the next step a corridor's lots earn about `reach - curvature @ mix`."""
    reach = np.zeros(mix.shape)
    curvature = np.zeros((*mix.shape, mix.shape[1]))
    for link in np.flatnonzero(slope):
        own = corridor[link]
        for level in range(levels.lot.shape[1]):
            lot = levels.lot[link, level]
            if lot == NOTHING:
                break
            reach[own, lot] += times[own] * (
                revenue[link, level] + slope[link] * levels.weight[link, level] * spare[own]
            )
            for other_level in range(levels.lot.shape[1]):
                other = levels.lot[link, other_level]
                if other != NOTHING:
                    answer = times[own] * slope[link] * levels.weight[link, max(level, other_level)]
                    curvature[own, lot, other] += answer
                    reach[own, lot] += answer * mix[own, other]
    return reach, curvature


@kernel
def _best_ratios(revenue: Floats, price: Floats) -> Floats:
    """For each corridor, the dual price above which none of its lots pays."""
    ratio = np.zeros(len(price))
    for corridor in range(len(price)):
        for lot in range(price.shape[1]):
            ratio[corridor] = max(ratio[corridor], revenue[corridor, lot] / max(price[corridor, lot], 1e-200))
    return ratio


@kernel
def _whole_lot_price(revenue: Floats, price: Floats, budget: float) -> float:
    """The dual price at which the lots of most surplus just fit the budget."""
    ratio = _best_ratios(revenue, price)
    live = np.flatnonzero(ratio)
    low, high = 0.0, 0.0
    for corridor in live:
        for lot in range(price.shape[1]):
            if price[corridor, lot] > 0:
                high = max(high, revenue[corridor, lot] / price[corridor, lot])

    for _ in range(60):
        dual_price, spent = (low + high) / 2, 0.0
        for corridor in live:
            most, paid = 0.0, 0.0
            for lot in range(price.shape[1]):
                surplus = revenue[corridor, lot] - dual_price * price[corridor, lot]
                if surplus > most:
                    most, paid = surplus, price[corridor, lot]
            spent += paid
        if spent > budget:
            low = dual_price
            live = live[ratio[live] > low]
        else:
            high = dual_price
    return high


@kernel
def _clear(reach: Floats, curvature: Floats, price: Floats, budget: float, guess: float, mix: Floats) -> float:  # noqa: PLR0913, PLR0917
    """The dual price at which the mixes spend the budget, by false position from the last one. Leaves them in `mix`."""
    ratio = _best_ratios(reach, price)
    live = np.flatnonzero(ratio)
    for corridor in np.flatnonzero(ratio == 0):
        mix[corridor] = 0.0
    dual_price = guess if guess > 0 else 0.0
    low, high, over_low, over_high = -1.0, np.inf, 0.0, 0.0
    stride = 0.03 if guess > 0 else 1.0

    for _ in range(MOST_TRIES):
        over = _spending(reach, curvature, price, dual_price, live, ratio, mix) - budget
        if abs(over) <= SPENDING_TOLERANCE * budget or (dual_price == 0 and over <= 0):
            break
        # The end that stays has its error halved, or the search would creep up from one side.
        if over > 0:
            low, over_low, over_high = dual_price, over, over_high / 2
        else:
            high, over_high, over_low = dual_price, over, over_low / 2
        if high == np.inf:
            dual_price = low * (1 + stride) if low > 0 else reach.sum() / (price.sum() + budget)
        elif low < 0:
            dual_price = max(high * (1 - stride), 0.0)
        else:
            dual_price = low + (high - low) * over_low / (over_low - over_high)
        stride *= 3
    return dual_price


@kernel
def _spending(  # noqa: C901, PLR0913, PLR0917
    reach: Floats, curvature: Floats, price: Floats, dual_price: float, live: Ints, ratio: Floats, mix: Floats
) -> float:
    """Give each corridor its best mix, by moving its share from the lot of least surplus to that of most."""
    lots, spent = price.shape[1], 0.0
    for own in live:
        if ratio[own] <= dual_price:
            for lot in range(lots):
                mix[own, lot] = 0.0
            continue
        for _ in range(3 * lots):
            unbuilt = 1.0
            for lot in range(lots):
                unbuilt -= mix[own, lot]
            rising, most = NOTHING, 0.0
            falling, least = NOTHING, 0.0 if unbuilt > 1e-12 else np.inf  # noqa: PLR2004
            for lot in range(lots):
                surplus = reach[own, lot] - dual_price * price[own, lot]
                for other in range(lots):
                    surplus -= curvature[own, lot, other] * mix[own, other]
                if surplus > most:
                    rising, most = lot, surplus
                if surplus < least and mix[own, lot] > 0:
                    falling, least = lot, surplus
            if not _move_share(curvature[own], mix[own], rising, falling, most - least, unbuilt):
                break
        for lot in range(lots):
            spent += price[own, lot] * mix[own, lot]
    return spent


@kernel
def _move_share(curvature: Floats, mix: Floats, rising: int, falling: int, lead: float, unbuilt: float) -> bool:  # noqa: PLR0913, PLR0917
    """Move as much as evens out the `lead` in surplus. NOTHING is the unbuilt share. Gives whether much moved."""
    if rising == falling or lead <= 0:
        return False
    bend = 0.0 if rising == NOTHING else curvature[rising, rising]
    if falling != NOTHING:
        bend += curvature[falling, falling] - (0.0 if rising == NOTHING else 2 * curvature[rising, falling])
    available = unbuilt if falling == NOTHING else mix[falling]
    moved = min(lead / max(bend, 1e-200), available)
    if rising != NOTHING:
        mix[rising] += moved
    if falling != NOTHING:
        mix[falling] -= moved
    return moved > 1e-6 or moved == available  # noqa: PLR2004


@kernel
def _find_spare(reach: Floats, curvature: Floats, price: Floats, dual_price: float, spare: Floats) -> None:
    """A corridor that is not built gets a fraction below zero, which raises its tolls until a lot nearly pays."""
    for own in range(len(spare)):
        nearest = -np.inf
        for lot in range(price.shape[1]):
            if curvature[own, lot, lot] > 0:
                nearest = max(nearest, (reach[own, lot] - dual_price * price[own, lot]) / curvature[own, lot, lot])
        if -np.inf < nearest < 0:
            spare[own] = max(nearest, -1.0)


@kernel
def _set_fractions(  # noqa: PLR0913, PLR0917
    lot: Ints, corridor: Ints, offset: Floats, mix: Floats, spare: Floats, links: Floats
) -> None:
    for link in range(len(corridor)):
        own, held_back = corridor[link], 0.0
        links[link, FRACTION] = spare[own] + (0.0 if lot[link, 0] == NOTHING else mix[own, lot[link, 0]])
        for lesser in range(offset.shape[1]):
            fraction = 0.0 if lot[link, lesser + 1] == NOTHING else mix[own, lot[link, lesser + 1]]
            column = LINK_COLUMNS + LEVEL_COLUMNS * lesser
            links[link, column] = offset[link, lesser] + held_back
            links[link, column + 1] = fraction
            held_back += links[link, RATE] * fraction
