"""What can be built on each block and at each crossing, with its riding costs and its price."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sqlalchemy import Connection

from optimizer import Crossings
from pipeline.city.arrays import Flags, Floats, Ints
from pipeline.city.instances import City
from pipeline.city.layout import Layout
from pipeline.city.treatments import lowers_cost, treated_costs
from pipeline.city.works import NOTHING
from pipeline.database.tables import read_table
from pipeline.study.settings import CYCLEWAY, NEW_LINK

_ONE_WAY = "SELECT block_id, one_way_forth, one_way_back FROM block_traits"
_CROSSINGS = "SELECT crossing_id, budget_m FROM crossings WHERE budget_m IS NOT NULL ORDER BY 1"
_SAVINGS = "SELECT crossing_id, block_id, saving_m FROM crossing_blocks WHERE saving_m > 0 ORDER BY 1, 2"


@dataclass(frozen=True)
class Menu:
    """Tables with a row for each block and a column for each treatment. A new link has the first column alone.

    Every treatment has costs on every block, since a planner may commit to one, or draw one, where it is not offered.

    Attributes:
        names: The name of each treatment.
        forth: The cost of riding along the block once it is treated, in metres.
        back: The same against the block.
        price_m: The metres of budget that the treatment uses.
        offered: Whether the search may choose it.
        alone: Whether it is useful even as an isolated short section.
        is_link: For each block, whether it is a new link.
        committed_kind: The column of the treatment that committed schemes get, or NOTHING if the study names none.

    """

    names: list[str]
    forth: Floats
    back: Floats
    price_m: Floats
    offered: Flags
    alone: Flags
    is_link: Flags
    committed_kind: int = NOTHING

    @classmethod
    def stored(cls, db: Connection, city: City, costs: pd.DataFrame) -> "Menu":
        """Read the study's treatments. If it lists none there is one, a cycleway.

        Args:
            db: A transaction on the study's tables.
            city: The study's blocks.
            costs: The rows of block_costs for those blocks, in their order.

        """
        kinds = read_table(db, "SELECT * FROM treatments ORDER BY treatment")
        # Only a new link cannot be ridden until it is built, which a negative cost stands for.
        is_new_link = (costs["cost_off"] < 0).to_numpy()

        cycleway_forth = costs[["cost_on"]].to_numpy()
        cycleway_back = costs[["back_on"]].to_numpy()
        cycleway_price_m = costs[["budget_m"]].to_numpy()
        if kinds.empty:
            return cls(
                names=[CYCLEWAY],
                forth=cycleway_forth,
                back=cycleway_back,
                price_m=cycleway_price_m,
                offered=np.ones((len(costs), 1), np.bool_),
                alone=is_new_link[:, None],
                is_link=is_new_link,
            )

        one_way = read_table(db, _ONE_WAY).set_index("block_id").reindex(city.block_id, fill_value=False)
        blocks = costs.assign(length_m=city.length_m, **{name: one_way[name].to_numpy() for name in one_way})
        forth, back = treated_costs(blocks, kinds)
        price_m = np.outer(costs["budget_m"], kinds["build_cost"])
        offered = _meant_for(db, city, kinds) & lowers_cost(blocks, forth, back)

        # There is no choice of treatment on a new link, or on a cycleway that exists.
        has_no_choice = is_new_link | costs["existing"].to_numpy()
        forth[has_no_choice] = cycleway_forth[has_no_choice]
        back[has_no_choice] = cycleway_back[has_no_choice]
        price_m[has_no_choice] = cycleway_price_m[has_no_choice]
        offered[has_no_choice] = np.arange(len(kinds)) == 0

        return cls(
            names=kinds["name"].tolist(),
            forth=forth,
            back=back,
            price_m=price_m,
            offered=offered,
            alone=kinds["alone"].to_numpy(np.bool_) | is_new_link[:, None],
            is_link=is_new_link,
            committed_kind=int(next(iter(np.flatnonzero(kinds["committed"])), NOTHING)),
        )

    def names_of(self, treatment: Ints) -> NDArray[np.object_]:
        """Each block's treatment by name; None where it has none."""
        names = np.where(self.is_link, NEW_LINK, np.array(self.names, object)[treatment]).astype(object)
        names[treatment == NOTHING] = None
        return names

    def cheapest(self) -> Ints:
        """For each block, the cheapest treatment on offer. With none on offer, the best of all."""
        cheapest = np.where(self.offered, self.price_m, np.inf).argmin(axis=1)
        return np.where(self.offered.any(axis=1), cheapest, self.best())

    def best(self) -> Ints:
        """For each block, the treatment that costs riders least: of those on offer, if there are any."""
        eligible = self.offered | ~self.offered.any(axis=1, keepdims=True)
        best: Ints = np.where(eligible, self.forth + self.back, np.inf).argmin(axis=1)
        return best

    def as_good_as(self, treatment: Ints) -> Flags:
        """Which treatments may take the place of each block's own: those no cheaper, and no worse either way."""
        no_worse_forth = self.forth <= pick(self.forth, treatment)[:, None]
        no_worse_back = self.back <= pick(self.back, treatment)[:, None]
        no_cheaper = self.price_m >= pick(self.price_m, treatment)[:, None]
        is_untreated = (treatment == NOTHING)[:, None]

        good: Flags = (no_worse_forth & no_worse_back & no_cheaper) | is_untreated
        return good


def _meant_for(db: Connection, city: City, kinds: pd.DataFrame) -> Flags:
    """For each block and each treatment, whether the treatment's `where` matches the block."""
    matches = read_table(db, "SELECT block_id, treatment FROM block_treatments")
    block_ids = [matches["block_id"][matches["treatment"] == treatment] for treatment in kinds["treatment"]]
    return np.column_stack([np.isin(city.block_id, ids) for ids in block_ids])


def pick(table: Floats, treatment: Ints) -> Floats:
    """Each block's value under its treatment; NaN where it has none."""
    return np.where(treatment == NOTHING, np.nan, table[np.arange(len(table)), treatment])


@dataclass(frozen=True)
class CrossingMenu:
    """The crossings that can be built, each with its `crossing_id` and its `price_m` in metres of budget.

    The other arrays list savings: entry `i` says that building `crossing[i]` takes `saving_m[i]` off `block[i]`.
    """

    crossing_id: Ints
    price_m: Floats
    crossing: Ints
    block: Ints
    saving_m: Floats

    @classmethod
    def stored(cls, db: Connection, city: City) -> "CrossingMenu":
        """Read the crossings from the study's tables."""
        crossings = read_table(db, _CROSSINGS)
        savings = read_table(db, _SAVINGS)

        crossing = pd.Index(crossings["crossing_id"]).get_indexer(savings["crossing_id"])
        block = pd.Index(city.block_id).get_indexer(savings["block_id"])
        known = (crossing >= 0) & (block >= 0)
        return cls(
            crossings["crossing_id"].to_numpy(np.int64),
            crossings["budget_m"].to_numpy(np.float64),
            crossing[known],
            block[known],
            savings["saving_m"].to_numpy(np.float64)[known],
        )

    def for_instance(self, committed: Flags, allowed: Flags) -> Crossings:
        """The crossings as the optimiser takes them. One that is not allowed saves nothing, and so is never built."""
        kept = (allowed | committed)[self.crossing]
        return Crossings.from_arrays(
            arc=Layout.arcs_of(self.block[kept]),
            crossing=Layout.on_arcs(self.crossing[kept]),
            saving=Layout.on_arcs(self.saving_m[kept]),
            price=Layout.budget(1) * self.price_m / 1000,
            committed=committed,
        )

    def within(self, blocks: Flags) -> Flags:
        """Which crossings have all of their blocks among these."""
        flags: Flags = np.bincount(self.crossing, ~blocks[self.block], len(self.price_m)) == 0
        return flags

    def saved_m(self, built: Flags, blocks: int) -> Floats:
        """The metres that the `built` crossings take off the costs of each of so many `blocks`."""
        return np.bincount(self.block, self.saving_m * built[self.crossing], blocks).astype(np.float64)
