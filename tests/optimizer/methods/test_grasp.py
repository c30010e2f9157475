from dataclasses import replace

import pytest
from support.oracle import grid_instance, recompute

from optimizer import InstanceError, solve
from optimizer.methods import grasp, sample_sizes
from optimizer.routing import router


@pytest.fixture
def sampling(monkeypatch):
    for name in ("SAMPLES", "QUICK_SAMPLES"):
        monkeypatch.setattr(sample_sizes, name, replace(getattr(sample_sizes, name), pairs=90))


def test_a_seed_gives_one_plan_on_any_number_of_threads(monkeypatch):
    monkeypatch.setattr(router, "WORK_WORTH_SHARING", 0)
    instance = grid_instance(14, 350)
    plans = [solve(instance, budget="10%", iterations=4, seed=7, threads=threads) for threads in (1, 2, 5)]
    assert len({(plan.built, plan.objective, plan.lower_bound) for plan in plans}) == 1


def test_a_larger_budget_never_does_worse_than_its_start():
    instance = grid_instance(12, 150)
    good = solve(instance, budget="10%", iterations=12)
    hurried = solve(instance, budget="10.01%", seconds=0, start=good)
    assert hurried.objective <= good.objective < solve(instance, budget="10.01%", seconds=0).objective
    with pytest.raises(InstanceError, match="exceeds the budget"):
        solve(instance, budget="1%", start=good)


@pytest.mark.usefixtures("sampling")
def test_samples_and_dives_keep_the_bound_true_and_the_plan_free_of_threads(monkeypatch):
    monkeypatch.setattr(router, "WORK_WORTH_SHARING", 0)
    instance, seen = grid_instance(10, 400), []
    plans = [solve(instance, budget="8%", iterations=8, threads=threads, progress=seen.append) for threads in (1, 11)]
    assert len({(plan.built, plan.lower_bound) for plan in plans}) == 1
    assert max(progress.lower_bound for progress in seen) <= recompute(instance, plans[0].built)["objective"]


@pytest.mark.usefixtures("sampling")
def test_a_share_to_stop_at_and_a_plan_with_no_proof():
    instance = grid_instance(10, 400).with_budget("8%")
    rough, fine = (solve(instance, share=share) for share in (0.5, 0.9))
    assert 0.5 <= rough.share_of_best_saving < 0.9 <= fine.share_of_best_saving
    quick = solve(instance, prove=False, start=solve(grid_instance(10, 100), budget="8%", iterations=1))
    assert quick.lower_bound is None and quick.cost_saved > 0.97 * fine.cost_saved


@pytest.mark.parametrize("min_piece", [0, 3])
def test_a_hurried_run_with_no_proof_only_improves_its_start(monkeypatch, min_piece):
    instance = grid_instance(10, 100)
    start = solve(instance, budget="5%", iterations=1, min_piece=min_piece)
    monkeypatch.setattr(grasp.Grasp, "_iterate", lambda *_, **__: pytest.fail("a relaxation was made"))

    plan = solve(instance, budget="10%", start=start, prove=False, seconds=1, min_piece=min_piece)

    assert plan.lower_bound is None
    assert recompute(instance, plan.built)["objective"] == pytest.approx(plan.objective)
    assert plan.objective < start.objective
