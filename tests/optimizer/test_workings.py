from support.oracle import grid_instance

from optimizer import Workings, solve


def test_a_much_larger_budget_is_proved_sooner_from_the_tolls_of_a_small_one():
    """Tolls that were carried over whole would be too high, and worse than none."""
    instance = grid_instance(side=20, pairs=400)
    workings = Workings()
    solve(instance, budget="3%", iterations=6, workings=workings)

    carried_on = solve(instance, budget="10%", iterations=1, workings=workings)
    afresh = solve(instance, budget="10%", iterations=1)
    assert carried_on.lower_bound > afresh.lower_bound
