import pytest
from support.oracle import grid_instance
from support.small_instances import street

from optimizer import InstanceError, solve
from optimizer.mip import pruning


def test_exact_at_its_time_limit_is_not_proved():
    plan = solve(grid_instance(9, 200), budget="10%", method="exact", seconds=0.01)
    assert plan.lower_bound < plan.objective < plan.baseline and not plan.proved_optimal


def test_exact_keeps_the_plan_and_the_bound_of_its_start_if_the_solver_overruns(monkeypatch):
    def overrun(*_):
        raise TimeoutError

    monkeypatch.setattr("optimizer.methods.exact.run_highs", overrun)
    plan = solve(street([10, 10], {(0, 2): 1}, budget=30), method="exact")

    # The budget pays for a block and a half. Only the solver could prove that the half is of no use.
    assert (plan.objective, plan.lower_bound) == (30, pytest.approx(25, rel=0.01))


def test_exact_refuses_what_memory_cannot_hold(monkeypatch):
    monkeypatch.setattr(pruning, "usable_memory_bytes", lambda: 10**6)
    with pytest.raises(InstanceError, match=r"about [\d,]+ variables.*Use the method grasp"):
        solve(grid_instance(9, 200), budget="10%", method="exact")
