"""Random halves of a sample, and the smoothing that one half says the other needs."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import sparse

from pipeline.city.arrays import Floats
from pipeline.city.demand.gravity import grid_cells
from pipeline.city.demand.model import DemandModel

SPLITS = 4
# The shares of smoothing that are tried.
SHARES = np.linspace(0, 1, 21)
# Trips are compared between cells of this side: ends this close are served by the same streets.
CELL_M = 1500
# Either model may miss a pair of cells altogether. This share of the trips is laid evenly on all of them.
EVEN_SHARE = 0.02
# As sql/demand/rows.sql writes it.
NO_RESPONDENT = -1


def halves(rows: pd.DataFrame, count: int, random: np.random.Generator) -> Iterator[tuple[pd.DataFrame, pd.DataFrame]]:
    """Split a sample at random, and give each time the half to use and the half to hold out.

    Every second split is the one before turned round, so that each row is held out as often as it is used.

    Args:
        rows: Rows of `trips`. Those of one `respondent` stay together. With NO_RESPONDENT, a row stands for so many
            `rows` of the file, which are dealt one by one.
        count: The number of splits.
        random: The source of chance.
    """
    respondent = rows["respondent"].to_numpy()
    is_anonymous = respondent == NO_RESPONDENT
    is_single = is_anonymous & (rows["rows"].to_numpy() == 1)
    is_several = is_anonymous & ~is_single
    file_rows = rows["rows"][is_several]

    # A single row counts as a respondent of its own, under a number that no other has.
    own_number = NO_RESPONDENT - 1 - np.arange(len(rows))
    unit, _numbers = pd.factorize(np.where(is_single, own_number, respondent))

    for done in range(0, count, 2):
        side_of_unit = random.permutation(unit.max() + 1) % 2
        share = side_of_unit[unit].astype(np.float64)
        share[is_several] = random.binomial(file_rows, 0.5) / file_rows

        one = _part(rows, share)
        other = _part(rows, 1 - share)
        yield one, other
        if done + 1 < count:
            yield other, one


def _part(rows: pd.DataFrame, share: Floats) -> pd.DataFrame:
    """That share of each row, in a form that can be halved again."""
    counts = np.rint(rows["rows"] * share).astype(np.int64)
    return rows.assign(trips=rows["trips"] * share, rows=counts)[share > 0]


def best_smoothing(model: DemandModel, rows: pd.DataFrame, random: np.random.Generator, splits: int = SPLITS) -> float:
    """Give the share of the trips, from 0 to 1, that should be redrawn to make held-out trips likeliest.

    Args:
        model: The zones and their gravity model.
        rows: The sample, as `halves` takes it.
        random: The source of chance.
        splits: The number of splits to judge by. Default: 4.
    """
    if _is_full_matrix(rows, len(model.zones)):
        return 0.0

    short = rows[model.is_short(rows)]
    if short.empty:
        return 0.0
    counts_people = (short["trips"] % 1 == 0).all() and short["trips"].min() == 1
    if counts_people:
        short = short.assign(rows=short["trips"].astype(np.int64))

    cells = _Cells(model)
    log_likelihood = np.zeros(len(SHARES))
    for used, held_out in halves(short, splits, random):
        if len(used) and len(held_out):
            smooth = cells.of_matrix(model.fitted(used))
            log_likelihood += _log_likelihoods(cells.of_rows(held_out), cells.of_rows(used), smooth)
    return float(SHARES[log_likelihood.argmax()].round(2))


def _is_full_matrix(rows: pd.DataFrame, zone_count: int) -> bool:
    """A matrix with no respondents that is mostly full is no sample, and needs no smoothing."""
    zones_used = len(np.union1d(rows["origin"], rows["destination"]))
    pairs_used = len(pd.unique(rows["origin"] * zone_count + rows["destination"]))
    return pairs_used > zones_used**2 / 2 and bool((rows["respondent"] == NO_RESPONDENT).all())


class _Cells:
    """Turns trips into a matrix between the cells of a grid, which adds up to 1."""

    def __init__(self, model: DemandModel) -> None:
        district = model.districts.of_zone
        cell = np.zeros(district.max() + 1, np.int64)
        cell[district] = grid_cells(model.zones[["x", "y"]].to_numpy(), CELL_M)

        self._of_zone = cell[district]
        self._from_districts = sparse.csr_array((np.ones(len(cell)), (cell, np.arange(len(cell)))))

    def of_rows(self, rows: pd.DataFrame) -> Floats:
        """From rows between zones."""
        count = self._from_districts.shape[0]
        ends = (self._of_zone[rows["origin"]], self._of_zone[rows["destination"]])
        trips = sparse.coo_array((rows["trips"], ends), shape=(count, count)).toarray()
        return np.asarray(trips / trips.sum())

    def of_matrix(self, matrix: Floats) -> Floats:
        """From a matrix between districts."""
        trips = self._from_districts @ matrix @ self._from_districts.T
        return np.asarray(trips / trips.sum())


def _log_likelihoods(held_out: Floats, used: Floats, smooth: Floats) -> Floats:
    """How well each of SHARES foretells the held-out trips, when it blends the used half with the gravity model."""
    occurs = held_out > 0
    blends = np.outer(1 - SHARES, used[occurs]) + np.outer(SHARES, smooth[occurs]) + EVEN_SHARE / held_out.size
    return np.asarray(np.log(blends) @ held_out[occurs])
