"""The optimum, from HiGHS, on the part of the program that the GRASP's plan and bound leave open."""

from dataclasses import replace

from optimizer.compiled import Flags
from optimizer.knapsack import BUDGET_SLACK
from optimizer.methods.grasp import Grasp
from optimizer.mip.highs_process import run_highs
from optimizer.mip.program import build_program
from optimizer.mip.pruning import Pruning
from optimizer.run import Limits, Outcome, Progress, Run

# The GRASP runs first, for this many iterations or this share of the time.
START_ITERATIONS = 30
START_SHARE_OF_TIME = 0.3
# The bound often removes most of the program, so only a hopeless one is refused before the GRASP has run.
ALLOWANCE_BEFORE_BOUND = 2.0
# HiGHS's tolerances are absolute, and suit an objective and a budget of about these sizes.
SCALED_OBJECTIVE = 1e6
SCALED_BUDGET = 1e4


def exact(run: Run) -> Outcome:
    """The best plan, or at the time limit the best one found, with the bound proved."""
    network = run.graph.network
    pruning = Pruning(network, run.graph.jump_penalty)
    pruning.refuse_if_too_large(ALLOWANCE_BEFORE_BOUND)

    grasp = Grasp(replace(run, limits=_limits_of_start(run.limits)))
    start = grasp.solve()
    if grasp.closed or run.limits.out_of_time:
        return start

    start_objective = grasp.search.best.objective
    pruning.tighten(grasp.relaxation, start_objective)
    pruning.refuse_if_too_large()
    try:
        built, highs_bound = _solve_program(run, pruning, start, start_objective)
    except TimeoutError:
        return start

    # Within its tolerances, HiGHS may spend a little too much.
    if built is not None and network.price[built].sum() <= run.budget * (1 + BUDGET_SLACK):
        grasp.search.offer(built)
    return Outcome(grasp.search.best.built, max(grasp.relaxation.lower_bound, highs_bound))


def _limits_of_start(limits: Limits) -> Limits:
    return replace(
        limits,
        seconds=None if limits.seconds is None else limits.seconds * START_SHARE_OF_TIME,
        iterations=limits.iterations or START_ITERATIONS,
        gap=limits.gap or 0.0,
    )


def _solve_program(run: Run, pruning: Pruning, start: Outcome, start_objective: float) -> tuple[Flags | None, float]:
    """HiGHS's plan, if it has one, and its bound. Raises TimeoutError if the time runs out first."""
    price_unit = run.budget / SCALED_BUDGET or 1.0
    program = build_program(pruning, run.budget, run.limits, price_unit)
    cost_scale = SCALED_OBJECTIVE / start_objective
    program["cost"] *= cost_scale

    def report() -> None:
        done = run.limits.done(0) if run.limits.seconds else None
        run.report(Progress(start_objective, start.lower_bound, done))

    first_plan = (start.built & pruning.may) | pruning.must
    chosen, scaled_bound = run_highs(program, first_plan, run.limits, report)
    built = None if chosen is None else (chosen.round() == 1) & pruning.network.buildable
    return built, scaled_bound / cost_scale
