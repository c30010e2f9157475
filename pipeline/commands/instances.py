"""`solve`, `convert` and `sweep`, which work on an instance file or on a study's instance."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import optimizer
from optimizer import Instance, Plan
from pipeline.city.planning import search_options
from pipeline.city.solving import side_by_side, solve_with_bar
from pipeline.console import say, show, show_table
from pipeline.errors import StudyError
from pipeline.running.interrupts import interruptibly
from pipeline.words import Words

_FIGURES = (
    "objective", "lower_bound", "gap", "budget", "built_length", "share_on_cycleway", "share_on_cycleway_by_arcs",
    "jumps", "jump_penalty", "seconds", "baseline", "share_of_best_saving", "proved_optimal", "thesis_objective",
)  # fmt: skip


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


@dataclass(frozen=True)
class _Subject:
    """An instance for each penalty, the budgets and search settings that come with them, and the budgets' unit."""

    instances: list[Instance]
    penalties: list[float | None]
    budgets: list[str]
    options: dict[str, Any]
    unit: float = 1.0

    def with_budget(self, instance: Instance, budget: str | None) -> Instance:
        share = budget is not None and budget.strip().endswith("%")
        instance = instance.with_budget(budget)
        return instance if share or budget is None else instance.with_budget((instance.budget or 0) * self.unit)


def _read(source: Source, penalties: list[float | None], options: dict[str, Any]) -> _Subject:
    given = {name: value for name, value in options.items() if value is not None}
    if not source.is_study:
        reading = {"one_way": source.one_way, "trips": source.trips, "length_column": source.length_column}
        instance = interruptibly(lambda: optimizer.read_instance(source.path, **reading))  # type: ignore[arg-type]
        instances = [instance if penalty is None else instance.with_penalty(penalty) for penalty in penalties]
        return _Subject(instances, penalties, [], given)
    if source != Source(source.path):
        raise StudyError(f"{source.path} is a study: --one-way, --trips and --length-column are for instance files.")
    # Imported only now, so that instance files need neither the GIS libraries nor a database.
    from pipeline.city.instances import instance_budget
    from pipeline.running.study_instances import study_instances

    plan, instances = study_instances(source.path, penalties)
    penalties = [plan.penalty if penalty is None else penalty for penalty in penalties]
    return _Subject(
        instances, penalties, list(map(str, plan.kilometres)), search_options(plan) | given, instance_budget(1)
    )


def _figures(plan: Plan) -> dict[str, Any]:
    return {name: getattr(plan, name) for name in _FIGURES}


def solve(source: Source, budget: str | None, penalty: float | None, options: dict[str, Any], *, as_json: bool) -> None:
    """Solve an instance file and print the plan."""
    if source.is_study:
        raise StudyError(
            f"{source.path} is a study. Use `ciclovias run`, or `ciclovias convert` it to an instance first."
        )
    subject = _read(source, [penalty], options)
    plan = interruptibly(
        lambda: solve_with_bar(subject.instances[0], source.path.name, budget=budget, **subject.options)
    )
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
    if output.resolve() == source.path.resolve():
        raise StudyError(f"{output} is the file to convert. Give the output another name.")
    subject = _read(source, [penalty], {"jump_penalty": jump_penalty})
    if budget is None and subject.budgets:
        budget = subject.budgets[0]
        say(f"Using the study's smallest budget, {budget} km. Choose another with --budget.")
    instance = subject.with_budget(subject.instances[0], budget)
    interruptibly(
        lambda: optimizer.write_instance(instance, output, jump_penalty=subject.options.get("jump_penalty", 0))
    )
    show(f"Wrote {output}.")


def sweep(
    source: Source, budgets: list[str], penalties: list[float | None], options: dict[str, Any], out: Path
) -> None:
    """Solve every budget under every penalty, and write sweep.csv and sweep.png."""
    import pandas as pd

    from pipeline.outputs.charts import benefit_chart
    from pipeline.outputs.csv_files import write_csv

    subject, words = _read(source, penalties or [None], options), Words("en")
    budgets = budgets or subject.budgets or ["1%", "5%", "15%", "30%", "50%", "100%"]
    out.mkdir(parents=True, exist_ok=True)

    def curve(turn: int, solve: Callable[..., Plan]) -> list[dict[str, Any]]:
        """Each budget starts from the plan before, so only the penalties are independent."""
        cases, rows, plan = [subject.with_budget(subject.instances[turn], budget) for budget in budgets], [], None
        for case in sorted(cases, key=lambda case: case.budget or 0):
            plan = solve(case, start=plan, **subject.options)
            in_units = {"budget": (plan.budget or 0) / subject.unit, "built_length": plan.built_length / subject.unit}
            rows.append(
                {"penalty": subject.penalties[turn], "budget": None, "cost_saved": plan.cost_saved}
                | _figures(plan)
                | in_units
            )
        return rows

    labels = ["the file's costs" if penalty is None else f"penalty {penalty:g}" for penalty in subject.penalties]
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
