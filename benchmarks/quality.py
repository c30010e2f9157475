"""The share of the best possible saving against time, on real demand, beside the release."""

import json
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

import optimizer
from benchmarks.growth import drop_schema, write_city
from benchmarks.measuring import RELEASE, header, percent, row, succeed
from benchmarks.references import CITY_BEST_KNOWN, CITY_BUDGET, REAL_CITY_BUDGETS, TIDY_IN_100_S

PLOT = Path("docs/images/quality.png")
PROGRAMS = {RELEASE: True, "now": False}
# A run may end this share after its time.
GRACE = 1.03


class Trace(NamedTuple):
    """How a run stood at each moment."""

    baseline: float
    rows: list[list[float]]
    peak_mb: float

    def at(self, seconds: float, best: float) -> tuple[float, float]:
        """The saving over the `best` plan's, and the share proved, by that time."""
        _, objective, bound = [(0, self.baseline, 0), *(found for found in self.rows if found[0] <= GRACE * seconds)][
            -1
        ]
        saving = self.baseline - objective
        return saving / (self.baseline - best), saving / (self.baseline - bound)


def _trace(path: Path, *, release: bool, **options: object) -> Trace:
    path.stat()
    run = succeed(path, json.dumps(options), program=[str(Path(__file__).with_name("trace.py"))], release=release)
    return Trace(**json.loads(run.output), peak_mb=run.peak_mb)


def _compare(path: Path, times: tuple[int, ...], best: float | None, **options: object) -> dict[str, Trace]:
    """With no `best` known, savings are against the better of the two runs."""
    traces = {name: _trace(path, release=release, seconds=times[-1], **options) for name, release in PROGRAMS.items()}
    best = best or min(trace.rows[-1][1] for trace in traces.values())
    for seconds in times:
        old, new = (trace.at(np.inf if seconds == times[-1] else seconds, best) for trace in traces.values())
        shares = (percent(share, ".2f") for pair in zip(new, old, strict=True) for share in pair)
        row(path.stem, f"{seconds} s", *shares, f"{traces['now'].peak_mb:.0f} MB")
    return traces


def _header() -> None:
    header("Instance", "After", "Of the best known saving", RELEASE, "Proved", RELEASE, "Peak")


def tidy_cities(data: Path) -> None:
    """Three real cities in 15 s, with no piece under 500 m."""
    _header()
    for city, budget in REAL_CITY_BUDGETS.items():
        _compare(data / "instances" / f"{city}.npz", (15,), TIDY_IN_100_S[city], budget=budget, min_piece=500)


def against_time(data: Path) -> None:
    """A minute on each instance, with a plot."""
    _header()
    figure = Figure((9, 3.4), 120, layout="constrained")
    for axes, (name, best) in zip(figure.subplots(1, 2, sharey=True), CITY_BEST_KNOWN.items(), strict=True):
        traces = _compare(data / "instances" / f"{name}.txt", (15, 60), best, budget=CITY_BUDGET)
        for (program, trace), colour in zip(traces.items(), ("#999999", "#0b5cd5"), strict=True):
            seconds = [found[0] for found in trace.rows]
            saved, proved = 100 * np.array([trace.at(moment / GRACE + 1e-9, best) for moment in seconds]).T
            axes.step(seconds, saved, where="post", color=colour, label=f"{program}: of the best known saving")
            axes.step(seconds, proved, where="post", color=colour, linestyle="--", label=f"{program}: proved")
        axes.set(title=name, xlabel="seconds on two cores", ylim=(70, 102), xlim=(0, 62))
        axes.grid(color="#ececec")
    figure.axes[0].set_ylabel("%")
    figure.axes[0].legend(frameon=False, loc="lower right")
    figure.savefig(PLOT)


def ten_minutes(data: Path) -> None:
    """The long run on city-spread."""
    _header()
    _compare(data / "instances" / "city-spread.txt", (600,), CITY_BEST_KNOWN["city-spread"], budget=CITY_BUDGET)


def with_jumps(data: Path) -> None:
    """Three times as long, with a jump penalty of 100 m."""
    _header()
    for name in CITY_BEST_KNOWN:
        _compare(data / "instances" / f"{name}.txt", (45, 180), None, budget=CITY_BUDGET, jump_penalty=100)


def ten_times(_data: Path) -> None:
    """Ten minutes on the generated city of 340,000 blocks."""
    with tempfile.TemporaryDirectory() as scratch:
        _header()
        _compare(write_ten_times(Path(scratch)), (600,), None)


def write_ten_times(folder: Path) -> Path:
    """The generated city as an instance file."""
    succeed("convert", write_city(folder, 10), folder / "ten-times.txt")
    drop_schema(10)
    return folder / "ten-times.txt"


def quick_plans(data: Path) -> None:
    """Plans with no proof, once half of the pairs have lost their trips and the others have doubled them."""
    (path := data / "instances" / "city-spread.txt").stat()
    before = optimizer.read_instance(path).with_budget(CITY_BUDGET)
    after = replace(before, trips=before.trips * np.random.default_rng(0).choice([0, 2], len(before.trips)))
    start, full = optimizer.solve(before, prove=False), optimizer.solve(after, seconds=60)
    header("Start", "Time", "Of a 60 s run's saving")
    for name, plan in (("the plan for the old trips", start), ("none", None)):
        quick = optimizer.solve(after, start=plan, prove=False, seconds=5)
        row(name, f"{quick.seconds:.1f} s", percent(quick.cost_saved / full.cost_saved, ".2f"))
