"""The methods against each other and against the reference values."""

import json
from pathlib import Path
from typing import Any

import optimizer
from benchmarks.measuring import RELEASE, header, measure, percent, row
from benchmarks.references import CASES, SIOUX_FALLS
from gis_loader.downloads import fetch, read_sources

EXACT_SECONDS = 60
# On the large instances `classic` cannot finish one construction, however long it gets within reason.
MOST_CLASSIC_SECONDS = 10


def _solve(path: Path, budget: object, method: str, *options: object, release: bool = False) -> dict[str, Any]:
    path.stat()
    run = measure("solve", path, "--budget", budget, "--method", method, "--json", *options, release=release)
    if run.error and "too large" not in run.error:
        raise RuntimeError(run.error)
    return {} if run.error else json.loads(run.output) | {"peak_mb": run.peak_mb}


def _sioux_falls_net(data: Path) -> Path:
    folder = Path("data/tntp")
    fetch(read_sources(Path(__file__).with_name("sioux-falls-sources.tsv")), folder, data, lambda _file, _done: None)
    return folder / "SiouxFalls_net.tntp"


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
    for budget, penalty, optimum, thesis in SIOUX_FALLS:
        options = ("--length-column", "capacity", "--penalty", penalty)
        exact, grasp = _solve(net, budget, "exact", *options), _solve(net, budget, "grasp", "--seconds", 2, *options)
        classic = _solve(net, budget, "classic", "--seconds", MOST_CLASSIC_SECONDS, *options)
        row(
            budget, penalty, f"{optimum:.2f}",
            f"{exact['objective']:.2f}" + ", not proved" * (not exact["proved_optimal"]),
            f"{exact['seconds']:.1f} s", percent(grasp["objective"] / optimum - 1, "+z.3f"),
            *(percent(classic[key] / optimum - 1, "+z.2f") for key in ("objective", "thesis_objective")), thesis,
        )  # fmt: skip


def side_by_side(data: Path) -> None:
    """Every method on every instance. `exact` gets each one's smallest budget."""
    header(
        "Instance", "Budget", "Method", "Objective", "Ratio to `grasp`", "Over best known", "Proved gap", "Time", "Peak"
    )
    for case in CASES:
        for turn, (budget, best) in enumerate(case.best_known.items()):
            limits = {
                "grasp": case.seconds,
                "busiest": case.seconds,
                "classic": min(case.seconds, MOST_CLASSIC_SECONDS),
            }
            plans = {
                method: _solve(data / case.file, budget, method, "--seconds", seconds, *case.options)
                for method, seconds in (limits | ({} if turn else {"exact": EXACT_SECONDS})).items()
            }
            for method, plan in plans.items():
                figures = plan and (
                    f"{plan['objective']:.0f}",
                    f"{plan['objective'] / plans['grasp']['objective']:.5f}",
                    percent(best and plan["objective"] / best - 1, "+z.4f"),
                    percent(plan["gap"]),
                    f"{plan['seconds']:.1f} s",
                    f"{plan['peak_mb']:.0f} MB",
                )
                row(Path(case.file).stem, budget, method, *(figures or ("refused: too large", *"-----")))


def beside_the_release(data: Path) -> None:
    """`grasp` on every instance, now and in the release."""
    header("Instance", "Budget", "Time", f"Saving over {RELEASE}'s", "Proved", f"Proved by {RELEASE}", "Peak")
    for case in CASES:
        for budget in case.best_known:
            old, new = (
                _solve(data / case.file, budget, "grasp", "--seconds", case.seconds, *case.options, release=release)
                for release in (True, False)
            )
            ratio = (new["baseline"] - new["objective"]) / (old["baseline"] - old["objective"])
            proved = (percent(plan["share_of_best_saving"], ".2f") for plan in (new, old))
            row(
                Path(case.file).stem,
                budget,
                f"{case.seconds} s",
                percent(ratio - 1, "+z.3f"),
                *proved,
                f"{new['peak_mb']:.0f} MB",
            )


def head_start(data: Path) -> None:
    """`grasp` in 1 s against `classic` in 100 s."""
    header("Instance", "Budget", "`grasp`, 1 s", "`classic`, 100 s", "Ratio")
    for name, budget in (("sioux-falls", 116818), ("avenues-bicycle", 22902)):
        grasp, classic = (
            _solve(data / "instances" / f"{name}.txt", budget, method, "--seconds", seconds)["objective"]
            for method, seconds in (("grasp", 1), ("classic", 100))
        )
        row(name, budget, f"{grasp:.0f}", f"{classic:.0f}", f"{classic / grasp:.4f}")


def jumps(data: Path) -> None:
    """A plan made with a jump penalty against one made without, both judged with it."""
    path, penalty = data / "instances" / "avenues-all-trips.txt", 200
    plans = {
        steering: _solve(path, 200000, "grasp", "--seconds", 10, "--jump-penalty", steering)
        for steering in (0, penalty)
    }
    header("Made with a penalty of", "Jumps", f"Jumps, riders paying {penalty}", f"Objective, riders paying {penalty}")
    for steering, plan in plans.items():
        judged = optimizer.evaluate(optimizer.read_instance(path), plan["built"], jump_penalty=penalty)
        row(steering, plan["jumps"], judged.jumps, f"{judged.objective:.0f}")
