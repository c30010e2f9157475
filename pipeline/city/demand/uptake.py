"""The share of trips that would be cycled, by the Propensity to Cycle Tool (Lovelace and others, 2017)."""

import numpy as np

from pipeline.city.arrays import Floats

LONGEST_KM, USUAL_GRADIENT = 30, 0.78
# The tool's coefficients of 2020: the constant, then those of d, its root and its square, and of h, d h and root(d) h.
SCENARIOS = {
    "government_target": (-4.018, -0.6369, 1.988, 0.008775, -0.2555, 0.02006, -0.1234),
    "go_dutch": (-1.468, -0.71726, 1.988, 0.008775, -0.2555, 0.02006, -0.1234),
    "ebike": (-1.468, -0.66217, 1.988, 0.008480, -0.0743, 0.02006, -0.1234),
}


def cycled_share(scenario: str, length_km: Floats, gradient: Floats | None) -> Floats:
    """`gradient` is each route's mean, in per cent, if heights are known."""
    d = np.minimum(length_km, LONGEST_KM)
    h = 0 * d if gradient is None else gradient - USUAL_GRADIENT
    logit = np.array(SCENARIOS[scenario]) @ np.stack((d**0, d, d**0.5, d**2, h, d * h, d**0.5 * h))
    share: Floats = 1 / (1 + np.exp(-logit))
    return share
