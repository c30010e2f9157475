import pandas as pd

from pipeline.city.treatments import lowers_cost, treated_costs


def test_a_treatment_keeps_the_hill_and_never_makes_a_direction_dearer():
    """A one-way block of 100 m. Riding up it has a penalty of 1.5 and 20 m for the hill, and walking back costs 300."""
    costs = {"cost_on": 120.0, "cost_off": 170.0, "back_on": 100.0, "back_off": 300.0}
    block = pd.DataFrame([{"length_m": 100.0, "one_way_forth": False, "one_way_back": True, **costs}])
    kinds = pd.DataFrame({"penalty": [1.0, 1.25, 2.0, 2.0], "two_way": [True, False, True, False]})

    forth, back = treated_costs(block, kinds)

    assert forth.tolist() == [[120, 145, 170, 170]]
    assert back.tolist() == [[100, 300, 200, 300]]
    assert lowers_cost(block, forth, back).tolist() == [[True, True, True, False]]
