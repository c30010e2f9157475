"""Samples of trips drawn from a known gravity model."""

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

from pipeline.city.demand.model import DemandModel
from pipeline.study.settings import Demand

QUICK = "budgets_km = [0.4]\niterations = 2"


def generated(zones, decay_m, rows, seed=0):
    random = np.random.default_rng(seed)
    places = random.uniform(0, 12_000, (zones, 2))
    odds = (
        np.outer(*random.lognormal(0, 0.5, (2, zones))) * np.exp(-cdist(places, places) / decay_m) * (1 - np.eye(zones))
    )
    origin, destination = np.divmod(random.choice(zones**2, rows, p=odds.ravel() / odds.sum()), zones)
    table = pd.DataFrame({"x": places[:, 0], "y": places[:, 1], "area_m2": 0.0, "vertex": range(zones)})
    sample = pd.DataFrame({"origin": origin, "destination": destination, "trips": 2.5, "rows": 1, "respondent": -1})
    return DemandModel(table, None, Demand(), None), sample, random
