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

    Every treatment has costs on every block, since a planner may order or draw one where it is not `offered`.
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
        """The study's treatments under these costs. With none listed there is one, a cycleway."""
        kinds = read_table(db, "SELECT * FROM treatments ORDER BY treatment")
        is_link = (costs["cost_off"] < 0).to_numpy()
        own = [costs[[name]].to_numpy() for name in ("cost_on", "back_on", "budget_m")]
        if kinds.empty:
            everywhere = np.ones((len(costs), 1), np.bool_)
            return cls([CYCLEWAY], own[0], own[1], own[2], everywhere, is_link[:, None], is_link)

        one_way = read_table(db, _ONE_WAY).set_index("block_id").reindex(city.block_id, fill_value=False)
        blocks = costs.assign(length_m=city.length_m, **{name: one_way[name].to_numpy() for name in one_way})
        forth, back = treated_costs(blocks, kinds)
        price_m = np.outer(costs["budget_m"], kinds["build_cost"])

        matches = read_table(db, "SELECT block_id, treatment FROM block_treatments")
        matched = [np.isin(city.block_id, matches["block_id"][matches["treatment"] == it]) for it in kinds["treatment"]]
        offered = np.column_stack(matched) & lowers_cost(blocks, forth, back)

        as_it_is = is_link | costs["existing"].to_numpy()
        for table, column in zip((forth, back, price_m), own, strict=True):
            table[as_it_is] = column[as_it_is]
        offered[as_it_is] = np.arange(len(kinds)) == 0

        alone = kinds["alone"].to_numpy(np.bool_) | is_link[:, None]
        committed_kind = next(iter(np.flatnonzero(kinds["committed"])), NOTHING)
        return cls(kinds["name"].tolist(), forth, back, price_m, offered, alone, is_link, int(committed_kind))

    def names_of(self, treatment: Ints) -> NDArray[np.object_]:
        """Each block's treatment by name; None where it has none."""
        names = np.where(self.is_link, NEW_LINK, np.array(self.names, object)[treatment]).astype(object)
        names[treatment == NOTHING] = None
        return names

    def cheapest(self) -> Ints:
        """For each block, the cheapest treatment on offer. With none on offer, the best of all."""
        return np.where(self.offered.any(axis=1), np.where(self.offered, self.price_m, np.inf).argmin(1), self.best())

    def best(self) -> Ints:
        """For each block, the treatment that costs riders least: of those on offer, if there are any."""
        eligible = self.offered | ~self.offered.any(axis=1, keepdims=True)
        best: Ints = np.where(eligible, self.forth + self.back, np.inf).argmin(axis=1)
        return best

    def as_good_as(self, treatment: Ints) -> Flags:
        """Which treatments may take the place of each block's own: those no cheaper, and no worse either way."""
        no_worse = (self.forth <= pick(self.forth, treatment)[:, None]) & (
            self.back <= pick(self.back, treatment)[:, None]
        )
        no_cheaper = self.price_m >= pick(self.price_m, treatment)[:, None]
        good: Flags = (no_worse & no_cheaper) | (treatment == NOTHING)[:, None]
        return good


def pick(table: Floats, treatment: Ints) -> Floats:
    """Each block's value under its treatment; NaN where it has none."""
    return np.where(treatment == NOTHING, np.nan, table[np.arange(len(table)), treatment])


@dataclass(frozen=True)
class CrossingMenu:
    """The crossings that can be built. Entry `i` says that number `crossing[i]` takes `saving_m[i]` off `block[i]`."""

    crossing_id: Ints
    price_m: Floats
    crossing: Ints
    block: Ints
    saving_m: Floats

    @classmethod
    def stored(cls, db: Connection, city: City) -> "CrossingMenu":
        """Those in the study's tables."""
        crossings, savings = read_table(db, _CROSSINGS), read_table(db, _SAVINGS)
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
        """As the optimiser takes them. One that is not allowed saves nothing, and so is never built."""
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
        """What these crossings take off each block's costs."""
        return np.bincount(self.block, self.saving_m * built[self.crossing], blocks).astype(np.float64)
