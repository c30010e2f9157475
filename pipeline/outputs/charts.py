"""The curve of benefit against budget."""

from collections.abc import Mapping, Sequence
from typing import Any

from matplotlib.figure import Figure

from pipeline.outputs.styles import COLOURS
from pipeline.words import Words

_SERIES = (
    COLOURS["cycleway"],
    COLOURS["no_cycleway"],
    COLOURS["existing"],
    COLOURS["highlight"],
    COLOURS["purple"],
    "#009e73",
)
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
    """One line for each curve of plans, whose key `budget` gives the place on the axis, with its bounds."""
    figure = Figure((6, 3.8), 160, layout="constrained")
    axes, bounded = figure.subplots(), False
    for index, (label, plans) in enumerate(curves.items()):
        colour, budgets = _SERIES[index % len(_SERIES)], [plan[budget] for plan in plans]
        saved, most = (
            [100 - 100 * plan[key] / (plan["baseline"] or 1) for plan in plans if plan[key] is not None]
            for key in ("objective", "lower_bound")
        )
        axes.plot([0, *budgets], [0, *saved], color=colour, marker="o", markevery=slice(1, None), label=label)
        if bounded := len(most) == len(plans):
            axes.plot(budgets, most, **_BOUND_MARK)
    if bounded:
        axes.plot([], [], label=words.report[bound_phrase], **_BOUND_MARK)
    axes.set_xlabel(axis_label, parse_math=False)
    axes.locator_params("x", nbins=5)
    axes.set(ylabel=f"{words.report['saved']} (%)", xlim=(0, None), ylim=(0, None))
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(lambda value, _: words.number(value, None))
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="#ececec")
    axes.legend(frameon=False, loc="lower right")
    return figure
