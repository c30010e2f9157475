"""Random halves of a sample, and the smoothing that one half says the other needs."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import sparse

from pipeline.city.arrays import Floats
from pipeline.city.demand.gravity import grid_cells
from pipeline.city.demand.model import DemandModel

SPLITS, SHARES = 4, np.linspace(0, 1, 21)
# Trips are compared between cells of this side: ends this close are served by the same corridors.
CELL_M = 1500
# Either model may miss a pair of cells altogether. This share of the trips is laid evenly on all of them.
EVEN_SHARE = 0.02


def halves(rows: pd.DataFrame, count: int, random: np.random.Generator) -> Iterator[tuple[pd.DataFrame, pd.DataFrame]]:
    """So many splits. Rows of one `respondent` stay together; without one (-1), a row's `rows` are dealt one by one.

    Every second split is the one before turned round, so that each row is held out as often as it is used.
    """
    respondent = rows["respondent"].to_numpy()
    alone = (respondent < 0) & (rows["rows"].to_numpy() == 1)
    unit = pd.factorize(np.where(alone, -2 - np.arange(len(rows)), respondent))[0]
    for turn in range(0, count, 2):
        share = (random.permutation(unit.max() + 1) % 2)[unit].astype(np.float64)
        several = (respondent < 0) & ~alone
        share[several] = random.binomial(rows["rows"][several], 0.5) / rows["rows"][several]
        one, other = (_part(rows, part) for part in (share, 1 - share))
        yield from [(one, other), (other, one)][: count - turn]


def _part(rows: pd.DataFrame, share: Floats) -> pd.DataFrame:
    """That share of each row, in a form that can be halved again."""
    counts = np.rint(rows["rows"] * share).astype(np.int64)
    return rows.assign(trips=rows["trips"] * share, rows=counts)[share > 0]


def best_smoothing(model: DemandModel, rows: pd.DataFrame, random: np.random.Generator, splits: int = SPLITS) -> float:
    """The share under which held-out trips are likeliest. A matrix that is mostly full is no sample, and needs none."""
    zones = len(np.union1d(rows["origin"], rows["destination"]))
    if (
        2 * len(pd.unique(rows["origin"] * len(model.zones) + rows["destination"])) > zones**2
        and (rows["respondent"] < 0).all()
    ):
        return 0.0
    rows, of_zone = rows[model.is_short(rows)], model.districts.of_zone
    if len(rows) and (rows["trips"] % 1 == 0).all() and rows["trips"].min() == 1:
        # These are people counted, not weights.
        rows = rows.assign(rows=rows["trips"].astype(np.int64))
    cell = np.zeros(of_zone.max() + 1, np.int64)
    cell[of_zone] = grid_cells(model.zones[["x", "y"]].to_numpy(), CELL_M)
    gather = sparse.csr_array((np.ones(len(cell)), (cell, np.arange(len(cell)))))

    def by_cells(part: pd.DataFrame) -> np.ndarray:
        ends = cell[of_zone[part["origin"]]], cell[of_zone[part["destination"]]]
        trips: np.ndarray = sparse.coo_array((part["trips"], ends), shape=[gather.shape[0]] * 2).toarray()
        return np.asarray(trips / trips.sum())

    likelihood = np.zeros(len(SHARES))
    for used, held_out in halves(rows, splits if len(rows) else 0, random):
        if len(used) and len(held_out):
            unseen, smooth = by_cells(held_out), gather @ model.fitted(used) @ gather.T
            seen, modelled = by_cells(used)[unseen > 0], smooth[unseen > 0] / smooth.sum()
            blends = np.outer(1 - SHARES, seen) + np.outer(SHARES, modelled) + EVEN_SHARE / unseen.size
            likelihood += np.log(blends) @ unseen[unseen > 0]
    return float(SHARES[likelihood.argmax()].round(2))
