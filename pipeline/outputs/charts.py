"""The curve of benefit against budget, and the plot of modelled against counted riders."""

from collections.abc import Mapping, Sequence
from itertools import chain, cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from pipeline.outputs.colours import COLOURS, VERDICT_COLOURS
from pipeline.outputs.counts import TOLERATED_FACTOR
from pipeline.outputs.reliability import stated_correlation
from pipeline.words import Words

_SERIES = (
    COLOURS["cycleway"],
    COLOURS["no_cycleway"],
    COLOURS["existing"],
    COLOURS["highlight"],
    COLOURS["purple"],
    "#009e73",
)
# The axes are logarithmic above this many riders, and linear below it, so that a zero shows.
FEW_RIDERS = 10
# A bound holds at its own budget only, so no line joins the marks.
_BOUND_MARK: dict[str, Any] = {
    "color": "#444444",
    "linestyle": "",
    "marker": "_",
    "markersize": 18,
    "markeredgewidth": 1.5,
}


def benefit_chart(
    curves: Mapping[str, Sequence[Mapping[str, Any]]],
    budget: str,
    axis_label: str,
    words: Words,
    bound_phrase: str = "bound",
) -> Figure:
    """The share of riding cost that plans save, and the most that any could, against their budgets.

    Args:
        curves: The plans of each line, by its label.
        budget: The key of a plan that places it on the horizontal axis.
        axis_label: What that axis is called.
        words: The language.
        bound_phrase: The key of the phrase that names the bounds in the legend. By default "bound".

    """
    figure = Figure((6, 3.8), 160, layout="constrained")
    axes = figure.subplots()

    has_bounds = False
    for (label, plans), colour in zip(curves.items(), cycle(_SERIES)):
        budgets = [plan[budget] for plan in plans]
        saved = [_percent_saved(plan, "objective") for plan in plans]
        axes.plot([0, *budgets], [0, *saved], color=colour, marker="o", markevery=slice(1, None), label=label)

        if all(plan["lower_bound"] is not None for plan in plans):
            axes.plot(budgets, [_percent_saved(plan, "lower_bound") for plan in plans], **_BOUND_MARK)
            has_bounds = True
    if has_bounds:
        axes.plot([], [], label=words.report[bound_phrase], **_BOUND_MARK)

    is_weighted = any("weighted_cost_saved" in plan for plan in chain.from_iterable(curves.values()))
    saving_label = words.report["saved_weighted" if is_weighted else "saved"]
    axes.set_xlabel(axis_label, parse_math=False)
    axes.set(ylabel=f"{saving_label} (%)", xlim=(0, None), ylim=(0, None))
    axes.locator_params("x", nbins=5)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(lambda value, _: words.number(value, None))

    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="#ececec")
    axes.legend(frameon=False, loc="lower right")
    return figure


def _percent_saved(plan: Mapping[str, Any], cost_key: str) -> float:
    return float(100 - 100 * plan[cost_key] / (plan["baseline"] or 1))


def counts_chart(sites: pd.DataFrame, counts: Mapping[str, Any], words: Words) -> Figure:
    """A point for each site, with the line on which the model would equal the count."""
    figure = Figure((5.4, 5.4), 140)
    axes = figure.add_axes((0.15, 0.11, 0.8, 0.8))
    most = 1.5 * max(sites["counted"].max(), sites["compared"].max(), FEW_RIDERS)

    riders = np.append(0, np.geomspace(0.1, most, 200))
    axes.fill_between(riders, riders / TOLERATED_FACTOR, riders * TOLERATED_FACTOR, color="#ececec", linewidth=0)
    axes.plot(riders, riders, color="#888888", linewidth=1)
    for verdict, colour in VERDICT_COLOURS.items():
        some = sites[sites["verdict"] == verdict]
        style: dict[str, Any] = {"color": colour, "edgecolors": "#1c1c1c", "linewidths": 0.4, "clip_on": False}
        axes.scatter(some["counted"], some["compared"], 18, label=words.legend[verdict], zorder=3, **style)

    axes.set_xscale("symlog", linthresh=FEW_RIDERS, linscale=0.5)
    axes.set_yscale("symlog", linthresh=FEW_RIDERS, linscale=0.5)
    axes.set(xlim=(0, most), xlabel=words.report["axis_counted"])
    axes.set(ylim=(0, most), ylabel=words.report[f"axis_{counts['compared_as']}"])
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(lambda value, _: words.number(value))

    correlation = stated_correlation(counts)
    if correlation is not None:
        axes.set_title(f"{words.report['rank_correlation']}: {words.number(correlation, 2)}", loc="left")
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False, loc="upper left", fontsize=8)
    return figure
