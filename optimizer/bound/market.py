"""The budget's side of the relaxation, where each corridor has one treatment: which corridors the tolls pay for.

A corridor's *revenue* is the tolls that all trips pay on it. The budget buys the corridors of most revenue for their
price, and the *dual price* is that ratio for the last one bought. A corridor's *surplus* is its revenue less the dual
price times its price.
"""

import numpy as np

from optimizer.bound.parameters import BOUND
from optimizer.bound.stepping import FORESEEN, FRACTION, RATE, TOLLED, USED
from optimizer.compiled import Floats, Ints, kernel
from optimizer.network import Network

# So many halvings narrow a range of prices to the precision of a float.
BISECTIONS = 60
# A fraction below zero raises the tolls of a corridor that is not built. That costs the bound nothing until it pays.
LOWEST_FRACTION = -1.0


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
        self._step_fraction: Floats = np.zeros(network.corridors)
        self._use: Floats = np.zeros(network.corridors)

    def settle(self, revenue: Floats, _lesser_revenue: Floats, /) -> float:
        """The most of the slots' revenue that the budget can buy. Sets `revenue` and `dual_price`."""
        price = self._network.corridor_price
        self.revenue = revenue[: len(price)]
        self.dual_price = _clearing_price(self.revenue, np.zeros_like(price), price, self.budget)

        surplus = np.maximum(self.revenue - self.dual_price * price, 0)
        return float(self.dual_price * self.budget + surplus.sum())

    def share_out(self, sums: Floats, links: Floats, rate: Floats, bias: Floats | None) -> None:
        """Set the links' fractions so that the next step leaves all partly built corridors one revenue for their price.

        Args:
            sums: For each link, the sums over the pairs that the last step made.
            links: The table that the next step reads. Its fractions and rates are set here.
            rate: For each link, its rate before it is slowed.
            bias: For each corridor, how many times its revenue counts. None counts each once.

        """
        corridor = self._network.corridor
        price = self._network.corridor_price
        times = 1.0 if bias is None else bias
        # With a bias, a fraction below zero would run away.
        lowest = LOWEST_FRACTION if bias is None else 0.0

        # After the next step, a corridor earns about `reach - slope * fraction`.
        slope = times * self._by_corridor(links[:, RATE] * sums[:, TOLLED])
        reach = times * self._by_corridor(self._gain * sums[:, FORESEEN]) + self._step_fraction * slope
        surplus = reach - _clearing_price(reach, slope, price, self.budget) * price
        fraction_at_no_surplus = np.divide(surplus, slope, out=np.zeros_like(slope), where=slope > 0)
        self._step_fraction = np.clip(fraction_at_no_surplus, lowest, 1)

        self.fraction = running_mean(self.fraction, np.maximum(self._step_fraction, 0), BOUND.fraction_memory)
        self._use = running_mean(self._use, self._by_corridor(sums[:, USED]), BOUND.use_memory)
        links[:, FRACTION] = self._step_fraction[corridor]
        links[:, RATE] = rate * self._slowing()[corridor]

    def relaxed_plan(self) -> Floats:
        """The share of each option that is built."""
        return self.fraction[self._network.corridor_of_option]

    def value_of_use(self) -> Floats:
        """What each option would save the trips that ride it under the tolls."""
        network = self._network
        chains = network.chains
        arc_gain = np.where(network.buildable[chains.work], chains.cost_off - chains.cost_on[:, 0], 0.0)

        gain = np.zeros(len(network.price))
        np.maximum.at(gain, chains.work, arc_gain)
        return self._use[network.corridor_of_option] * gain

    def surplus(self) -> Floats:
        """Each option's part of the revenue, less its price. One that is free has no part in the budget, and gets 0."""
        network = self._network
        corridor_price = network.corridor_price[network.corridor_of_option]
        share = np.divide(network.price, corridor_price, out=np.zeros(len(corridor_price)), where=corridor_price > 0)
        return self.revenue[network.corridor_of_option] * share - self.dual_price * network.price

    def _slowing(self) -> Floats:
        """For each corridor, the factor on its rate: 1 if it is not built, and less the more of it is."""
        return np.sqrt(BOUND.slowing_fraction / (BOUND.slowing_fraction + self.fraction))

    def _by_corridor(self, link_values: Floats) -> Floats:
        return np.bincount(self._network.corridor, link_values, self._network.corridors).astype(np.float64)


def running_mean(mean: Floats, latest: Floats, memory: float) -> Floats:
    """A new array that keeps the share `memory` of `mean`, and takes the rest from `latest`."""
    return mean + (1 - memory) * (latest - mean)


@kernel
def _clearing_price(reach: Floats, slope: Floats, price: Floats, budget: float) -> float:
    """The dual price at which fractions of `(reach - dual_price * price) / slope`, within 0 and 1, spend the budget.

    The answer lies between `low` and `high`. A corridor that is wholly built in all that range is counted in
    `spent_in_full`, one that is not built in any of it is dropped, and the rest are `undecided`.
    """
    undecided = np.flatnonzero((reach > 0) & (price > 0))
    spent_in_full = 0.0
    low = 0.0
    high = 0.0
    for corridor in undecided:
        high = max(high, reach[corridor] / price[corridor])

    for _ in range(BISECTIONS):
        dual_price = (low + high) / 2
        spent = spent_in_full
        for corridor in undecided:
            surplus = reach[corridor] - dual_price * price[corridor]
            if surplus > 0:
                spent += price[corridor] * min(surplus / slope[corridor], 1.0)

        if spent > budget:
            low = dual_price
        else:
            high = dual_price

        kept = 0
        for corridor in undecided:
            if reach[corridor] - high * price[corridor] > slope[corridor]:
                spent_in_full += price[corridor]
            elif reach[corridor] > low * price[corridor]:
                undecided[kept] = corridor
                kept += 1
        undecided = undecided[:kept]
    return high
