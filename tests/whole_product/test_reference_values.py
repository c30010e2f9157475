import json

import pytest
from support.processes import check_plan, succeed

from benchmarks.references import CASES, SIOUX_FALLS
from optimizer import evaluate, read_instance, solve


@pytest.mark.parametrize(("budget", "penalty", "optimum"), [row[:3] for row in SIOUX_FALLS])
def test_sioux_falls(real_data, budget, penalty, optimum):
    instance = read_instance(real_data / "tntp" / "SiouxFalls_net.tntp", length_column="capacity", penalty=penalty)
    assert solve(instance, budget=budget, iterations=8, gap=0).objective == pytest.approx(optimum, abs=0.01)
    # The proofs at 5 % and 30 % are slow, and left to `make sioux-falls`.
    if budget not in {38939, 233636}:
        exact = solve(instance, budget=budget, method="exact", iterations=8)
        assert exact.proved_optimal and exact.objective == pytest.approx(optimum, abs=0.01)


def test_exact_proves_the_avenues(real_data):
    plan = solve(read_instance(real_data / CASES[0].file), budget=22902, method="exact")
    assert plan.proved_optimal and round(plan.objective) == 247106786


@pytest.mark.parametrize(("case", "budget"), [(CASES[0], 100000), (CASES[1], 482348), (CASES[2], 466810)])
def test_grasp_is_near_the_best_known(real_data, case, budget):
    plan, best = solve(read_instance(real_data / case.file), budget=budget, iterations=30), case.best_known[budget]
    assert best * 0.997 < plan.lower_bound <= best and plan.objective < best * 1.0005


def test_a_jump_penalty_steers_the_search_and_the_checker_agrees(real_data, tmp_path):
    path, plans = real_data / CASES[2].file, []
    for penalty in (0, 200):
        printed = succeed(
            "solve", path, "--budget", 200000, "--iterations", 14, "--jump-penalty", penalty, "--json"
        ).stdout
        (tmp_path / "plan.json").write_text(printed)
        assert check_plan(real_data, path, tmp_path / "plan.json") == "holds"
        plans.append(json.loads(printed))
    assert plans[1]["jumps"] < plans[0]["jumps"]
    assert plans[1]["objective"] < evaluate(read_instance(path), plans[0]["built"], jump_penalty=200).objective
