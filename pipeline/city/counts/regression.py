"""One fit: each pair's trips times exp(a sum of terms), by Poisson likelihood with a ridge on the terms."""

import numpy as np
from scipy import optimize, sparse

from pipeline.city.arrays import ALMOST_ZERO, Flags, Floats

# This share of the mean count is added to both sides, so that a site which no route passes costs a finite amount.
FLOOR = 0.25
# No pair's factor is more than e to this power, either way.
MOST_EXPONENT = 8.0
_SOLVER = {"maxiter": 40, "ftol": 1e-5}


class Regression:
    """The fit to some of the sites. Each strength starts from the result of the one before.

    Args:
        passes: How much a trip of each pair counts at each site.
        terms: A row of terms for each pair.
        trips: Each pair's trips before the fit.
        counts: Each site's riders a day.
        seen: The sites that the fit may use.
    """

    def __init__(
        self, passes: sparse.csr_array, terms: sparse.csr_array, trips: Floats, counts: Floats, seen: Flags
    ) -> None:
        self._all_terms = terms
        self._all_trips = trips
        self._coefficients = np.zeros(terms.shape[1])

        # Only the pairs that pass a seen site bear on the likelihood.
        passing = np.flatnonzero((passes @ seen.astype(float) > 0) & (trips > 0))
        self._passing = passing
        self._passes = passes[passing][:, np.flatnonzero(seen)]
        self._terms = terms[passing]

        # Riders are counted in units of the mean count, so that a strength means the same in any city.
        self.scale = plain_scale(self._passes.T @ trips[passing], counts[seen])
        mean_count = max(counts[seen].mean(), ALMOST_ZERO)
        self._trips = trips[passing] * self.scale / mean_count
        self._counts = counts[seen] / mean_count + FLOOR

    def factors(self, strength: float) -> Floats:
        """What every pair's trips are multiplied by, under a ridge of this strength."""
        found = optimize.minimize(self._loss, self._coefficients, (strength,), "L-BFGS-B", jac=True, options=_SOLVER)
        self._coefficients = found.x
        return self._restrained(self.scale * _growth(self._all_terms, found.x))

    def _restrained(self, factors: Floats) -> Floats:
        """Trips that no counter sees may not grow more, as a whole, than those that one does.

        Otherwise a trend among the counted pairs would multiply short trips between the counters without any check.
        """
        if not len(self._passing):
            return factors

        unseen = np.ones(len(factors), np.bool_)
        unseen[self._passing] = False
        unseen_trips = self._all_trips[unseen]
        unseen_factors = factors[unseen]
        mean_seen_factor = np.average(factors[self._passing], weights=self._all_trips[self._passing])
        most_trips = unseen_trips.sum() * mean_seen_factor

        def excess_trips(ceiling: float) -> float:
            return float((unseen_trips * np.minimum(unseen_factors, ceiling)).sum() - most_trips)

        if excess_trips(np.inf) <= 0:
            return factors
        ceiling = optimize.brentq(excess_trips, 0, unseen_factors.max(), rtol=1e-4)
        return np.where(unseen, np.minimum(factors, ceiling), factors)

    def _loss(self, coefficients: Floats, strength: float) -> tuple[float, Floats]:
        """The loss and its gradient."""
        trips = self._trips * _growth(self._terms, coefficients)
        expected = trips @ self._passes + FLOOR

        loss = (expected - self._counts * np.log(expected)).sum() + strength * (coefficients**2).sum() / 2
        slope = (trips * (self._passes @ (1 - self._counts / expected))) @ self._terms
        return float(loss), slope + strength * coefficients


def _growth(terms: sparse.csr_array, coefficients: Floats) -> Floats:
    growth: Floats = np.exp((terms @ coefficients).clip(-MOST_EXPONENT, MOST_EXPONENT))
    return growth


def plain_scale(modelled: Floats, counts: Floats) -> float:
    """The one factor that makes the totals agree; 1 if no trip passes any site."""
    return float(counts.sum() / modelled.sum()) if modelled.sum() > 0 else 1.0


def deviances(modelled: Floats, counts: Floats) -> Floats:
    """How badly each site is missed, by the measure that the fit uses."""
    floor = FLOOR * max(counts.mean(), ALMOST_ZERO)
    expected = modelled + floor
    observed = counts + floor
    missed: Floats = observed * np.log(observed / expected) - observed + expected
    return missed
