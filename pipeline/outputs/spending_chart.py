"""spending.png: the chart of benefit against budget."""

import textwrap
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pipeline.outputs.colours import COLOURS
from pipeline.outputs.ranges import label_of
from pipeline.outputs.results import Results
from pipeline.outputs.spending import Spending
from pipeline.words import Words

MARGIN = 1.12
TITLE_LETTERS = 70


def draw_spending(results: Results, path: Path) -> Path | None:
    """Draw the chart and give its path, unless the study has no plan."""
    plans = results.summary["plans"]
    if not plans:
        return None

    words = results.words
    spending = Spending.of(results)
    figure = Figure((7, 4.8), 130, layout="constrained")
    axes = figure.subplots()

    _draw_plans(axes, spending, [words.budget(plan) for plan in plans], words)
    if len(spending.running_spent) > 1:
        label = words.report["running_projects"]
        axes.plot(spending.running_spent, spending.running_gained, ".-", color=COLOURS["sensitive"], label=label)
    if spending.is_priced:
        _draw_break_even(axes, spending, words)

    _label_axes(axes, spending, results)
    figure.legend(frameon=False, loc="outside lower center", ncols=2, fontsize=9)
    figure.savefig(path)
    return path


def _draw_plans(axes: Axes, spending: Spending, budgets: list[str], words: Words) -> None:
    """No line joins the plans, since nothing is known of the budgets between them."""
    colour = COLOURS["cycleway"]
    axes.vlines(spending.spent, spending.low, spending.high, color=colour, linewidth=1)
    axes.plot(spending.spent, spending.gained, "o", color=colour, zorder=3, label=words.report["plans_with_range"])
    for budget, spent, high in zip(budgets, spending.spent, spending.high, strict=True):
        place = (spent, high)
        axes.annotate(budget, place, (0, 3), textcoords="offset points", ha="center", fontsize=8, parse_math=False)


def _draw_break_even(axes: Axes, spending: Spending, words: Words) -> None:
    ends = [0, MARGIN * spending.spent.max()]
    axes.plot(ends, ends, "--", color=COLOURS["existing"], linewidth=1, label=words.report["break_even"])
    if spending.stops_paying:
        count = spending.paying_projects
        place = (spending.running_spent[count], spending.running_gained[count])
        axes.plot(*place, "D", color=COLOURS["no_cycleway"], zorder=4, label=words.report["stops_paying"])


def _label_axes(axes: Axes, spending: Spending, results: Results) -> None:
    words = results.words
    appraisal = results.summary["appraisal"]
    gained = label_of("pv_benefits" if spending.is_priced else "new_trips", appraisal, words)
    spent = label_of("pv_costs", appraisal, words) if spending.is_priced else words.report["spent_km"]
    unit = f", {results.study.plan.currency}" if spending.is_priced and results.study.plan.currency else ""

    axes.set_title(textwrap.fill(gained + unit, TITLE_LETTERS), loc="left", fontsize=11, parse_math=False)
    axes.set_xlabel(spent + unit, parse_math=False)
    axes.set_xlim(0, MARGIN * spending.spent.max() or 1)
    axes.set_ylim(bottom=min(0, spending.high.min(), spending.running_gained.min()))
    axes.locator_params("x", nbins=5)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(lambda value, _: words.number(value, 0 if value == round(value) else None))
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="#ececec")
