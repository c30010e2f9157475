"""The optimum, from HiGHS, on the part of the program that the GRASP's plan and bound leave open."""

import math
import pickle
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from typing import Any

from optimizer.compiled import Flags, Floats
from optimizer.errors import InstanceError
from optimizer.knapsack import BUDGET_SLACK
from optimizer.methods.grasp import Grasp
from optimizer.mip import highs_worker
from optimizer.mip.program import build_program
from optimizer.mip.pruning import Pruning
from optimizer.plan import PROVED_GAP
from optimizer.run import Outcome, Progress, Run

START_ITERATIONS = 30
START_SHARE_OF_TIME = 0.3
# The bound often removes most of the program, so only a hopeless one is refused before the GRASP has run.
ALLOWANCE_BEFORE_BOUND = 2.0
# HiGHS's tolerances are absolute, and suit an objective and a budget of about these sizes.
SCALED_OBJECTIVE, SCALED_BUDGET = 1e6, 1e4
# How long after the time limit HiGHS may still hand in what it has.
GRACE_S, GRACE_SHARE = 1.0, 0.03


def exact(run: Run) -> Outcome:
    """The best plan, or at the time limit the best one found, with the bound proved."""
    network, limits = run.graph.network, run.limits
    pruning = Pruning(network, run.graph.jump_penalty)
    pruning.refuse_if_too_large(ALLOWANCE_BEFORE_BOUND)
    seconds = limits.seconds and limits.seconds * START_SHARE_OF_TIME
    iterations = limits.iterations or START_ITERATIONS
    grasp = Grasp(replace(run, limits=replace(limits, seconds=seconds, iterations=iterations, gap=limits.gap or 0.0)))
    start = grasp.solve()
    if grasp.closed or limits.out_of_time:
        return start
    pruning.tighten(grasp.relaxation, grasp.search.best.objective)
    pruning.refuse_if_too_large()

    try:
        program = build_program(pruning, run.budget, limits, run.budget / SCALED_BUDGET or 1.0)
        scale = SCALED_OBJECTIVE / grasp.search.best.objective
        program["cost"] *= scale
        standing = Progress(grasp.search.best.objective, start.lower_bound, None)
        chosen, bound = _run_highs(program, (start.built & pruning.may) | pruning.must, run, standing)
    except TimeoutError:
        return start
    if chosen is not None:
        built = (chosen.round() == 1) & network.buildable
        if network.price[built].sum() <= run.budget * (1 + BUDGET_SLACK):
            grasp.search.offer(built)
    return Outcome(grasp.search.best.built, max(grasp.relaxation.lower_bound, bound / scale))


def _run_highs(program: dict[str, Any], start: Flags, run: Run, standing: Progress) -> tuple[Floats | None, float]:
    """Solve in another process, and raise TimeoutError if it has not answered soon after the time limit."""
    limits = run.limits
    seconds = math.inf if limits.seconds is None else limits.seconds
    options = {
        "mip_rel_gap": max(limits.gap or 0, PROVED_GAP) / 2,
        "mip_feasibility_tolerance": 1e-8,
        "time_limit": max(seconds - limits.elapsed, 0.01),
    }
    command = [sys.executable, "-P", highs_worker.__file__]
    with (
        tempfile.TemporaryFile() as answer,
        subprocess.Popen(command, stdin=subprocess.PIPE, stdout=answer, start_new_session=True) as worker,
    ):
        try:
            if worker.stdin:
                pickle.dump((program, options, start * 1.0), worker.stdin)
                worker.stdin.flush()
            while worker.poll() is None:
                if limits.elapsed > seconds * (1 + GRACE_SHARE) + GRACE_S:
                    raise TimeoutError
                run.report(standing._replace(done=limits.done(0) if limits.seconds else None))
                time.sleep(0.02)
        finally:
            worker.kill()
        if worker.returncode:
            raise InstanceError("HiGHS stopped with no answer, most likely for lack of memory. Use the method grasp.")
        answer.seek(0)
        chosen, bound = pickle.load(answer)  # noqa: S301  (from our own process)
    return chosen, bound
