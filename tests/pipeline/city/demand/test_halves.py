import numpy as np
import pytest
from support.demand import generated

from pipeline.city.demand.halves import best_smoothing, halves


@pytest.mark.slow
def test_auto_smooths_a_thin_sample_but_no_census_and_no_true_pattern():
    model, rows, random = generated(200, 2000, 1000)
    patterned = rows.assign(destination=(rows.origin % 20 + 20), origin=rows.origin % 20)
    assert best_smoothing(model, rows, random) > 0.7 and best_smoothing(model, patterned, random) < 0.1
    assert best_smoothing(*generated(20, 5000, 20_000)) == 0


def test_a_household_is_never_on_both_sides():
    _, rows, random = generated(20, 2000, 300)
    for used, held_out in halves(rows.assign(respondent=np.arange(300) // 3), 3, random):
        assert (len(used), len(held_out)) == (150, 150) and set(used.respondent).isdisjoint(held_out.respondent)
