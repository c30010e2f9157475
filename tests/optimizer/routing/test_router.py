import pytest
from support.oracle import blocks_of, grid_instance, recompute

import optimizer
from optimizer.routing import router


@pytest.mark.parametrize("jump_penalty", [0, 60])
def test_routing_agrees_with_networkx_on_a_grid(jump_penalty, monkeypatch):
    monkeypatch.setattr(router, "WORK_WORTH_SHARING", 0)
    instance = grid_instance(14, 40)
    built = sorted(arc for block in blocks_of(instance)[::3] for arc in block)
    plan, expected = (
        optimizer.evaluate(instance, built, jump_penalty=jump_penalty),
        recompute(instance, built, jump_penalty),
    )
    assert (plan.objective, plan.jumps) == (pytest.approx(expected["objective"]), expected["jumps"])
    assert list(plan.flow) == pytest.approx(expected["flow"])
