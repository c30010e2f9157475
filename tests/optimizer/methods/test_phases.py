from dataclasses import replace

import numpy as np
import pytest
from support.oracle import grid_instance

from optimizer import Instance, Workings, solve
from optimizer.methods import grasp


def with_two_treatments(instance):
    """The second saves 60 % of what the first does, for 30 % of its price."""
    gain = instance.cost_off - instance.cost_on
    return Instance.from_arrays(
        tail=instance.tail,
        head=instance.head,
        length=instance.length,
        origin=instance.origin,
        destination=instance.destination,
        trips=instance.trips,
        cost_on=instance.cost_off[:, None] - np.outer(gain, [1, 0.6]),
        price=np.outer(instance.length, [1, 0.3]),
    )


@pytest.mark.parametrize("has_menu", [False, True])
def test_a_phase_from_the_free_flows_keeps_the_earlier_works_and_nearly_equals_a_full_search(monkeypatch, has_menu):
    instance = grid_instance(16, 300)
    instance = (with_two_treatments(instance) if has_menu else instance).with_budget(12_000)
    # Planned for other trips, so that the free plan would not build them.
    earlier = solve(replace(instance, trips=instance.trips * (instance.origin < 40)), budget=4000, iterations=2)
    phase = replace(instance, committed=earlier.treatment)
    searched = solve(phase, iterations=12)

    workings = Workings()
    free = solve(instance, iterations=12, workings=workings)
    monkeypatch.setattr(grasp.Grasp, "_iterate", lambda *_, **__: pytest.fail("a relaxation was made"))
    quick = solve(phase, prove=False, workings=workings)

    assert not set(earlier.built) <= set(free.built)
    assert set(earlier.built) <= set(quick.built)
    assert instance.price_by_kind[quick.is_built, quick.treatment[quick.is_built]].sum() <= 12_000
    assert quick.lower_bound is None
    assert quick.cost_saved > 0.99 * searched.cost_saved


def test_the_flows_of_another_budget_are_not_taken_for_a_phase_s(monkeypatch):
    instance = grid_instance(10, 100)
    workings = Workings()
    earlier = solve(instance, budget=2000, iterations=2, workings=workings)
    monkeypatch.setattr(grasp, "values_of_phase", lambda *_: pytest.fail("the flows were taken"))

    plan = solve(replace(instance, committed=earlier.treatment), budget=6000, prove=False, workings=workings)

    assert plan.objective < earlier.objective
