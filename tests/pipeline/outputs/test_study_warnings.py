import pytest

from pipeline.outputs.study_warnings import how_to_prove_more
from pipeline.study.settings import PlanSettings
from pipeline.words import Words


@pytest.mark.parametrize(
    ("searches", "advice"),
    [
        ([{"seconds_to_prove": 41.2}, {"seconds_to_prove": 30}], "to about 42, which should prove 90 %"),
        ([{"seconds_to_prove": 1234}], "to about 1300,"),
        ([{"seconds_to_prove": 11}], "to about 15,"),
        ([{"seconds_to_prove": 41.2}, {"seconds_to_prove": None}], "to about 42. That should prove 90 % for some"),
        ([{"seconds_to_prove": None}], "unlikely to reach 90 %"),
        ([{}], "Raise `seconds` under [plan], and `iterations`"),
        ([{"from_stored_plan": True}], "--from optimize"),
    ],
)
def test_the_advice_says_how_many_seconds(searches, advice):
    plans = [{"share_proved_by_search": 0.8, "gap": 0.03} | search for search in searches]
    assert advice in how_to_prove_more(plans, PlanSettings(budgets_km=[1], seconds=10), Words("en"))
