"""The budget's side of the relaxation, where corridors have a choice of treatments or there are crossings.

A pair still pays one toll on a link. A treatment that saves less than the link's best, by its *offset*, earns only the
part of that toll above the offset. The budget then buys at most one treatment of each corridor, or a mix of them.
A corridor's treatments that help someone are its *lots*; a link's are its *levels*, best first. A corridor's *mix* is
the share of it that is built with each lot.
"""

from typing import NamedTuple

import numpy as np

from optimizer import portable
from optimizer.bound.market import Market, running_mean
from optimizer.bound.menu_prices import clear, spare_fractions, whole_lot_price
from optimizer.bound.parameters import BOUND
from optimizer.bound.stepping import FORESEEN, FRACTION, LEVEL_COLUMNS, LINK_COLUMNS, RATE, SUM_COLUMNS, TOLLED, USED
from optimizer.compiled import Floats, Ints, kernel
from optimizer.network import Network
from optimizer.options import NOTHING

# Among a lesser level's columns in the table of links: the toll from which its fraction counts, and that fraction.
_LEVEL_THRESHOLD = 0
_LEVEL_FRACTION = 1
# Stands in for a gain of 0 in a division.
_TINY_GAIN = 1e-300


class Levels(NamedTuple):
    """By link and level: the lot, or NOTHING; what it saves; and how strongly its revenue answers to its fraction."""

    lot: Ints
    gain: Floats
    weight: Floats


class MenuMarket(Market):
    """Tolls are kept by link, since a treatment may help one direction more than the other.

    `revenue`, the prices and the mixes are tables of corridors by lots. A *cell* is a position in such a table, read
    row by row.
    """

    def __init__(self, network: Network, budget: float, gain: Floats) -> None:
        super().__init__(network, budget, gain)
        self.slot = np.arange(len(gain))
        corridor = network.corridor_of_option
        kind = network.options.kind
        helps = network.helps

        is_lot = np.zeros((network.corridors, network.gain_by_kind.shape[1]), np.bool_)
        is_lot[corridor[helps], kind[helps]] = True
        lot_of_kind = np.cumsum(is_lot, axis=1) - 1
        self._lots = int(is_lot.sum(axis=1).max(initial=1))
        self._cell_of_option = np.where(helps, corridor * self._lots + lot_of_kind[corridor, kind], 0)
        self._price = self._by_lot(self._cell_of_option, np.where(helps, network.price, 0.0))

        self._levels = _levels_of(network, lot_of_kind)
        self.offset = np.maximum(network.gain[:, None] - self._levels.gain[:, 1:], 0)

        self.revenue = np.zeros_like(self._price)
        self._mean_mix: Floats = np.zeros_like(self._price)
        self._use = np.zeros(len(gain))
        self._step_mix: Floats = np.zeros_like(self._price)
        self._step_price = 0.0
        self._spare: Floats = np.zeros(network.corridors)

    def settle(self, revenue: Floats, lesser_revenue: Floats, /) -> float:
        """The most that the budget can buy, of each link's revenue for its best level and for the lesser ones."""
        has_lot = self._levels.lot != NOTHING
        cell = np.where(has_lot, self._network.corridor[:, None] * self._lots + self._levels.lot, 0)
        level_revenue = np.where(has_lot, np.column_stack((revenue, lesser_revenue)), 0.0)
        self.revenue = self._by_lot(cell.ravel(), level_revenue.ravel())

        self.dual_price = whole_lot_price(self.revenue, self._price, self.budget)
        best_surplus = (self.revenue - self.dual_price * self._price).max(axis=1, initial=0)
        return float(self.dual_price * self.budget + best_surplus.sum())

    def share_out(self, sums: Floats, links: Floats, rate: Floats, bias: Floats | None) -> None:
        """Set the links' fractions so that the next step leaves all partly built lots one revenue for their price."""
        corridor = self._network.corridor
        corridors = self._network.corridors
        times = np.ones(corridors) if bias is None else bias
        revenue = np.column_stack((sums[:, FORESEEN], sums[:, SUM_COLUMNS:])) * self._gain[:, None]
        slope = links[:, RATE] * sums[:, TOLLED]
        reach, curvature = _foreseen(self._levels, corridor, revenue, slope, times, self._step_mix, self._spare)

        # `clear` changes the mixes in place, and a shallow copy of this market may share them.
        self._step_mix = self._step_mix.copy()
        self._step_price = clear(reach, curvature, self._price, self.budget, self._step_price, self._step_mix)
        if bias is None:
            self._spare = spare_fractions(reach, curvature, self._price, self._step_price)
        else:
            # With a bias, a fraction below zero would run away.
            self._spare = np.zeros(corridors)

        self._mean_mix = running_mean(self._mean_mix, self._step_mix, BOUND.fraction_memory)
        # This sums each row, and for short rows it is quicker than `sum`.
        self.fraction = self._mean_mix @ np.ones(self._lots)
        self._use = running_mean(self._use, sums[:, USED], BOUND.use_memory)

        links[:, RATE] = rate * self._slowing()[corridor]
        _set_fractions(self._levels.lot, corridor, self.offset, self._step_mix, self._spare, links)

    def relaxed_plan(self) -> Floats:
        """The share of each option that is built."""
        return np.where(self._network.helps, self._of_options(self._mean_mix), 0.0)

    def value_of_use(self) -> Floats:
        """What each option would save the trips that ride it under the tolls."""
        return np.where(self._network.buildable, self._network.savings(self._use), 0.0)

    def surplus(self) -> Floats:
        """Each option's part of the revenue, less its price. The blocks of a corridor share it as they do its gain."""
        network = self._network
        one_trip_a_link = np.ones(len(network.tail))
        gain = np.where(network.helps, network.savings(one_trip_a_link, harm=False), 0.0)

        gain_of_lot = self._of_options(self._by_lot(self._cell_of_option, gain))
        share = np.divide(gain, gain_of_lot, out=np.zeros(len(gain)), where=gain_of_lot > 0)
        surplus: Floats = self._of_options(self.revenue) * share - self.dual_price * network.price
        return surplus

    def _by_lot(self, cell: Ints, values: Floats) -> Floats:
        """A table of corridors by lots, with the values added up in their cells."""
        corridors = self._network.corridors
        sums = np.bincount(cell, values, corridors * self._lots).astype(np.float64)
        return sums.reshape(corridors, self._lots)

    def _of_options(self, table: Floats) -> Floats:
        """Each option's entry in a table of corridors by lots. It means nothing for an option that helps nobody."""
        return table.ravel()[self._cell_of_option]


def _levels_of(network: Network, lot_of_kind: Ints) -> Levels:
    levels = int((network.gain_by_kind > 0).sum(axis=1).max(initial=1))
    kind = np.argsort(-network.gain_by_kind, axis=1, kind="stable")[:, :levels]
    gain = np.take_along_axis(network.gain_by_kind, kind, axis=1)
    lot = np.where(gain > 0, lot_of_kind[network.corridor[:, None], kind], NOTHING)

    # A toll lies between two offsets at a time, and only moves the revenue of the levels below it. A level's stretch is
    # what it saves over the next, as a share of the best gain, and its weight adds up the stretches from there on.
    stretch = -np.diff(gain, append=0) / np.maximum(gain[:, :1], _TINY_GAIN)
    worst_first = portable.power(stretch[:, ::-1], BOUND.stretch_power)
    weight = np.cumsum(worst_first, axis=1)[:, ::-1]
    return Levels(lot, gain, np.ascontiguousarray(weight))


@kernel
def _foreseen(  # noqa: PLR0913, PLR0917
    levels: Levels, link_corridor: Ints, revenue: Floats, slope: Floats, times: Floats, mix: Floats, spare: Floats
) -> tuple[Floats, Floats]:
    """After the next step a corridor's lots earn about `reach - curvature @ new_mix`.

    `revenue` is what each link's levels would earn if `mix` and `spare` stayed as they are, and `slope` is how fast a
    link's falls with its fraction. A corridor's revenue counts `times` times.
    """
    corridors, lots = mix.shape
    reach = np.zeros((corridors, lots))
    curvature = np.zeros((corridors, lots, lots))

    for link in np.flatnonzero(slope):
        corridor = link_corridor[link]
        for level in range(levels.lot.shape[1]):
            lot = levels.lot[link, level]
            if lot == NOTHING:
                break
            without_spare = revenue[link, level] + slope[link] * levels.weight[link, level] * spare[corridor]
            reach[corridor, lot] += times[corridor] * without_spare

            for other_level in range(levels.lot.shape[1]):
                other_lot = levels.lot[link, other_level]
                if other_lot != NOTHING:
                    lesser_level = max(level, other_level)
                    response = times[corridor] * slope[link] * levels.weight[link, lesser_level]
                    curvature[corridor, lot, other_lot] += response
                    reach[corridor, lot] += response * mix[corridor, other_lot]
    return reach, curvature


@kernel
def _set_fractions(  # noqa: PLR0913, PLR0917
    level_lot: Ints, link_corridor: Ints, offset: Floats, mix: Floats, spare: Floats, links: Floats
) -> None:
    """Write each level's fraction in `links`, and for the lesser levels the toll from which it counts.

    That toll lies above the level's offset by what the lesser levels before it hold a toll back in one step.
    """
    for link in range(len(link_corridor)):
        corridor = link_corridor[link]
        best_lot = level_lot[link, 0]
        best_fraction = 0.0 if best_lot == NOTHING else mix[corridor, best_lot]
        links[link, FRACTION] = spare[corridor] + best_fraction

        held_back = 0.0
        for lesser in range(offset.shape[1]):
            lot = level_lot[link, lesser + 1]
            fraction = 0.0 if lot == NOTHING else mix[corridor, lot]
            first_column = LINK_COLUMNS + LEVEL_COLUMNS * lesser
            links[link, first_column + _LEVEL_THRESHOLD] = offset[link, lesser] + held_back
            links[link, first_column + _LEVEL_FRACTION] = fraction
            held_back += links[link, RATE] * fraction
