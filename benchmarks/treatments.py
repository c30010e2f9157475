"""A choice of treatments: Correa's instances beside HiGHS and his own times, and what a menu adds to a pass."""

import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import highspy
import numpy as np
import pandas as pd

import optimizer
from benchmarks.measuring import header, percent, row
from benchmarks.references import REAL_CITY_BUDGETS
from optimizer import Instance
from optimizer.compiled import ThreadPool
from optimizer.menu_knapsack import Knapsack
from optimizer.network import Network
from optimizer.riders import Riders, state_graph

SECONDS = 10
HIGHS_SECONDS = 20
# Kind t takes this share of the length, times t, off a rider's cost.
STEP = 0.12
KINDS = {"sioux-falls": 5, "montevideo": 3}
# By budget factor: the best share of the trips won that is known, in per cent, and the time that Correa (2022) reports.
REFERENCES = {
    "sioux-falls": {0.1: (8.3627, "-"), 0.4: (25.8862, "-"), 1.6: (59.1395, "-"), 6.4: (97.0029, "-")},
    "montevideo": {0.1: (25.777, "5 days"), 0.4: (55.603, "3 h"), 0.8: (76.261, "32 min"), 1.6: (95.332, "14 min")},
}

# A generated menu. Each kind forgoes this share of the best one's gain, and has this share of its price.
MENU_GAIN_FORGONE = (0, 0.3, 0.7)
MENU_PRICE = (1, 0.5, 0.15)
TIMED_PASSES = 40
KNAPSACK_EFFORT = 30


class _HighsResult(NamedTuple):
    """The objective and the bound are not finite where HiGHS has none."""

    objective: float
    bound: float
    seconds: float


def correa_instance(folder: Path, city: str) -> Instance:
    """Each pair weighs one over its cost today, scaled so that the saving is the share of the trips won."""
    arcs = pd.read_csv(folder / f"{city}-arcs.csv")
    pairs = pd.read_csv(folder / f"{city}-pairs.csv")
    kinds = np.arange(1, KINDS[city] + 1)
    length = arcs["length"].to_numpy(np.float64)
    graph = {
        "tail": arcs["tail"],
        "head": arcs["head"],
        "length": length,
        "origin": pairs["origin"],
        "destination": pairs["destination"],
    }

    cost_today = optimizer.shortest_lengths(Instance.from_arrays(**graph, trips=pairs["trips"]))
    share_of_trips = pairs["trips"] / pairs["trips"].sum()
    largest_saving = STEP * KINDS[city]
    return Instance.from_arrays(
        **graph,
        trips=share_of_trips / cost_today / largest_saving,
        cost_on=np.outer(length, 1 - STEP * kinds),
        cost_off=length,
        price=np.outer(length, 2.0 ** (kinds - 1)),
        one_way=True,
    )


def correa(data: Path) -> None:
    """The share of the trips won in ten seconds, beside HiGHS on the whole program in twenty."""
    header(
        "Instance", "Factor", "Won", "Bound", "Time", "Best known", "HiGHS", "Its bound", "Its time", "Correa's time"
    )
    for city, references in REFERENCES.items():
        whole = correa_instance(data / "correa", city)
        for factor, (best_known, published_time) in references.items():
            instance = whole.with_budget(factor * whole.length.sum())
            plan = optimizer.solve(instance, seconds=SECONDS)
            highs = _by_highs(instance)
            row(
                city,
                factor,
                _won(plan.baseline, plan.objective),
                _won(plan.baseline, plan.lower_bound or 0),
                f"{plan.seconds:.1f} s",
                f"{best_known} %",
                _won(plan.baseline, highs.objective),
                _won(plan.baseline, highs.bound),
                f"{highs.seconds:.1f} s",
                published_time,
            )


def _won(baseline: float, objective: float) -> str:
    return percent(baseline - objective if np.isfinite(objective) else None, ".4f")


def _by_highs(instance: Instance) -> _HighsResult:
    highs = highspy.Highs()
    highs.silent()
    with tempfile.TemporaryDirectory() as scratch:
        program = Path(scratch, "whole.mps")
        optimizer.write_instance(instance, program)
        highs.readModel(str(program))
    highs.setOptionValue("time_limit", float(HIGHS_SECONDS))
    highs.setOptionValue("mip_rel_gap", 0.0)

    began = time.perf_counter()
    highs.run()
    return _HighsResult(highs.getObjectiveValue(), highs.getInfo().mip_dual_bound, time.perf_counter() - began)


def pass_with_menu(data: Path) -> None:
    """One pass of the search, a knapsack and a routing, with one kind and with three on every block."""
    header("Instance", "One kind", "Three kinds", "Ratio")
    for city, budget in REAL_CITY_BUDGETS.items():
        arrays = {**np.load(data / "instances" / f"{city}.npz"), "budget": budget}
        gain = arrays["cost_off"] - arrays["cost_on"]
        menu = {
            "cost_on": arrays["cost_on"][:, None] + np.outer(gain, MENU_GAIN_FORGONE),
            "price": np.outer(arrays["price"], MENU_PRICE),
        }

        one_kind_ms = _milliseconds_a_pass(Instance.from_arrays(**arrays))
        three_kinds_ms = _milliseconds_a_pass(Instance.from_arrays(**(arrays | menu)))
        row(city, f"{one_kind_ms:.1f} ms", f"{three_kinds_ms:.1f} ms", f"{three_kinds_ms / one_kind_ms:.2f}")


def _milliseconds_a_pass(instance: Instance) -> float:
    optimizer.compile_kernels()
    network = Network(instance)
    knapsack = Knapsack(network.options)
    built = np.zeros_like(network.buildable)

    seconds = []
    with ThreadPool() as pool:
        riders = Riders(state_graph(network, 0.0), pool)
        for _ in range(TIMED_PASSES):
            began = time.perf_counter()
            built = knapsack.fill(riders.respond(built).value, network.options.budget, KNAPSACK_EFFORT)
            seconds.append(time.perf_counter() - began)
    return 1000 * float(np.median(seconds))
