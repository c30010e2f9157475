import numpy as np
import pytest
from scipy import sparse, stats

from pipeline.city.counts.fitting import Problem, fit_to_counts
from pipeline.city.counts.regression import Regression


def lone_pairs(counts, random):
    """Each site has a pair of its own, with a term of its own, so a fit can match every site and foresee none."""
    sites = len(counts)
    terms = sparse.hstack([sparse.csr_array(np.ones((sites, 1))), sparse.eye_array(sites)], format="csr")
    trips, places = random.uniform(1, 9, sites), random.uniform(0, 9000, (sites, 2))
    return Problem(sparse.eye_array(sites, format="csr"), terms, trips, np.zeros(sites, bool), counts, places)


def test_noise_is_not_fitted_and_earns_no_score():
    random = np.random.default_rng(1)
    problem = lone_pairs(random.uniform(10, 900, 200), random)
    fit = fit_to_counts(problem)
    assert fit.why_scaled == "no_better" and np.ptp(fit.factors) == 0
    assert fit.factors[0] == pytest.approx(problem.counts.sum() / problem.trips.sum())
    assert abs(stats.spearmanr(fit.held_out, problem.counts)[0]) < 0.2


def test_trips_that_no_counter_sees_do_not_outgrow_the_others():
    """The counts treble with each step of a trait. The one pair that passes no site lies five steps farther."""
    passes, trait = sparse.csr_array(np.eye(4)[:, :3]), np.array([0.0, 1, 2, 7])
    terms = sparse.csr_array(10 * np.column_stack((np.ones(4), trait)))
    factors = Regression(passes, terms, np.ones(4), np.array([10.0, 30, 90]), np.ones(3, bool)).factors(0.01)
    assert factors == pytest.approx([10, 30, 90, 130 / 3], rel=0.02)
