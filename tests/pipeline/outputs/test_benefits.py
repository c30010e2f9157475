import pytest
from support.appraisal import ANNUITY, BUILDING_UP

from pipeline.outputs.benefits import Gains, benefits_of, present_value
from pipeline.study.settings import Appraisal


def test_the_published_values():
    def of_km_a_year(km, **assumed):
        return benefits_of(Gains(relative_saving_m=1000 * km / 253), None, Appraisal(**assumed))

    assert (present_value(Appraisal()), present_value(Appraisal(), 5)) == pytest.approx((ANNUITY, BUILDING_UP))
    assert of_km_a_year(1e6)["deaths_avoided"] == pytest.approx(0.206044, abs=1e-6)
    assert of_km_a_year(60 * 5.71 * 253)["co2_t"] == pytest.approx(2.760688)

    ten_minutes_a_week = of_km_a_year(14 * 10 / 60 * 52, mortality=0.002382573, value_of_life=4_036_471.525)
    assert ten_minutes_a_week["pv_benefits"] / BUILDING_UP == pytest.approx(96.171881)
    assert ten_minutes_a_week["benefit_cost_ratio"] is None
