"""The share of the best possible saving against time, on real demand, beside the release."""

import json
import tempfile
from dataclasses import replace
from functools import partial
from math import inf
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

import optimizer
from benchmarks.growth import drop_schema, write_city
from benchmarks.measuring import RELEASE, header, one_core_taken, percent, row, succeed
from benchmarks.references import CITY_BEST_KNOWN, CITY_BUDGET, REAL_CITY_BUDGETS, TIDY_IN_100_S

PLOT = Path("docs/images/quality.png")
BLUE = "#0b5cd5"
GREY = "#999999"
# A run may end this share after its time.
GRACE = 1.03


class Standing(NamedTuple):
    """A plan's saving as a share of a known plan's, and of the most that the bound allows."""

    saved: float
    proved: float


class Trace(NamedTuple):
    """How a run stood at each moment. Each row has the seconds, the objective and the bound."""

    baseline: float
    rows: list[list[float]]
    peak_mb: float

    def at(self, seconds: float, best: float) -> Standing:
        """How it stood by that time. `best` is the objective of the plan that savings are measured against."""
        objective = self.baseline
        bound = 0.0
        for moment, objective_then, bound_then in self.rows:
            if moment <= seconds:
                objective = objective_then
                bound = bound_then or 0.0

        saving = self.baseline - objective
        return Standing(saving / (self.baseline - best), saving / (self.baseline - bound))


def _trace(path: Path, *, release: bool = False, **options: object) -> Trace:
    # A missing file raises FileNotFoundError here, by which its part is reported as not run.
    path.stat()
    run = succeed(path, json.dumps(options), program=[str(Path(__file__).with_name("trace.py"))], release=release)
    return Trace(**json.loads(run.output), peak_mb=run.peak_mb)


def _compare(path: Path, times: tuple[int, ...], best: float | None, **options: object) -> Trace:
    """Print a row for each time, and give this program's run. With no `best` known, the better run's is taken."""
    old_run = _trace(path, release=True, seconds=times[-1], **options)
    new_run = _trace(path, release=False, seconds=times[-1], **options)
    best = best or min(objective for _, objective, _ in (old_run.rows[-1], new_run.rows[-1]))

    for seconds in times:
        moment = inf if seconds == times[-1] else GRACE * seconds
        old = old_run.at(moment, best)
        new = new_run.at(moment, best)
        shares = _percents(new.saved, old.saved, new.proved, old.proved)
        row(path.stem, f"{seconds} s", *shares, f"{new_run.peak_mb:.0f} MB")
    return new_run


def _percents(*shares: float) -> list[str]:
    return [percent(share, ".2f") for share in shares]


def _header() -> None:
    header("Instance", "After", "Of the best known saving", RELEASE, "Proved", RELEASE, "Peak")


def tidy_cities(data: Path) -> None:
    """Three real cities in 15 s with no piece under 500 m: as they are, with another seed, and on a busy machine."""
    savings = ("Saving", RELEASE, "Busiest first", "Another seed", "One core taken")
    header("Instance", *savings, "Proved", RELEASE, "One core taken")
    for city, budget in REAL_CITY_BUDGETS.items():
        run = partial(_trace, data / "instances" / f"{city}.npz", budget=budget, min_piece=500, seconds=15)
        best = TIDY_IN_100_S[city]

        old = run(release=True).at(inf, best)
        new = run().at(inf, best)
        busiest = run(method="busiest", min_piece=0).at(inf, best)
        other_seed = run(seed=1).at(inf, best)
        with one_core_taken():
            busy = run().at(inf, best)

        saved = _percents(new.saved, old.saved, busiest.saved, other_seed.saved, busy.saved)
        row(city, *saved, *_percents(new.proved, old.proved, busy.proved))


def against_time(data: Path) -> None:
    """A minute on each instance, with a plot."""
    _header()
    figure = Figure((9, 3.4), 120, layout="constrained")
    for axes, (name, best) in zip(figure.subplots(1, 2, sharey=True), CITY_BEST_KNOWN.items(), strict=True):
        path = data / "instances" / f"{name}.txt"
        trace = _compare(path, (15, 60), best, budget=CITY_BUDGET)
        busiest = _trace(path, method="busiest", budget=CITY_BUDGET).at(inf, best)

        seconds = [moment for moment, _, _ in trace.rows]
        saved, proved = 100 * np.array([trace.at(moment, best) for moment in seconds]).T
        axes.step(seconds, saved, where="post", color=BLUE, label="The plan, of the best known saving")
        axes.step(seconds, proved, where="post", color=BLUE, linestyle="--", label="Proved")
        axes.axhline(100 * busiest.saved, color=GREY, label="Busiest streets first, of the best known saving")
        axes.set(title=name, xlabel="seconds on two cores", ylim=(60, 103), xlim=(0, 62))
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
    path = data / "instances" / "city-spread.txt"
    path.stat()
    before = optimizer.read_instance(path).with_budget(CITY_BUDGET)
    after = replace(before, trips=before.trips * np.random.default_rng(0).choice([0, 2], len(before.trips)))
    start = optimizer.solve(before, prove=False)
    full = optimizer.solve(after, seconds=60)

    header("Start", "Time", "Of a 60 s run's saving")
    for name, plan in (("the plan for the old trips", start), ("none", None)):
        quick = optimizer.solve(after, start=plan, prove=False, seconds=5)
        row(name, f"{quick.seconds:.1f} s", percent(quick.cost_saved / full.cost_saved, ".2f"))
