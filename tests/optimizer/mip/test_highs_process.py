import numpy as np
import pytest

from optimizer import InstanceError
from optimizer.mip import highs_process, highs_worker
from optimizer.run import Limits

# Two items, worth 3 and 4, of which only one may be taken.
PROGRAM = {
    "cost": np.array([-3.0, -4.0]),
    "lower": np.zeros(2),
    "upper": np.ones(2),
    "row_lower": np.array([-np.inf]),
    "row_upper": np.array([1.0]),
    "by_column": (np.array([0, 1, 2]), np.array([0, 0]), np.ones(2)),
    "integers": 2,
}


def run(program, limits):
    return highs_process.run_highs(program, np.array([True, False]), limits, lambda: None)


def replace_worker(monkeypatch, folder, source):
    (folder / "worker.py").write_text(source, encoding="utf-8")
    monkeypatch.setattr(highs_worker, "__file__", str(folder / "worker.py"))


def test_the_worker_improves_on_its_start():
    chosen, bound = run(PROGRAM, Limits())
    assert (chosen.round().tolist(), bound) == ([0, 1], pytest.approx(-4))


def test_a_worker_that_overruns_is_not_waited_for(monkeypatch, tmp_path):
    replace_worker(monkeypatch, tmp_path, "import sys; sys.stdin.buffer.read()")
    monkeypatch.setattr(highs_process, "GRACE_S", 0.1)

    with pytest.raises(TimeoutError):
        run(PROGRAM, Limits(seconds=0.1))


def test_a_worker_that_dies_before_it_has_read_the_program_gets_one_message(monkeypatch, tmp_path):
    replace_worker(monkeypatch, tmp_path, "raise SystemExit(1)")
    larger_than_a_pipe = PROGRAM | {"cost": np.zeros(1_000_000)}

    with pytest.raises(InstanceError, match="HiGHS stopped with no answer"):
        run(larger_than_a_pipe, Limits())
