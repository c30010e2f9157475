from math import inf
from types import SimpleNamespace

from optimizer.methods.diving import DiveSchedule


def relaxation_after(steps):
    """One of 100 pairs, on which a step is 1 of work and renewing the near links 10."""
    pairs = SimpleNamespace(trips=[1] * 100)
    return SimpleNamespace(steps=steps, step_work=1, explore_work=10, work=2 * steps, merged=pairs)


def test_a_dive_on_half_of_the_pairs_is_half_the_work():
    assert DiveSchedule(pairs=100).work_of(relaxation_after(60), 40) == 40 + 10
    assert DiveSchedule(pairs=50).work_of(relaxation_after(60), 40) == 25


def test_no_dive_is_due_while_the_bound_rises_fast_or_the_end_is_near():
    dives = DiveSchedule(pairs=100)

    assert dives.is_due(relaxation_after(60), bound_pace=0.0001, work_left=inf)
    assert not dives.is_due(relaxation_after(60), bound_pace=0.01, work_left=inf)
    assert not dives.is_due(relaxation_after(60), bound_pace=0.0001, work_left=100)


def test_a_run_ends_with_a_dive_only_if_its_tolls_are_much_better_than_the_last_dive_s():
    dives = DiveSchedule(pairs=100)
    dives.record(relaxation_after(60), 50)

    assert dives.last_steps(relaxation_after(70)) == 0
    assert dives.last_steps(relaxation_after(100)) == 30
