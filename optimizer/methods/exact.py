"""The optimum, from HiGHS, on the part of the program that the GRASP's plan and bound leave open."""

from dataclasses import replace

import highspy
import numpy as np

from optimizer.knapsack import BUDGET_SLACK
from optimizer.methods.grasp import Grasp
from optimizer.mip.program import build_program
from optimizer.mip.pruning import Pruning
from optimizer.plan import PROVED_GAP
from optimizer.run import Outcome, Progress, Run

START_ITERATIONS = 30
START_SHARE_OF_TIME = 0.3
# The bound often removes most of the program, so only a hopeless one is refused before the GRASP has run.
ALLOWANCE_BEFORE_BOUND = 2.0
# HiGHS's tolerances are absolute, and suit an objective of about this size.
SCALED_OBJECTIVE = 1e6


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

    scale = SCALED_OBJECTIVE / grasp.search.best.objective
    highs, blocks = build_program(pruning, run.budget, scale), len(network.price)
    highs.setOptionValue("mip_rel_gap", max(limits.gap or 0, PROVED_GAP) / 2)
    highs.setOptionValue("mip_feasibility_tolerance", 1e-8)
    if limits.seconds is not None:
        highs.setOptionValue("time_limit", max(limits.seconds - limits.elapsed, 0.01))
    highs.setSolution(blocks, np.arange(blocks, dtype=np.int32), ((start.built & pruning.may) | pruning.must) * 1.0)
    _wait_for(highs, run, Progress(grasp.search.best.objective, start.lower_bound, None))

    info = highs.getInfo()
    if info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible:
        built = (np.array(highs.getSolution().col_value[:blocks]).round() == 1) & ~network.existing
        if network.price[built].sum() <= run.budget * (1 + BUDGET_SLACK):
            grasp.search.offer(built)
    bounded = highs.getModelStatus() in {highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kTimeLimit}
    bound = max(grasp.relaxation.lower_bound, info.mip_dual_bound / scale if bounded else 0.0)
    return Outcome(grasp.search.best.built, bound)


def _wait_for(highs: highspy.Highs, run: Run, standing: Progress) -> None:
    """Solve on another thread, so that this one can report and take Ctrl-C."""
    highs.HandleUserInterrupt = True
    highs.startSolve()
    try:
        while not highs.wait(0.1)[0]:
            run.report(standing._replace(done=run.limits.done(0)))
    except BaseException:
        highs.cancelSolve()
        raise
