"""Chooses the fit, and scores it on sites that neither the fit nor that choice has seen.

Sites are held out by whole square cells, since neighbours on one street would give each other away. Each fold is
scored by the fit that was chosen on the other four, each of which was in turn held out for the choice.
"""

from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np
import scipy
from scipy import sparse

from pipeline.city.arrays import ALMOST_ZERO, Flags, Floats, Ints
from pipeline.city.counts.regression import Regression, deviances, plain_scale
from pipeline.city.demand.gravity import grid_cells

FOLDS = 5
CELL_M = 1000.0
# Cells are halved until there are this many, but not below this side.
LEAST_CELLS = 2 * FOLDS
SMALLEST_CELL_M = 125
# With fewer sites, held-out ones cannot tell a fit from luck.
LEAST_SITES = 15
# How strongly the ridge holds the terms back, from the stiffest fit to the loosest.
STRENGTHS = (5.0, 1.7, 0.6, 0.2)
# The share of the trips that the added pairs have before the fit.
ADDED_SHARES = (0.0, 0.6)
# The mean of so many of the best strengths is steadier than the best alone.
AVERAGED = 2
# A fit must beat plain scaling by so many standard errors, and by this share of its error.
LEAST_LEAD = 0.5
LEAST_GAIN = 0.03
# The added pairs are left out only if the fit without them leads by so many standard errors.
CLEAR_LEAD = 1.5

# A candidate is one way to fit. The first is plain scaling, and then comes one for each share and each strength.
_SCALED = 0
_CANDIDATES = 1 + len(ADDED_SHARES) * len(STRENGTHS)


class Problem(NamedTuple):
    """The pairs with their `passes` of the sites and their `terms`; the sites with their counts and places."""

    passes: sparse.csr_array
    terms: sparse.csr_array
    trips: Floats
    is_added: Flags
    counts: Floats
    places: Floats


class Fit(NamedTuple):
    """A factor for each pair, and each site's flow when its area is held out. `why_scaled` is None for a true fit."""

    factors: Floats
    held_out: Floats | None
    why_scaled: str | None
    cell_m: float | None = None


def fit_to_counts(problem: Problem) -> Fit:
    """Give the best fit; or one factor for all of the study's own pairs, if no fit is shown to be better."""
    every_site = np.ones(len(problem.counts), np.bool_)
    sites = np.arange(len(problem.counts))
    scaled = _scaled(problem, every_site)

    cell, cell_m = _cells(problem.places)
    cell_count = cell.max() + 1
    if cell_count < FOLDS:
        return Fit(scaled, None, "few_sites")

    fold = np.random.default_rng(0).permutation(cell_count)[cell] % FOLDS
    if len(sites) < LEAST_SITES:
        flows = np.array([_flows(problem, _scaled(problem, fold != left_out)) for left_out in range(FOLDS)])
        return Fit(scaled, flows[fold, sites], "few_sites", cell_m)

    predicted = _predictions(problem, fold)
    held_out = _held_out_flows(predicted, problem.counts, fold, cell)

    # The final choice may use every site, each as it is predicted with only its own fold left out.
    once_held_out = predicted[fold, :, sites].T
    choice = _best(once_held_out, problem.counts, cell)
    plain = once_held_out[_SCALED]
    if _SCALED in choice or not _beats(held_out, plain, problem.counts):
        return Fit(scaled, plain, "no_better", cell_m)
    return Fit(_candidates(problem, every_site)[choice].mean(axis=0), held_out, None, cell_m)


def _cells(places: Floats) -> tuple[Ints, float]:
    """Each site's cell, and the side of the cells."""
    side_m = CELL_M
    cell = grid_cells(places, side_m)
    while cell.max() + 1 < LEAST_CELLS and side_m > SMALLEST_CELL_M:
        side_m /= 2
        cell = grid_cells(places, side_m)
    return cell, side_m


def _predictions(problem: Problem, fold: Ints) -> Floats:
    """The flows by the fold that is left out, the candidate, and the site. A site's own fold is always left out too."""
    predicted = np.zeros((FOLDS, _CANDIDATES, len(fold)))
    for one, other in combinations_with_replacement(range(FOLDS), 2):
        flows = _flows(problem, _candidates(problem, (fold != one) & (fold != other)))
        predicted[one][:, fold == other] = flows[:, fold == other]
        predicted[other][:, fold == one] = flows[:, fold == one]
    return predicted


def _held_out_flows(predicted: Floats, counts: Floats, fold: Ints, cell: Ints) -> Floats:
    """Each site's flow under the candidates that were fitted, and chosen, without its fold."""
    held_out = np.zeros(len(fold))
    for scored in range(FOLDS):
        seen = fold != scored
        choice = _best(predicted[scored][:, seen], counts[seen], cell[seen])
        held_out[~seen] = predicted[scored][choice][:, ~seen].mean(axis=0)
    return held_out


def _flows(problem: Problem, factors: Floats) -> Floats:
    flows: Floats = (factors * problem.trips) @ problem.passes
    return flows


def _scaled(problem: Problem, seen: Flags) -> Floats:
    """The factors of plain scaling to the seen sites. The added pairs get none."""
    own_only = np.where(problem.is_added, 0.0, 1.0)
    return own_only * plain_scale(_flows(problem, own_only)[seen], problem.counts[seen])


def _candidates(problem: Problem, seen: Flags) -> Floats:
    """A row of factors for each candidate, fitted to the seen sites."""
    own_trips = problem.trips[~problem.is_added].sum()
    added_trips = max(problem.trips[problem.is_added].sum(), ALMOST_ZERO)

    rows = [_scaled(problem, seen)]
    for share in ADDED_SHARES:
        start = np.where(problem.is_added, share / added_trips, (1 - share) / own_trips)
        regression = Regression(problem.passes, problem.terms, start * problem.trips, problem.counts, seen)
        rows += [start * regression.factors(strength) for strength in STRENGTHS]
    return np.array(rows)


def _best(predicted: Floats, counts: Floats, cell: Ints) -> list[int]:
    """The candidates to average. The added pairs are kept unless the fit is clearly better without them."""
    total_error = _errors(predicted, counts).sum(axis=1)
    by_share = np.arange(1, _CANDIDATES).reshape(len(ADDED_SHARES), len(STRENGTHS)).tolist()
    without_added, with_added = (sorted(group, key=total_error.__getitem__)[:AVERAGED] for group in by_share)
    _cell_ids, cell_number = np.unique(cell, return_inverse=True)

    def leads(some: list[int], others: list[int], standard_errors: float) -> bool:
        rows = [predicted[_SCALED], predicted[some].mean(axis=0), predicted[others].mean(axis=0)]
        _plain_error, error, other_error = _errors(np.array(rows), counts)
        lead_by_cell = np.bincount(cell_number, other_error - error)
        return bool(lead_by_cell.mean() > standard_errors * lead_by_cell.std() / np.sqrt(len(lead_by_cell)))

    best = without_added if leads(without_added, with_added, CLEAR_LEAD) else with_added
    if leads(best, [_SCALED], LEAST_LEAD) and _beats(predicted[best].mean(axis=0), predicted[_SCALED], counts):
        return best
    return [_SCALED]


def _beats(flows: Floats, plain: Floats, counts: Floats) -> bool:
    plain_error, error = _errors(np.array([plain, flows]), counts).sum(axis=1)
    return bool(error < (1 - LEAST_GAIN) * plain_error)


def _errors(predicted: Floats, counts: Floats) -> Floats:
    """For each candidate and site. Both kinds of error count as shares of what plain scaling has."""
    in_rank = (scipy.stats.rankdata(predicted, axis=1) - scipy.stats.rankdata(counts)) ** 2
    in_size = deviances(predicted, counts)

    plain_in_rank = max(in_rank[_SCALED].sum(), ALMOST_ZERO)
    plain_in_size = max(in_size[_SCALED].sum(), ALMOST_ZERO)
    errors: Floats = in_rank / plain_in_rank + in_size / plain_in_size
    return errors
