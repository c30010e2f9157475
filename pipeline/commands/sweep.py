"""`sweep`: every budget under every penalty, as a table and a chart.

A study's part is imported only for a study, so that instance files need no database.
"""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

import optimizer
from optimizer import Instance, Plan
from pipeline.city.layout import Layout
from pipeline.city.solving import side_by_side
from pipeline.commands.instances import Source, figures_of, given
from pipeline.console import show, show_table
from pipeline.outputs.charts import benefit_chart
from pipeline.outputs.csv_files import write_csv
from pipeline.running.interrupts import interruptibly
from pipeline.running.overwriting import refuse_to_overwrite
from pipeline.words import _, terminal_words

Solver = Callable[..., Plan]
Row = dict[str, Any]

_DEFAULT_BUDGETS = ["1%", "5%", "15%", "30%", "50%", "100%"]


def sweep(
    source: Source, budgets: list[str], penalties: list[float | None], options: dict[str, Any], out: Path
) -> None:
    """Solve every budget under every penalty, and write sweep.csv and sweep.png.

    Args:
        source: The instance file or the study.
        budgets: Numbers (of km, for a study) or shares such as "15%". With none, the study's own, or six shares.
        penalties: Each a cost without a cycleway over the cost with one. With none, the source's own costs.
        options: Arguments of `optimizer.solve`, with None for those not given.
        out: The folder to write in.
    """
    table_file = out / "sweep.csv"
    chart_file = out / "sweep.png"
    refuse_to_overwrite([table_file, chart_file], source.files(), _("Choose another folder with --out."))

    asked_penalties = penalties or [None]
    if source.is_study:
        from pipeline.commands.study_as_instance import to_sweep  # noqa: PLC0415

        plans_of, used_penalties = to_sweep(source.path, budgets, asked_penalties, given(options))
        budget_unit = Layout.budget(1)
    else:
        plans_of = _plans_of_file(source.instances(asked_penalties), budgets or _DEFAULT_BUDGETS, given(options))
        used_penalties = asked_penalties
        budget_unit = 1.0
    out.mkdir(parents=True, exist_ok=True)

    def curve(place: int, solve: Solver) -> list[Row]:
        return [_row(plan, used_penalties[place], budget_unit) for plan in plans_of(place, solve)]

    solved = interruptibly(lambda: side_by_side(curve, len(used_penalties), _("Sweeping")))
    curves = dict(zip(map(_label, used_penalties), solved, strict=True))
    rows = [row for of_penalty in curves.values() for row in of_penalty]

    words = terminal_words()
    write_csv(table_file, pd.DataFrame(rows))
    axis_title = words.report["budget_km" if source.is_study else "budget"]
    benefit_chart(curves, "budget", axis_title, words).savefig(chart_file)

    _print_rows(rows)
    show("\n" + _("Wrote {table} and {chart}.").format(table=table_file, chart=chart_file))


def _plans_of_file(
    instances: list[Instance], budgets: list[str], options: dict[str, Any]
) -> Callable[[int, Solver], list[Plan]]:
    """A function from a penalty's place and a solver to its plans. Each budget starts from the plan before."""

    def plans_of(place: int, solve: Solver) -> list[Plan]:
        with_budgets = [instances[place].with_budget(budget) for budget in budgets]
        workings = optimizer.Workings()

        plans: list[Plan] = []
        for instance in sorted(with_budgets, key=lambda instance: instance.budget or 0):
            previous = plans[-1] if plans else None
            plans.append(solve(instance, start=previous, workings=workings, **options))
        return plans

    return plans_of


def _row(plan: Plan, penalty: float | None, budget_unit: float) -> Row:
    """A row of sweep.csv, whose columns keep this order."""
    figures = figures_of(plan)
    budget = (figures.pop("budget") or 0) / budget_unit
    figures["built_length"] /= budget_unit
    return {"penalty": penalty, "budget": budget, "cost_saved": plan.cost_saved, **figures}


def _label(penalty: float | None) -> str:
    if penalty is None:
        return _("the file's costs")
    return _("penalty {penalty:g}").format(penalty=penalty)


def _print_rows(rows: list[Row]) -> None:
    words = terminal_words()
    header = (_("penalty"), _("budget"), _("objective"), _("cost saved"), _("of the best saving"), _("optimality gap"))
    cells = [
        (
            str(row["penalty"] or "-"),
            f"{row['budget']:.10g}",
            f"{row['objective']:.2f}",
            words.percent(row["cost_saved"]),
            words.proved(row),
            "-" if row["gap"] is None else words.percent(row["gap"], 3),
        )
        for row in rows
    ]
    show_table(header, cells)
