from dataclasses import replace

import pytest
from support.oracle import random_instance

from optimizer import evaluate


def plan_proved_by(bound_at, seconds):
    """A plan that saves 90 of 1000, from a run whose bound followed this function of the time."""
    history = tuple((moment, bound_at(moment)) for moment in (seconds / 4, seconds / 2, seconds))
    plan = evaluate(random_instance(1), [])
    return replace(
        plan, baseline=1000, objective=910, lower_bound=bound_at(seconds), seconds=seconds, bound_history=history
    )


def test_the_seconds_to_prove_a_share_follow_the_rise_of_the_bound():
    plan = plan_proved_by(lambda seconds: 905 - 100 * seconds**-0.7, seconds=10)

    # 90 % needs a bound of 900, so 100 * seconds ** -0.7 = 5.
    assert plan.seconds_to_prove(0.9) == pytest.approx(20 ** (1 / 0.7))
    assert plan.seconds_to_prove(0.5) == 10
    # The bound is heading for 905, which proves 90 / 95.
    assert plan.seconds_to_prove(0.96) is None


def test_a_run_with_no_history_gives_no_seconds():
    plan = plan_proved_by(lambda _: 800, seconds=10)

    assert plan.seconds_to_prove(0.9) is None
    assert replace(plan, bound_history=()).seconds_to_prove(0.9) is None
