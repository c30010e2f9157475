"""A picture of each plan."""

import math
import textwrap
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import PathPatch
from matplotlib.path import Path as Outline
from numpy.typing import NDArray

from gis_loader.geometries import Geometries
from pipeline.outputs.results import Results
from pipeline.outputs.styles import COLOURS
from pipeline.outputs.summary import verdicts

WIDTH_IN, HEADER_IN, FOOTER_IN, DPI = 10.0, 1.15, 0.75, 160
# The share of riding that may lie beyond each edge of the view, so that one long trip does not shrink the city.
STRAY_RIDING = 0.003


def view_bounds(results: Results) -> NDArray[np.float64]:
    """West, south, east and north of all cycleways to build and of most riding, with a margin."""
    layers = list(results.plans.values())
    flows = layers[0]["flows"].features
    corners, riding = shapely.bounds(flows["geom"]), flows["trips"] * shapely.length(flows["geom"])
    shares = (STRAY_RIDING, STRAY_RIDING, 1 - STRAY_RIDING, 1 - STRAY_RIDING)
    ridden = [
        np.quantile(side, share, weights=riding, method="inverted_cdf")
        for side, share in zip(corners.T, shares, strict=True)
    ]
    bounds = shapely.total_bounds(
        np.concatenate([[shapely.box(*ridden)], *(plan["cycleways"].features["geom"] for plan in layers)])
    )
    margin = 0.07 * max(*(bounds[2:] - bounds[:2]), 100)
    padded: NDArray[np.float64] = bounds + margin * np.array([-1, -1, 1, 1])
    return padded


def headline(results: Results, plan: dict[str, Any]) -> list[str]:
    """What a plan does, and what is proved of it."""
    words = results.words
    figures = {"share": words.percent(plan["share_on_cycleway"], 0), "saved": words.percent(plan["cost_saved"])}
    return [
        words.report["lead"].format(built=words.number(plan["built_m"] / 1000, 1), **figures),
        *verdicts(plan, words),
    ]


def draw_map(results: Results, plan: dict[str, Any], path: Path) -> None:
    """Draw a plan with its title, legend, scale bar and credits."""
    words, (west, south, east, north) = results.words, view_bounds(results)
    map_in = WIDTH_IN * float(np.clip((north - south) / (east - west), 0.45, 1.05))
    height = map_in + HEADER_IN + FOOTER_IN
    figure = Figure((WIDTH_IN, height), DPI)
    axes = figure.add_axes((0, FOOTER_IN / height, 1, map_in / height))
    metres_per_in = max((east - west) / WIDTH_IN, (north - south) / map_in)
    axes.set_xlim(*((west + east) / 2 + np.array([-0.5, 0.5]) * WIDTH_IN * metres_per_in))
    axes.set_ylim(*((south + north) / 2 + np.array([-0.5, 0.5]) * map_in * metres_per_in))
    axes.set_axis_off()
    shown = _draw_layers(axes, results, plan["folder"])
    _scale_bar(axes, results, metres_per_in * WIDTH_IN)

    def write(down_in: float, text: str, **style: Any) -> None:  # noqa: ANN401
        figure.text(0.025, 1 - down_in / height, text, va="top", parse_math=False, **style)

    budget = words.layer["budget"].format(km=words.number(plan["budget_km"], None))
    write(0.18, f"{results.study.name}: {budget[0].lower()}{budget[1:]}", size=17, weight="bold", color="#1c1c1c")
    write(0.55, "\n".join(headline(results, plan)), size=9.5, color="#444444", linespacing=1.35)
    write(height - 0.3, textwrap.fill(results.study.credits, 175, max_lines=2), size=7, color="#666666")
    handles = [
        Line2D([], [], color=COLOURS[kind], linewidth=1 if kind == "street" else 3, label=words.legend[kind])
        for kind in shown
    ]
    handles.append(Line2D([], [], linewidth=0, label=words.legend["wider"]))
    figure.legend(
        handles=handles,
        loc="lower left",
        bbox_to_anchor=(0.015, 0.32 / height),
        ncols=len(handles),
        frameon=False,
        fontsize=8.5,
        columnspacing=1.2,
    )
    # A name in a script that the font lacks is no reason to warn.
    with warnings.catch_warnings(action="ignore"):
        figure.savefig(path)


def _draw_layers(axes: Axes, results: Results, folder: str) -> list[str]:
    """Gives the keys of what the legend must show."""
    zones, blocks, layers = results.context["zones"], results.blocks, results.plans[folder]
    if zones.geometry_type != "Point":
        rings = shapely.get_exterior_ring(shapely.get_parts(zones.features["geom"]))
        axes.add_artist(PathPatch(_outline(rings), facecolor="#f5f3ec", edgecolor="#f5f3ec", linewidth=0.5, zorder=0))
    thin = float(np.clip(60 / math.sqrt(len(blocks["geom"])), 0.3, 0.9))
    axes.add_artist(
        PathPatch(_outline(blocks["geom"]), fill=False, edgecolor=COLOURS["street"], linewidth=thin, zorder=1)
    )
    flows, built, existing = layers["flows"].features, layers["cycleways"].features, blocks["existing"].to_numpy() == 1
    trips = np.zeros(len(existing))
    trips[np.searchsorted(blocks["block_id"], flows["block_id"])] = flows["trips"]
    new = np.isin(blocks["block_id"], built["block_id"])
    for kind, rows, least in (
        ("no_cycleway", (trips > 0) & ~new & ~existing, thin / 2),
        ("existing", existing, 0.8),
        ("cycleway", new, 0.8),
    ):
        points, line = shapely.get_coordinates(blocks["geom"][rows], return_index=True)
        share = np.sqrt(trips[rows] / results.most_trips)
        lines = np.split(points, np.flatnonzero(np.diff(line)) + 1) if rows.any() else []
        widths = least + (4.2 - least) * share**1.3
        axes.add_collection(
            LineCollection(lines, colors=COLOURS[kind], linewidths=widths, capstyle="round", zorder=2), autolim=False
        )
    return ["cycleway", *["existing"] * bool(existing.any()), "no_cycleway", "street"]


def _outline(lines: Geometries) -> Outline:
    points, line = shapely.get_coordinates(lines, return_index=True)
    return Outline(points, np.where(np.diff(line, prepend=-1) != 0, Outline.MOVETO, Outline.LINETO))


def _scale_bar(axes: Axes, results: Results, across_m: float) -> None:
    power = 10 ** math.floor(math.log10(across_m / 6))
    bar_m = power * max(step for step in (1, 2, 5) if step * power <= across_m / 6)
    label = f"{results.words.number(bar_m / 1000)} km" if bar_m >= 1000 else f"{bar_m} m"  # noqa: PLR2004
    ends = [0.97 - bar_m / across_m, 0.97]
    axes.plot(ends, [0.02, 0.02], color="#1c1c1c", linewidth=2, marker="|", markersize=8, transform=axes.transAxes)
    axes.text(sum(ends) / 2, 0.03, label, ha="center", va="bottom", size=9, transform=axes.transAxes)
