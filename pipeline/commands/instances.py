"""`solve`, `convert` and `sweep`, which work on an instance file or on a study.

A study's part is imported only for a study, so that instance files need neither the GIS libraries nor a database.
"""

import json
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import optimizer
from optimizer import Instance, Plan
from pipeline.city.solving import side_by_side, solve_with_bar
from pipeline.console import say, show, show_table
from pipeline.errors import StudyError
from pipeline.running.interrupts import interruptibly
from pipeline.running.overwriting import refuse_to_overwrite
from pipeline.words import Words, terminal_words

_FIGURES = (
    "objective", "lower_bound", "gap", "budget", "built_length", "share_on_cycleway", "share_on_cycleway_by_arcs",
    "jumps", "jump_penalty", "seconds", "baseline", "share_of_best_saving", "proved_optimal", "thesis_objective",
)  # fmt: skip
_DEFAULT_BUDGETS = ["1%", "5%", "15%", "30%", "50%", "100%"]


@dataclass(frozen=True)
class Source:
    """An instance file or a study, and how to read it."""

    path: Path
    one_way: bool = False
    trips: Path | None = None
    length_column: str | None = None

    @property
    def is_study(self) -> bool:
        """Whether it is a study file."""
        return self.path.suffix.lower() == ".toml"

    def files(self) -> list[Path]:
        """All that is read for it."""
        if not self.is_study:
            return [self.path, *filter(None, [self.trips])]
        if self != Source(self.path):
            raise StudyError(f"{self.path} is a study: --one-way, --trips and --length-column are for instance files.")
        from pipeline.study.reading import read_study

        return [self.path, *read_study(self.path).files()]


def _instances(source: Source, penalties: list[float | None]) -> list[Instance]:
    """The file's instance under each penalty. None stands for its own costs."""
    instance = interruptibly(
        lambda: optimizer.read_instance(
            source.path, one_way=source.one_way, trips=source.trips, length_column=source.length_column
        )
    )
    return [instance if penalty is None else instance.with_penalty(penalty) for penalty in penalties]


def _figures(plan: Plan) -> dict[str, Any]:
    return {name: getattr(plan, name) for name in _FIGURES}


def _given(options: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}


def solve(source: Source, budget: str | None, penalty: float | None, options: dict[str, Any], *, as_json: bool) -> None:
    """Solve an instance file and print the plan."""
    if source.is_study:
        raise StudyError(
            f"{source.path} is a study. Use `ciclovias run`, or `ciclovias convert` it to an instance first."
        )
    (instance,) = _instances(source, [penalty])
    plan = interruptibly(lambda: solve_with_bar(instance, source.path.name, budget=budget, **_given(options)))
    words, figures = Words("en"), _figures(plan)
    if options["method"] == "exact" and not plan.proved_optimal:
        say(words.report["not_proved"])
    if as_json:
        show(json.dumps({"method": options["method"], **figures, "built": plan.built}))
        return
    if guarantee := words.guarantee(figures):
        show(guarantee)
    for name, value in figures.items():
        if value is not None:
            show(f"{name:27}{value:.13g}" if isinstance(value, float) else f"{name:27}{value}")
    show(f"{'built':27}{len(plan.built)} arcs; --json lists them")


def convert(
    source: Source, output: Path, budget: str | None, penalty: float | None, jump_penalty: float | None
) -> None:
    """Write an instance, or a study at one budget, in another format."""
    refuse_to_overwrite([output], source.files(), "Give the output another name.")
    if source.is_study:
        from pipeline.commands.study_as_instance import to_convert

        instance, own_jump_penalty = to_convert(source.path, budget, penalty)
    else:
        instance, own_jump_penalty = _instances(source, [penalty])[0].with_budget(budget), 0.0

    jump = own_jump_penalty if jump_penalty is None else jump_penalty
    interruptibly(lambda: optimizer.write_instance(instance, output, jump_penalty=jump))
    show(f"Wrote {output}.")


def _file_curves(
    instances: list[Instance], budgets: list[str], options: dict[str, Any]
) -> Callable[[int, Callable[..., Plan]], list[Plan]]:
    """Each budget starts from the plan before, so only the penalties are independent."""

    def plans_of(turn: int, solve: Callable[..., Plan]) -> list[Plan]:
        plans: list[Plan] = []
        workings = optimizer.Workings()
        for case in sorted(map(instances[turn].with_budget, budgets), key=lambda case: case.budget or 0):
            plans.append(solve(case, start=plans[-1] if plans else None, workings=workings, **options))
        return plans

    return plans_of


def sweep(
    source: Source, budgets: list[str], penalties: list[float | None], options: dict[str, Any], out: Path
) -> None:
    """Solve every budget under every penalty, and write sweep.csv and sweep.png."""
    import pandas as pd

    from pipeline.outputs.charts import benefit_chart
    from pipeline.outputs.csv_files import write_csv

    refuse_to_overwrite([out / "sweep.csv", out / "sweep.png"], source.files(), "Choose another folder with --out.")
    penalties, unit = penalties or [None], 1.0
    if source.is_study:
        from pipeline.city.layout import Layout
        from pipeline.commands.study_as_instance import to_sweep

        plans_of, penalties = to_sweep(source.path, budgets, penalties, _given(options))
        unit = Layout.budget(1)
    else:
        plans_of = _file_curves(_instances(source, penalties), budgets or _DEFAULT_BUDGETS, _given(options))
    out.mkdir(parents=True, exist_ok=True)

    def curve(turn: int, solve: Callable[..., Plan]) -> list[dict[str, Any]]:
        return [
            {"penalty": penalties[turn], "budget": None, "cost_saved": plan.cost_saved}
            | _figures(plan)
            | {"budget": (plan.budget or 0) / unit, "built_length": plan.built_length / unit}
            for plan in plans_of(turn, solve)
        ]

    words = terminal_words()
    labels = ["the file's costs" if penalty is None else f"penalty {penalty:g}" for penalty in penalties]
    curves = dict(zip(labels, interruptibly(lambda: side_by_side(curve, len(labels), "Sweeping")), strict=True))
    rows = [row for curve in curves.values() for row in curve]
    write_csv(out / "sweep.csv", pd.DataFrame(rows))
    benefit_chart(curves, "budget", words.report["budget_km" if source.is_study else "budget"], words).savefig(
        out / "sweep.png"
    )
    show_table(
        ("penalty", "budget", "objective", "cost saved", "of the best saving", "proved gap"),
        [
            (
                str(row["penalty"] or "-"),
                f"{row['budget']:.10g}",
                f"{row['objective']:.2f}",
                words.percent(row["cost_saved"]),
                words.proved(row),
                "-" if row["gap"] is None else words.percent(row["gap"], 3),
            )
            for row in rows
        ],
    )
    show(f"\nWrote {out / 'sweep.csv'} and {out / 'sweep.png'}.")
