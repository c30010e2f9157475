"""The methods against each other and against the reference values."""

import json
from pathlib import Path
from typing import Any

import optimizer
from benchmarks.measuring import RELEASE, header, measure, percent, row
from benchmarks.references import CASES, SIOUX_FALLS, Case
from gis_loader.downloads import fetch, read_sources

EXACT_SECONDS = 60
# On the large instances `classic` cannot finish one construction, however long it gets within reason.
MOST_CLASSIC_SECONDS = 10
JUMP_PENALTY = 200
JUMPS_BUDGET = 200_000

_FIGURES = ("Objective", "Ratio to `grasp`", "Over best known", "Proved gap", "Time", "Peak")

# What `ciclovias solve --json` prints, with `peak_mb`. It is empty if the instance was refused as too large.
Report = dict[str, Any]


def sioux_falls(data: Path) -> None:
    """The thesis's table, from the TNTP files."""
    net = _sioux_falls_net(data)
    header(
        "Budget",
        "Penalty",
        "Known optimum",
        "`exact`",
        "Time",
        "`grasp`, 2 s",
        "`classic`, 10 s",
        "Its own score",
        "The thesis",
    )
    for budget, penalty, optimum, reported in SIOUX_FALLS:
        options = ("--length-column", "capacity", "--penalty", penalty)
        exact = _solve(net, budget, "exact", *options)
        grasp = _solve(net, budget, "grasp", "--seconds", 2, *options)
        classic = _solve(net, budget, "classic", "--seconds", MOST_CLASSIC_SECONDS, *options)

        caveat = "" if exact["proved_optimal"] else ", not proved"
        row(
            budget,
            penalty,
            f"{optimum:.2f}",
            f"{exact['objective']:.2f}{caveat}",
            f"{exact['seconds']:.1f} s",
            percent(grasp["objective"] / optimum - 1, "+z.3f"),
            percent(classic["objective"] / optimum - 1, "+z.2f"),
            percent(classic["thesis_objective"] / optimum - 1, "+z.2f"),
            reported,
        )


def side_by_side(data: Path) -> None:
    """Every method on every instance. `exact` gets each one's smallest budget."""
    header("Instance", "Budget", "Method", *_FIGURES)
    for case in CASES:
        for budget, best_known in case.best_known.items():
            plans = {
                method: _solve(data / case.file, budget, method, "--seconds", seconds, *case.options)
                for method, seconds in _seconds_by_method(case, budget).items()
            }
            for method, plan in plans.items():
                row(Path(case.file).stem, budget, method, *_figures(plan, plans["grasp"], best_known))


def beside_the_release(data: Path) -> None:
    """`grasp` on every instance, now and in the release."""
    header("Instance", "Budget", "Time", f"Saving over {RELEASE}'s", "Proved", f"Proved by {RELEASE}", "Peak")
    for case in CASES:
        for budget in case.best_known:
            options = ("--seconds", case.seconds, *case.options)
            old = _solve(data / case.file, budget, "grasp", *options, release=True)
            new = _solve(data / case.file, budget, "grasp", *options)

            old_saving = old["baseline"] - old["objective"]
            new_saving = new["baseline"] - new["objective"]
            row(
                Path(case.file).stem,
                budget,
                f"{case.seconds} s",
                percent(new_saving / old_saving - 1, "+z.3f"),
                percent(new["share_of_best_saving"], ".2f"),
                percent(old["share_of_best_saving"], ".2f"),
                f"{new['peak_mb']:.0f} MB",
            )


def head_start(data: Path) -> None:
    """`grasp` in 1 s against `classic` in 100 s."""
    header("Instance", "Budget", "`grasp`, 1 s", "`classic`, 100 s", "Ratio")
    for name, budget in (("sioux-falls", 116818), ("avenues-bicycle", 22902)):
        path = data / "instances" / f"{name}.txt"
        grasp = _solve(path, budget, "grasp", "--seconds", 1)["objective"]
        classic = _solve(path, budget, "classic", "--seconds", 100)["objective"]
        row(name, budget, f"{grasp:.0f}", f"{classic:.0f}", f"{classic / grasp:.4f}")


def jumps(data: Path) -> None:
    """A plan made with a jump penalty against one made without, both judged with it."""
    path = data / "instances" / "avenues-all-trips.txt"
    plans = {
        penalty: _solve(path, JUMPS_BUDGET, "grasp", "--seconds", 10, "--jump-penalty", penalty)
        for penalty in (0, JUMP_PENALTY)
    }
    instance = optimizer.read_instance(path)

    paying = f"riders paying {JUMP_PENALTY}"
    header("Made with a penalty of", "Jumps", f"Jumps, {paying}", f"Objective, {paying}")
    for penalty, plan in plans.items():
        judged = optimizer.evaluate(instance, plan["built"], jump_penalty=JUMP_PENALTY)
        row(penalty, plan["jumps"], judged.jumps, f"{judged.objective:.0f}")


def _solve(path: Path, budget: object, method: str, *options: object, release: bool = False) -> Report:
    # A missing file raises FileNotFoundError here, by which its part is reported as not run.
    path.stat()
    run = measure("solve", path, "--budget", budget, "--method", method, "--json", *options, release=release)
    if not run.error:
        return dict(json.loads(run.output), peak_mb=run.peak_mb)
    if "too large" in run.error:
        return {}
    raise RuntimeError(run.error)


def _sioux_falls_net(data: Path) -> Path:
    folder = Path("data/tntp")
    sources = read_sources(Path(__file__).with_name("sioux-falls-sources.tsv"))
    fetch(sources, folder, data, lambda _file, _done: None)
    return folder / "SiouxFalls_net.tntp"


def _seconds_by_method(case: Case, budget: int | str) -> dict[str, float]:
    seconds = {"grasp": case.seconds, "busiest": case.seconds, "classic": min(case.seconds, MOST_CLASSIC_SECONDS)}
    smallest_budget = next(iter(case.best_known))
    if budget == smallest_budget:
        seconds["exact"] = EXACT_SECONDS
    return seconds


def _figures(plan: Report, grasp: Report, best_known: int | None) -> list[str]:
    if not plan:
        return ["refused: too large"] + ["-"] * (len(_FIGURES) - 1)

    over_best_known = None if best_known is None else plan["objective"] / best_known - 1
    return [
        f"{plan['objective']:.0f}",
        f"{plan['objective'] / grasp['objective']:.5f}",
        percent(over_best_known, "+z.4f"),
        percent(plan["gap"]),
        f"{plan['seconds']:.1f} s",
        f"{plan['peak_mb']:.0f} MB",
    ]
