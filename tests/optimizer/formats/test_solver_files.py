import re
import shutil
import subprocess

import highspy
import pytest
from support.oracle import brute_force, random_instance

from optimizer import read_instance, solve, write_instance


def glpk_optimum(instance, folder, jump_penalty):
    if not shutil.which("glpsol"):
        pytest.skip("glpsol (glpk-utils) is not installed")
    write_instance(instance, folder / "case.dat", jump_penalty=jump_penalty)
    command = ["glpsol", "--model", "ciclovias.mod", "--data", "case.dat", "--output", "result.txt"]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    result = (folder / "result.txt").read_text()
    assert "INTEGER OPTIMAL" in result
    return float(re.search(r"cost = (\S+)", result)[1])


@pytest.mark.parametrize("seed", range(10))
def test_glpk_reaches_the_optimum_of_exact(tmp_path, seed):
    instance, jump_penalty = random_instance(seed, nodes=8, extra=5, fixed=seed > 5), 4 * (seed % 2)
    optimum = solve(instance, method="exact", iterations=1, jump_penalty=jump_penalty).objective
    assert glpk_optimum(instance, tmp_path, jump_penalty) == pytest.approx(optimum)


def test_glpk_builds_a_zones_connectors_together(tntp_net, tmp_path):
    # One metre would do for the connector alone; with its reverse it takes two.
    assert [glpk_optimum(read_instance(tntp_net).with_budget(budget), tmp_path, 0) for budget in (1, 2)] == [66, 63]


@pytest.mark.parametrize("suffix", [".lp", ".mps"])
@pytest.mark.parametrize("seed", range(6))
def test_solver_files_hold_the_optimum(tmp_path, suffix, seed):
    instance, jump_penalty, highs = random_instance(seed, extra=2, fixed=seed > 3), 4 * (seed % 2), highspy.Highs()
    write_instance(instance, tmp_path / f"case{suffix}", jump_penalty=jump_penalty)
    highs.silent()
    highs.readModel(str(tmp_path / f"case{suffix}"))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(brute_force(instance, jump_penalty))


def test_a_solver_file_may_lie_in_a_folder_with_accents(tmp_path):
    path = tmp_path / "José Pérez" / "año.lp"
    path.parent.mkdir()

    write_instance(random_instance(0), path)

    assert "budget:" in path.read_text(encoding="ascii")
