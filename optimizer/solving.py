"""The entry points: find a plan, or score a given one."""

import math
from collections.abc import Callable, Hashable, Iterable
from dataclasses import replace
from functools import cache

import numpy as np

from optimizer.choices import check_offered, crossings_built, treatment_of_arcs
from optimizer.compiled import Flags, Ints, ThreadPool
from optimizer.errors import InstanceError
from optimizer.evaluation import Evaluator
from optimizer.instance import Instance
from optimizer.knapsack import BUDGET_SLACK
from optimizer.methods.busiest import busiest_first
from optimizer.methods.classic import classic
from optimizer.methods.exact import exact
from optimizer.methods.grasp import grasp
from optimizer.methods.search import Search
from optimizer.network import Network
from optimizer.new_links import with_finite_costs
from optimizer.plan import Plan
from optimizer.reachability import pairs_with_no_route
from optimizer.riders import state_graph
from optimizer.routing.hierarchy import independent_waves
from optimizer.routing.rerouter import Rerouter
from optimizer.run import Limits, Outcome, Progress, Run, ignore_progress
from optimizer.tidy.tidier import Tidier
from optimizer.workings import Workings
from translation import _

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
    workings: Workings | None = None,
) -> Plan:
    """Choose the arcs to build, their treatments, and the crossings.

    The run ends at the first of `seconds`, `iterations`, `gap` and `share` that is reached, or when the plan is proved
    optimal. Without the first two, `grasp` also ends when progress does, and with none of them at a gap of 0.05 %.
    Without `seconds`, the same seed gives the same plan on every run and with any number of threads.

    Args:
        instance: The problem.
        budget: What may be spent, in the unit of the prices, or as a share of their total such as `"15%"`.
            Default: the instance's own.
        method: `"grasp"`, `"exact"`, `"classic"` or `"busiest"`. Default: `"grasp"`.
        seconds: The time limit. Compiling, on the first run after an install, is not counted. Default: none.
        iterations: The most iterations of the method. Default: none.
        gap: Stop once the objective is at most this fraction above the lower bound. Default: none.
        seed: The seed of the random choices. Default: 0.
        jump_penalty: The cost of leaving a cycleway in mid-route, in the unit of the costs. Default: 0.
        yen_routes: How many of each pair's cheapest routes `classic` chooses from. Default: 10.
        start: A plan for the same arcs on a budget no larger, whatever trips it was made for. `grasp` and `exact`
            never do worse. Default: none.
        threads: How many threads to use. Default: one for each core.
        progress: A function that is told how the run stands after each iteration. Default: none.
        share: Stop once this share of the best possible saving is proved, from 0 to 1. Default: none.
        prove: Whether to make a lower bound. Without one `grasp` finds a good plan sooner, and with a `start` and at
            most 3 seconds it only improves that plan. Default: True.
        min_piece: The least length of a connected piece of cycleway, in the unit of the lengths. Short dead ends are
            left out too. The bound is still that of any plan. Default: 0.
        workings: Those of the budget before, with which the bound rises sooner. Without a proof, a later phase
            of that same budget is planned from them in a fraction of the time. Default: none.

    Returns:
        The best plan found.

    Raises:
        InstanceError: If a setting is out of range, or a pair has no route.

    """
    if method not in METHODS:
        message = _("There is no method {method}. Choose one of: {methods}.")
        raise InstanceError(message.format(method=repr(method), methods=", ".join(METHODS)))
    _check_least(0, seconds=seconds, gap=gap, seed=seed, share=share, min_piece=min_piece, jump_penalty=jump_penalty)
    _check_least(1, iterations=iterations, yen_routes=yen_routes, threads=threads)
    instance = instance.with_budget(budget)

    compile_kernels()
    limits = Limits(seconds, iterations, gap, share)
    network = checked_network(instance, jump_penalty)
    with ThreadPool(threads) as pool:
        run = Run(
            graph=state_graph(network, float(jump_penalty)),
            budget=network.options.budget,
            limits=limits,
            random=np.random.default_rng(seed),
            pool=pool,
            start=_starting_options(network, start),
            yen_routes=yen_routes,
            report=progress or ignore_progress,
            prove=prove or method == "exact",
            new_links=tuple(np.unique(instance.block[np.isinf(instance.cost_off)]).tolist()),
            workings=workings or Workings(),
            min_piece=min_piece,
        )
        outcome, plan = _run_method(METHODS[method], run)

    if _has_commitments(instance):
        # The baseline and the savings count from the city with nothing built.
        whole = _described(instance, plan.treatment, plan.crossings, jump_penalty)
        plan = replace(whole, untidy_objective=plan.untidy_objective)
    return replace(
        plan,
        lower_bound=outcome.lower_bound,
        thesis_objective=outcome.thesis_objective,
        bound_history=outcome.bound_history,
        seconds=limits.elapsed,
    )


def _run_method(method: Callable[[Run], Outcome], run: Run) -> tuple[Outcome, Plan]:
    """What the method found, and the part of it that is ridden and, if asked, tidy."""
    evaluator = Evaluator(run.graph, run.pool)
    has_trips = len(run.graph.network.pairs.trips) > 0
    if not (has_trips and run.min_piece):
        outcome = method(run) if has_trips else Outcome(run.start, 0.0)
        return outcome, evaluator.ridden_part(outcome.built)[1]

    seconds = run.limits.seconds and run.limits.seconds * (1 - TIDYING_TIME)
    limits = replace(run.limits, seconds=seconds)
    outcome = method(replace(run, limits=limits))
    return outcome, _tidied(run, evaluator, outcome.built, is_unfinished=limits.out_of_time)


def _starting_options(network: Network, start: Plan | None) -> Flags:
    if start is None:
        return np.zeros_like(network.buildable)
    instance = network.instance
    kinds = start.treatment[start.is_built].tolist() if len(start.treatment) else [0] * len(start.built)
    treatment = treatment_of_arcs(instance, dict(zip(start.built, kinds, strict=True)))
    crossings = start.crossings if len(start.crossings) == len(instance.crossings.price) else None
    built = network.options.chosen(treatment, crossings) & network.buildable
    if network.price[built].sum() > network.options.budget * (1 + BUDGET_SLACK):
        raise InstanceError(_("The starting plan exceeds the budget. Solve the smaller budget first."))
    return built


def _tidied(run: Run, evaluator: Evaluator, untidy: Flags, *, is_unfinished: bool) -> Plan:
    tidier = Tidier(run.graph.network, run.budget, run.min_piece)
    search = Search(replace(run, start=tidier.cleaned(run.start)), tidier)
    untidy_objective = search.tidy(untidy, is_unfinished=is_unfinished)

    # Dropping a block that nobody rides may leave a piece too short, and dropping that may move riders.
    built = search.best.built
    while True:
        ridden, plan = evaluator.ridden_part(built)
        built = tidier.cleaned(ridden)
        if np.array_equal(built, ridden):
            return replace(plan, untidy_objective=untidy_objective)


def evaluate(
    instance: Instance, built: Iterable[Hashable], *, jump_penalty: float = 0.0, crossings: Iterable[int] = ()
) -> Plan:
    """Score a plan, whatever the budget. It includes what the instance has committed.

    Args:
        instance: The problem.
        built: The ids of the arcs to build, each with its reverse. A mapping gives each one's treatment, as a column
            of `cost_on`; otherwise it gets the one that costs a rider least.
        jump_penalty: The cost of leaving a cycleway in mid-route. Default: 0.
        crossings: The numbers of the crossings to build. Default: none.

    """
    _check_least(0, jump_penalty=jump_penalty)
    treatment = treatment_of_arcs(instance, built)
    check_offered(instance, treatment)
    if instance.committed is not None:
        untreated = np.bincount(instance.block, treatment >= 0)[instance.block] == 0
        treatment = np.where(untreated, instance.committed, treatment)
    return _described(instance, treatment, crossings_built(instance, crossings), jump_penalty)


def _described(instance: Instance, treatment: Ints, crossings: Flags, jump_penalty: float) -> Plan:
    network = checked_network(instance.uncommitted(), jump_penalty)
    with ThreadPool() as pool:
        evaluator = Evaluator(state_graph(network, float(jump_penalty)), pool)
        return evaluator.describe(network.options.chosen(treatment, crossings))


def _has_commitments(instance: Instance) -> bool:
    on_arcs = instance.committed is not None and (instance.committed >= 0).any()
    return bool(on_arcs or instance.crossings.committed.any())


@cache
def compile_kernels() -> None:
    """Compile the kernels, or load them from disk, by solving a tiny instance with one treatment and with two."""
    ends = {"tail": [0, 1, 1, 2], "head": [1, 0, 2, 1], "origin": [0, 1], "destination": [2, 2], "trips": [1, 1]}
    length = np.array([1.0, 1, 2, 2])
    menu = {"cost_on": np.outer(length, [1, 1.2]), "price": np.outer(length, [1, 0.3])}
    for treatments in ({}, menu):
        network = Network(Instance.from_arrays(length=length, **ends, **treatments))  # type: ignore[arg-type]
        with ThreadPool(1) as pool:
            graph = state_graph(network, 1.0)
            nothing = np.zeros_like(network.buildable)
            run = Run(graph, 5.0, Limits(iterations=1), np.random.default_rng(0), pool, nothing, min_piece=2.5)
            _run_method(grasp, run)
            independent_waves(graph.hierarchy, 2)

            rerouter = Rerouter(graph.hierarchy, graph.pairs_between_states(network.pairs), pool, symmetric=False)
            for fraction in (0.0, 0.1):
                rerouter.pair_costs(graph.arc_costs(np.full(len(network.price), fraction)))


def checked_network(instance: Instance, jump_penalty: float = 0.0) -> Network:
    """The network of an instance in which every pair has a route."""
    for _pair, fault in pairs_with_no_route(instance):
        raise InstanceError(_("In this instance {fault}").format(fault=fault))
    return Network(with_finite_costs(instance, jump_penalty))


def _check_least(least: int, **settings: float | None) -> None:
    for name, value in settings.items():
        if value is not None and not least <= value < math.inf:
            message = _("{name} is {value}. Give a number from {least} up.")
            raise InstanceError(message.format(name=name, value=value, least=least))
