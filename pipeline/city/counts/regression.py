"""One fit: each pair's trips times exp(a sum of terms), by Poisson likelihood with a ridge on the terms."""

import numpy as np
from scipy import optimize, sparse

from pipeline.city.arrays import Flags, Floats

# This share of the mean count is added to both sides, so that a site which no route passes costs a finite amount.
FLOOR = 0.25
# No pair's factor is more than e to this power, either way.
MOST_EXPONENT = 8.0
_SOLVER = {"maxiter": 40, "ftol": 1e-5}


class Regression:
    """The fit to the `seen` sites. Each strength starts from the result of the one before."""

    def __init__(
        self, passes: sparse.csr_array, terms: sparse.csr_array, trips: Floats, counts: Floats, seen: Flags
    ) -> None:
        self._all_terms = terms
        self._coefficients = np.zeros(terms.shape[1])

        # Only the pairs that pass a seen site bear on the likelihood.
        passing = np.flatnonzero((passes @ (seen * 1.0) > 0) & (trips > 0))
        self._passing = passing
        self._all_trips = trips
        self._passes = passes[passing][:, np.flatnonzero(seen)]
        self._terms = terms[passing]
        self.scale = plain_scale(self._passes.T @ trips[passing], counts[seen])
        unit = max(counts[seen].mean(), 1e-300)
        self._trips = trips[passing] * self.scale / unit
        self._counts = counts[seen] / unit + FLOOR

    def factors(self, strength: float) -> Floats:
        """What every pair's trips are multiplied by, under a ridge of this strength."""
        found = optimize.minimize(self._loss, self._coefficients, (strength,), "L-BFGS-B", jac=True, options=_SOLVER)
        self._coefficients = found.x
        factors: Floats = self.scale * np.exp((self._all_terms @ found.x).clip(-MOST_EXPONENT, MOST_EXPONENT))
        return self._restrained(factors)

    def _restrained(self, factors: Floats) -> Floats:
        """Trips that no counter sees may not grow more, as a whole, than those that one does.

        Otherwise a trend among the counted pairs would multiply short trips between the counters without any check.
        """
        if not len(self._passing):
            return factors
        unseen = np.ones(len(factors), np.bool_)
        unseen[self._passing] = False
        trips, own = self._all_trips[unseen], factors[unseen]
        most_trips = trips.sum() * np.average(factors[self._passing], weights=self._all_trips[self._passing])
        if (trips * own).sum() <= most_trips:
            return factors
        ceiling = optimize.brentq(
            lambda cap: (trips * np.minimum(own, cap)).sum() - most_trips, 0, own.max(), rtol=1e-4
        )
        return np.where(unseen, np.minimum(factors, ceiling), factors)

    def _loss(self, coefficients: Floats, strength: float) -> tuple[float, Floats]:
        trips = self._trips * np.exp((self._terms @ coefficients).clip(-MOST_EXPONENT, MOST_EXPONENT))
        expected = trips @ self._passes + FLOOR
        loss = (expected - self._counts * np.log(expected)).sum() + strength * (coefficients**2).sum() / 2
        slope = (trips * (self._passes @ (1 - self._counts / expected))) @ self._terms
        return float(loss), slope + strength * coefficients


def plain_scale(modelled: Floats, counts: Floats) -> float:
    """The one factor that makes the totals agree; 1 if no trip passes any site."""
    return float(counts.sum() / modelled.sum()) if modelled.sum() > 0 else 1.0


def deviances(modelled: Floats, counts: Floats) -> Floats:
    """How badly each site is missed, by the measure that the fit uses."""
    floor = FLOOR * max(counts.mean(), 1e-300)
    expected, observed = modelled + floor, counts + floor
    missed: Floats = observed * np.log(observed / expected) - observed + expected
    return missed
