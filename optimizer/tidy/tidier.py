"""Spends a budget as the knapsack does, but with no isolated short sections."""

import numpy as np

from optimizer.compiled import Flags, Floats
from optimizer.knapsack import BUDGET_SLACK
from optimizer.menu_knapsack import Knapsack
from optimizer.network import Network
from optimizer.tidy.flaws import remove_flaws, streets_of
from optimizer.tidy.mending import lengthen, mended_plan, offers_at

# The dual price moves by this factor at first, ever faster until the budget lies between two prices.
FIRST_STRIDE = 1.03
LONGEST_STRIDE = 4
# The search for it ends once this share of the budget is spent, or after so many tries with a plan that fits.
SPENT_ENOUGH = 0.997
TRIES = 6
MOST_TRIES = 40


class Tidier:
    """It remembers the last dual price, since one plan's values are much like the next one's."""

    def __init__(self, network: Network, budget: float, least_length: float) -> None:
        self._options = network.options
        self._knapsack = Knapsack(network.options)
        self._streets = streets_of(network, least_length)
        self._budget = budget
        self._dual_price = 0.0

    def fill(self, value: Floats) -> Flags:
        """A tidy plan of much value."""
        options = self._options
        built = self._priced_plan(value)

        offers = offers_at(options.first, value, options.price, options.alone, self._dual_price)
        ratio = value[offers.option] / np.maximum(options.price[offers.option], 1e-300)
        lengthen(self._streets, offers.option, ratio, options.price, self._new(built), self._room(built), built)

        if not options.one_each or options.alone[value > 0].any():
            # A block that stands alone would lose that right with another treatment.
            may_change = options.alone | options.of_works(built & ~options.alone)[options.work]
            built = self._knapsack.topped_up(built, value * may_change, self._budget)
        return self.cleaned(built)

    def cleaned(self, built: Flags) -> Flags:
        """The plan without its isolated short sections. What may stand alone stays."""
        options = self._options
        new = self._new(built)
        remove_flaws(self._streets, new, self._new(built & options.alone))
        stays = np.r_[new, np.ones(options.works - options.blocks, np.bool_)]
        kept: Flags = built & (stays[options.work] | options.alone)
        return kept

    def _priced_plan(self, value: Floats) -> Flags:
        """The best of the mended plans that fit, over a search for the dual price that spends the budget."""
        options = self._options
        best = np.zeros(len(value), np.bool_)
        fitting_price = np.inf
        overspending_price = 0.0
        dual_price = self._dual_price or self._knapsack.margin(value, self._budget)
        stride = FIRST_STRIDE

        for tries in range(1, MOST_TRIES):
            offers = offers_at(options.first, value, options.price, options.alone, dual_price)
            built = mended_plan(self._streets, offers, options.alone)
            room = self._room(built)
            if room < 0:
                overspending_price = dual_price
            else:
                fitting_price = dual_price
                if value[built].sum() > value[best].sum():
                    best = built

            bracketed = overspending_price > 0 and fitting_price < np.inf
            is_spent = 0 <= room <= (1 - SPENT_ENOUGH) * self._budget
            if is_spent or (bracketed and tries >= TRIES) or fitting_price == 0:
                break

            if bracketed:
                dual_price = (overspending_price + fitting_price) / 2
            elif room < 0 and dual_price > 0:
                dual_price *= stride
            elif room < 0:
                dual_price = value[built].sum() / options.price[built].sum() / 2
            else:
                dual_price = dual_price / stride if tries <= TRIES else 0.0
            stride = min(stride**2, LONGEST_STRIDE)

        self._dual_price = fitting_price if fitting_price < np.inf else 0.0
        return best

    def _new(self, built: Flags) -> Flags:
        """The blocks that become cycleways."""
        new = np.zeros(self._options.works, np.bool_)
        new[self._options.work[built]] = True
        new[self._options.existing] = False
        return new[: self._options.blocks]

    def _room(self, built: Flags) -> float:
        return float(self._budget * (1 + BUDGET_SLACK) - self._options.price[built].sum())
