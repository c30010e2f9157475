"""The share of trips that would be cycled, by the Propensity to Cycle Tool (Lovelace and others, 2017)."""

import numpy as np

from pipeline.city.arrays import Floats

# A longer route counts as this long.
LONGEST_KM = 30
# Hilliness is the mean gradient less this, in per cent.
USUAL_GRADIENT = 0.78
# The tool's coefficients of 2020, in the order of the terms in `cycled_share`.
SCENARIOS = {
    "government_target": (-4.018, -0.6369, 1.988, 0.008775, -0.2555, 0.02006, -0.1234),
    "go_dutch": (-1.468, -0.71726, 1.988, 0.008775, -0.2555, 0.02006, -0.1234),
    "ebike": (-1.468, -0.66217, 1.988, 0.008480, -0.0743, 0.02006, -0.1234),
}


def cycled_share(scenario: str, length_km: Floats, gradient: Floats | None) -> Floats:
    """Give the share of each pair's trips that would be cycled, from 0 to 1.

    Args:
        scenario: A key of SCENARIOS.
        length_km: The length of each pair's route, in kilometres.
        gradient: Each route's mean gradient, in per cent. With None, all have the usual one.
    """
    km = np.minimum(length_km, LONGEST_KM)
    hilliness = np.zeros(len(km)) if gradient is None else gradient - USUAL_GRADIENT

    terms = (np.ones(len(km)), km, np.sqrt(km), km**2, hilliness, km * hilliness, np.sqrt(km) * hilliness)
    logit = np.array(SCENARIOS[scenario]) @ np.stack(terms)
    share: Floats = 1 / (1 + np.exp(-logit))
    return share
