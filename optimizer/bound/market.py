"""The budget's side of the relaxation, where each corridor has one treatment: which corridors the tolls pay for."""

import numpy as np

from optimizer.bound.parameters import BOUND
from optimizer.bound.stepping import FORESEEN, FRACTION, RATE, TOLLED, USED
from optimizer.compiled import Floats, Ints, kernel
from optimizer.network import Network


class Market:
    """`fraction` is the share of each corridor that the relaxed plan builds, as a running mean.

    A pair's tolls are kept by `slot`, which a link shares with its reverse. `offset` has a column for each treatment
    of a link after its best: how much less that one saves. Its arrays are replaced and never changed in place, so a
    shallow copy can go its own way.
    """

    def __init__(self, network: Network, budget: float, gain: Floats) -> None:
        self._network = network
        self.budget = budget
        self._gain = gain
        self.slot: Ints = network.corridor
        self.offset: Floats = np.zeros((len(gain), 0))
        self.dual_price = 0.0
        self.fraction: Floats = np.zeros(network.corridors)
        self.revenue: Floats = np.zeros(network.corridors)
        self._fraction: Floats = np.zeros(network.corridors)
        self._use: Floats = np.zeros(network.corridors)

    def settle(self, revenue: Floats, _: Floats) -> float:
        """The most of each slot's revenue that the budget can buy."""
        price = self._network.corridor_price
        self.revenue = revenue[: len(price)]
        self.dual_price = _clearing_price(self.revenue, np.zeros_like(price), price, self.budget)
        return float(self.dual_price * self.budget + np.maximum(self.revenue - self.dual_price * price, 0).sum())

    def share_out(self, sums: Floats, links: Floats, rate: Floats, bias: Floats | None) -> None:
        """Set the links' fractions so that the next step leaves all partly built corridors one revenue for their price.

        Each corridor's revenue counts `bias` times.
        """
        corridor, price = self._network.corridor, self._network.corridor_price
        # A fraction below zero hands out spare revenue, which costs the bound nothing. With a bias it would run away.
        times, lowest = (1.0, -1) if bias is None else (bias, 0)
        slope = times * self._by_corridor(links[:, RATE] * sums[:, TOLLED])
        reach = times * self._by_corridor(self._gain * sums[:, FORESEEN]) + self._fraction * slope
        surplus = reach - _clearing_price(reach, slope, price, self.budget) * price
        self._fraction = np.clip(np.divide(surplus, slope, out=np.zeros_like(slope), where=slope > 0), lowest, 1)

        self.fraction = self.fraction + (1 - BOUND.fraction_memory) * (np.maximum(self._fraction, 0) - self.fraction)
        self._use = self._use + (1 - BOUND.use_memory) * (self._by_corridor(sums[:, USED]) - self._use)
        links[:, FRACTION] = self._fraction[corridor]
        links[:, RATE] = rate * self._slowing()[corridor]

    def relaxed_plan(self) -> Floats:
        """The share of each option that is built."""
        return self.fraction[self._network.corridor_of_option]

    def value_of_use(self) -> Floats:
        """What each option would save the trips that ride it under the tolls."""
        network, gain = self._network, np.zeros(len(self._network.price))
        chains = network.chains
        np.maximum.at(gain, chains.work, (chains.cost_off - chains.cost_on[:, 0]) * network.buildable[chains.work])
        return self._use[network.corridor_of_option] * gain

    def surplus(self) -> Floats:
        """Each option's part of the revenue, less its price. One that is free has no part in the budget, and gets 0."""
        network = self._network
        price = network.corridor_price[network.corridor_of_option]
        share = np.divide(network.price, price, out=np.zeros(len(price)), where=price > 0)
        return self.revenue[network.corridor_of_option] * share - self.dual_price * network.price

    def _slowing(self) -> Floats:
        return np.sqrt(BOUND.slowing_fraction / (BOUND.slowing_fraction + self.fraction))

    def _by_corridor(self, values: Floats) -> Floats:
        return np.bincount(self._network.corridor, values, self._network.corridors).astype(np.float64)


@kernel
def _clearing_price(reach: Floats, slope: Floats, price: Floats, budget: float) -> float:
    """The dual price at which fractions of `(reach - dual_price * price) / slope`, within 0 and 1, spend the budget."""
    live = np.flatnonzero((reach > 0) & (price > 0))
    low, high, spent_above = 0.0, 0.0, 0.0
    for item in live:
        high = max(high, reach[item] / price[item])
    for _ in range(60):
        dual_price, spent = (low + high) / 2, spent_above
        for item in live:
            surplus = reach[item] - dual_price * price[item]
            if surplus > 0:
                spent += price[item] * min(surplus / slope[item], 1.0)
        low, high = (dual_price, high) if spent > budget else (low, dual_price)
        kept = 0
        for item in live:
            if reach[item] - high * price[item] > slope[item]:
                spent_above += price[item]
            elif reach[item] > low * price[item]:
                live[kept] = item
                kept += 1
        live = live[:kept]
    return high
