import numpy as np
import pytest
from support.demand import generated

from pipeline.city.demand import gravity
from pipeline.city.demand.draws import draw_rows


@pytest.mark.slow
def test_caps_keep_the_total(monkeypatch):
    rows, trips = draw_rows(np.r_[1000.0, np.ones(5000)], 600, np.random.default_rng(0))
    assert (len(rows) <= 600, trips.sum(), trips[rows == 0].sum()) == (True, pytest.approx(6000), pytest.approx(1000))
    monkeypatch.setattr(gravity, "MOST_ZONES", 50)
    model, rows, random = generated(400, 2000, 2000)
    assert (
        model.pairs(rows, 0.5, 500, random).trips.sum() == pytest.approx(5000) and len(model.districts.distance_m) <= 50
    )
