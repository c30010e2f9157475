"""Chooses the fit, and scores it on sites that neither the fit nor that choice has seen.

Sites are held out by whole square cells, since neighbours on one street would give each other away. Each fold is
scored by the fit that was chosen on the other four, each of which was in turn held out for the choice.
"""

from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy import sparse, stats

from pipeline.city.arrays import Flags, Floats, Ints
from pipeline.city.counts.regression import Regression, deviances, plain_scale
from pipeline.city.demand.gravity import grid_cells

FOLDS = 5
CELL_M = 1000.0
# Cells are halved until there are this many, but not below this side.
LEAST_CELLS, SMALLEST_CELL_M = 2 * FOLDS, 125
# With fewer sites, held-out ones cannot tell a fit from luck.
LEAST_SITES = 15
STRENGTHS = (5.0, 1.7, 0.6, 0.2)
# The share of the trips that the added pairs have before the fit.
ADDED_SHARES = (0.0, 0.6)
# The mean of so many of the best strengths is steadier than the best alone.
AVERAGED = 2
# A fit must beat plain scaling by so many standard errors, and by this share of its error.
LEAST_LEAD, LEAST_GAIN = 0.5, 0.03
CLEAR_LEAD = 1.5
_SCALED = 0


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
    """The best fit; or one factor for all of the study's own pairs, if no fit is shown to be better."""
    everything = np.ones(len(problem.counts), np.bool_)
    cell, cell_m = _cells(problem.places)
    if cell.max() + 1 < FOLDS:
        return Fit(_scaled(problem, everything), None, "few_sites")

    fold = np.random.default_rng(0).permutation(cell.max() + 1)[cell] % FOLDS
    if len(problem.counts) < LEAST_SITES:
        flows = np.array([_flows(problem, _scaled(problem, fold != one)) for one in range(FOLDS)])
        return Fit(_scaled(problem, everything), flows[fold, np.arange(len(fold))], "few_sites", cell_m)

    # By the fold that is being scored, the candidate, and the site. A site's own fold is always left out too.
    predicted = np.zeros((FOLDS, 1 + len(STRENGTHS) * len(ADDED_SHARES), len(fold)))
    for one, other in [*combinations(range(FOLDS), 2), *((one, one) for one in range(FOLDS))]:
        flows = _flows(problem, _candidates(problem, (fold != one) & (fold != other)))
        predicted[one][:, fold == other] = flows[:, fold == other]
        predicted[other][:, fold == one] = flows[:, fold == one]

    held_out = np.zeros(len(fold))
    for one in range(FOLDS):
        choice = _best(predicted[one][:, fold != one], problem.counts[fold != one], cell[fold != one])
        held_out[fold == one] = predicted[one][choice][:, fold == one].mean(axis=0)

    once_held_out = predicted[fold, :, np.arange(len(fold))].T
    choice = _best(once_held_out, problem.counts, cell)
    plain = once_held_out[_SCALED]
    if _SCALED in choice or not _beats(held_out, plain, problem.counts):
        return Fit(_scaled(problem, everything), plain, "no_better", cell_m)
    return Fit(_candidates(problem, everything)[choice].mean(axis=0), held_out, None, cell_m)


def _cells(places: Floats) -> tuple[Ints, float]:
    side_m = CELL_M
    while (cell := grid_cells(places, side_m)).max() + 1 < LEAST_CELLS and side_m > SMALLEST_CELL_M:
        side_m /= 2
    return cell, side_m


def _flows(problem: Problem, factors: Floats) -> Floats:
    flows: Floats = (factors * problem.trips) @ problem.passes
    return flows


def _scaled(problem: Problem, seen: Flags) -> Floats:
    own = ~problem.is_added * 1.0
    return own * plain_scale(_flows(problem, own)[seen], problem.counts[seen])


def _candidates(problem: Problem, seen: Flags) -> Floats:
    """A row of factors for plain scaling, and then one for each share of added pairs and each strength."""
    rows = [_scaled(problem, seen)]
    own_trips, added_trips = (problem.trips[part].sum() for part in (~problem.is_added, problem.is_added))
    for share in ADDED_SHARES:
        start = np.where(problem.is_added, share / max(added_trips, 1e-300), (1 - share) / own_trips)
        regression = Regression(problem.passes, problem.terms, start * problem.trips, problem.counts, seen)
        rows += [start * regression.factors(strength) for strength in STRENGTHS]
    return np.array(rows)


def _best(predicted: Floats, counts: Floats, cell: Ints) -> list[int]:
    """The candidates to average. The added pairs are kept unless the fit is clearly better without them."""
    total_error = _errors(predicted, counts).sum(axis=1)
    by_share = 1 + np.arange(len(predicted) - 1).reshape(len(ADDED_SHARES), -1)
    without, with_added = (sorted(group, key=total_error.__getitem__)[:AVERAGED] for group in by_share.tolist())

    def leads(some: list[int], others: list[int], standard_errors: float) -> bool:
        rows = [predicted[_SCALED], predicted[some].mean(axis=0), predicted[others].mean(axis=0)]
        _, error, other_error = _errors(np.array(rows), counts)
        lead = np.bincount(np.unique(cell, return_inverse=True)[1], other_error - error)
        return bool(lead.mean() > standard_errors * lead.std() / np.sqrt(len(lead)))

    best = without if leads(without, with_added, CLEAR_LEAD) else with_added
    better = leads(best, [_SCALED], LEAST_LEAD) and _beats(predicted[best].mean(axis=0), predicted[_SCALED], counts)
    return best if better else [_SCALED]


def _beats(flows: Floats, plain: Floats, counts: Floats) -> bool:
    plain_error, error = _errors(np.array([plain, flows]), counts).sum(axis=1)
    return bool(error < (1 - LEAST_GAIN) * plain_error)


def _errors(predicted: Floats, counts: Floats) -> Floats:
    """For each candidate and site. Both kinds of error count as shares of what plain scaling has."""
    in_rank = (stats.rankdata(predicted, axis=1) - stats.rankdata(counts)) ** 2
    in_size = deviances(predicted, counts)
    errors: Floats = sum(error / max(error[_SCALED].sum(), 1e-300) for error in (in_rank, in_size))  # type: ignore[assignment]
    return errors
