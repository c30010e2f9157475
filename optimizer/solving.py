"""The entry points: find a plan, or score a given one."""

import math
from collections.abc import Callable, Hashable, Iterable
from dataclasses import replace
from functools import cache

import numpy as np

from optimizer.compiled import Flags, ThreadPool
from optimizer.errors import InstanceError
from optimizer.evaluation import Evaluator
from optimizer.instance import Instance
from optimizer.knapsack import BUDGET_SLACK
from optimizer.methods.busiest import busiest_first
from optimizer.methods.classic import classic
from optimizer.methods.exact import exact
from optimizer.methods.grasp import grasp
from optimizer.methods.search import Search
from optimizer.methods.tidying import Tidier
from optimizer.network import Network
from optimizer.plan import Plan
from optimizer.reachability import pairs_with_no_route
from optimizer.riders import state_graph
from optimizer.routing.hierarchy import independent_waves
from optimizer.run import Limits, Outcome, Progress, Run

# The share of `seconds` that is kept for tidying.
TIDYING_TIME = 0.12
METHODS: dict[str, Callable[[Run], Outcome]] = {
    "grasp": grasp,
    "classic": classic,
    "exact": exact,
    "busiest": busiest_first,
}


def solve(  # noqa: PLR0913
    instance: Instance,
    *,
    budget: float | str | None = None,
    method: str = "grasp",
    seconds: float | None = None,
    iterations: int | None = None,
    gap: float | None = None,
    seed: int = 0,
    jump_penalty: float = 0.0,
    yen_routes: int = 10,
    start: Plan | None = None,
    threads: int | None = None,
    progress: Callable[[Progress], None] | None = None,
    share: float | None = None,
    prove: bool = True,
    min_piece: float = 0.0,
) -> Plan:
    """Choose the arcs to build.

    The run ends at the first of `seconds`, `iterations`, `gap` and `share` (of the best possible saving, proved) that
    is reached, or when the plan is proved optimal. Without the first two, `grasp` also ends when progress does, and
    with none of them at a gap of 0.05 %. Without `prove` it makes no bound, and finds a good plan quickly.

    With `min_piece`, no new cycleway lies in a connected piece shorter than that, or in a short dead end. The bound is
    still that of any plan.

    Unless `seconds` cuts it short, the same seed gives the same plan on any number of threads. `grasp` and `exact`
    never do worse than `start`, a plan for the same arcs on a budget no larger, whatever trips it was made for.
    Compiling, on the first run after an install, is not counted.
    """
    if method not in METHODS:
        raise InstanceError(f"There is no method {method!r}. Choose one of: {', '.join(METHODS)}.")
    _check_least(0, seconds=seconds, gap=gap, seed=seed, share=share, min_piece=min_piece, jump_penalty=jump_penalty)
    _check_least(1, iterations=iterations, yen_routes=yen_routes, threads=threads)
    instance = instance.with_budget(budget)
    compile_kernels()
    limits, amount = Limits(seconds, iterations, gap, share), instance.budget or 0.0
    network = checked_network(instance)
    built = _blocks(instance, start.built if start else ()) & network.buildable
    if network.price[built].sum() > amount * (1 + BUDGET_SLACK):
        raise InstanceError("The starting plan exceeds the budget. Solve the smaller budget first.")
    with ThreadPool(threads) as pool:
        graph = state_graph(network, float(jump_penalty))
        evaluator = Evaluator(graph, pool)
        run = Run(
            graph,
            amount,
            limits,
            np.random.default_rng(seed),
            pool,
            built,
            yen_routes,
            progress or _ignore,
            prove or method == "exact",
        )
        searching = (
            replace(run, limits=replace(limits, seconds=seconds * (1 - TIDYING_TIME))) if min_piece and seconds else run
        )
        outcome = METHODS[method](searching) if len(network.pairs.trips) else Outcome(built, 0.0)
        tidying = min_piece and len(network.pairs.trips)
        plan = _tidied(run, evaluator, outcome.built, min_piece) if tidying else evaluator.ridden_part(outcome.built)
    return replace(
        plan, lower_bound=outcome.lower_bound, thesis_objective=outcome.thesis_objective, seconds=limits.elapsed
    )


def _tidied(run: Run, evaluator: Evaluator, untidy: Flags, min_piece: float) -> Plan:
    network = run.graph.network
    tidier = Tidier(network, run.budget, min_piece)
    search = Search(replace(run, start=tidier.cleaned(run.start)), tidier)
    untidy_objective, built = search.tidy(untidy), search.best.built
    # Dropping a block that nobody rides may leave a scrap, and dropping that may move riders.
    while True:
        plan = evaluator.ridden_part(built)
        ridden = np.bincount(network.instance.block, plan.is_built) > 0
        if np.array_equal(built := tidier.cleaned(ridden), ridden):
            return replace(plan, untidy_objective=untidy_objective)


def evaluate(instance: Instance, built: Iterable[Hashable], *, jump_penalty: float = 0.0) -> Plan:
    """Score the plan that builds the arcs with these ids, and those built together with them, whatever the budget."""
    _check_least(0, jump_penalty=jump_penalty)
    with ThreadPool() as pool:
        return Evaluator(state_graph(checked_network(instance), float(jump_penalty)), pool).describe(
            _blocks(instance, built)
        )


@cache
def compile_kernels() -> None:
    """Compile the kernels, or load them from disk, by solving a tiny instance."""
    instance = Instance.from_arrays(
        tail=[0, 1, 1, 2], head=[1, 0, 2, 1], length=[1, 1, 2, 2], origin=[0, 1], destination=[2, 2], trips=[1, 1]
    )
    with ThreadPool(1) as pool:
        graph, nothing = state_graph(Network(instance), 1.0), np.zeros(2, np.bool_)
        run = Run(graph, 5.0, Limits(iterations=1), np.random.default_rng(0), pool, nothing, 1, _ignore)
        Evaluator(graph, pool).describe(grasp(run).built)
        independent_waves(graph.hierarchy, 2)


def checked_network(instance: Instance) -> Network:
    """The network of an instance in which every pair has a route."""
    for _, message in pairs_with_no_route(instance):
        raise InstanceError(f"In this instance {message}")
    return Network(instance)


def _blocks(instance: Instance, arc_ids: Iterable[Hashable]) -> Flags:
    wanted = set(arc_ids)
    chosen = np.array([name in wanted for name in instance.arc_ids], np.bool_)
    for name in wanted.difference(instance.arc_ids):
        raise InstanceError(f"The instance has no arc {name!r}. Give ids from its arc_ids.")
    return np.bincount(instance.block, chosen) > 0


def _check_least(least: int, **settings: float | None) -> None:
    for name, value in settings.items():
        if value is not None and not least <= value < math.inf:
            raise InstanceError(f"{name} is {value}. Give a number from {least} up.")


def _ignore(_: Progress) -> None:
    pass
