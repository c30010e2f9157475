"""A picture of each plan, and of today."""

import math
import textwrap
import warnings
from pathlib import Path
from typing import Any, cast

import numpy as np
import pandas as pd
import shapely
from matplotlib.artist import Artist
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.image import imsave
from matplotlib.lines import Line2D
from matplotlib.patches import PathPatch
from matplotlib.path import Path as Outline
from numpy.typing import NDArray

from gis_loader.geometries import Geometries
from pipeline.city.certainty import SURE
from pipeline.outputs.reliability import match_with_counts
from pipeline.outputs.results import Results
from pipeline.outputs.sentences import headline, today_headline
from pipeline.outputs.styles import COLOURS, VERDICT_COLOURS, Entry, map_legend, today_legend
from pipeline.outputs.today import TODAY

WIDTH_IN, HEADER_IN, FOOTER_IN, DPI = 10.0, 1.3, 0.8, 160
WIDEST_PT = 4.2
WIDTH_STEP_PT = 0.05
# A longer legend gets smaller type, so that it fits the page.
LEGEND_LETTERS, LETTERS_A_HANDLE = 155, 5
MOST_ENTRIES_IN_A_ROW = 7
HEADLINE_WIDTH = 150
HEADLINE_LINES = 4
_POINT: dict[str, Any] = {"linewidth": 0, "marker": "o", "markersize": 5.5, "markeredgecolor": "#1c1c1c"}


class MapPainter:
    """Draws the city once, and each plan over a copy of it."""

    def __init__(self, results: Results) -> None:
        self._results, (west, south, east, north) = results, results.view_bounds
        map_in = WIDTH_IN * float(np.clip((north - south) / (east - west), 0.45, 1.05))
        self._height_in = map_in + HEADER_IN + FOOTER_IN
        self._figure = Figure((WIDTH_IN, self._height_in), DPI)
        self._canvas = cast("Any", FigureCanvasAgg(self._figure))
        self._axes = self._figure.add_axes((0, FOOTER_IN / self._height_in, 1, map_in / self._height_in))
        metres_per_in = max((east - west) / WIDTH_IN, (north - south) / map_in)
        self._axes.set_xlim(*((west + east) / 2 + np.array([-0.5, 0.5]) * WIDTH_IN * metres_per_in))
        self._axes.set_ylim(*((south + north) / 2 + np.array([-0.5, 0.5]) * map_in * metres_per_in))
        self._axes.set_axis_off()
        self._thin_pt = float(np.clip(60 / math.sqrt(len(results.blocks)), 0.3, 0.9))
        self._add_city()
        self._add_scale_bar(metres_per_in * WIDTH_IN)
        self._write(self._height_in - 0.36, textwrap.fill(results.credits, 175, max_lines=3), size=7, color="#666666")
        with warnings.catch_warnings(action="ignore"):
            self._canvas.draw()
        self._background = self._canvas.copy_from_bbox(self._figure.bbox)

    def draw(self, plan: dict[str, Any], path: Path) -> None:
        """Write a plan's picture, with its title."""
        words = self._results.words
        budget = words.layer["budget"].format(budget=words.budget(plan))
        artists = [
            *self._lines(plan["folder"]),
            *self._plan_crossings(plan["folder"]),
            self._legend(map_legend(self._results)),
        ]
        self._save(path, budget, headline(plan, words), artists)

    def draw_today(self, path: Path) -> None:
        """Write the picture of the flows with nothing built, and of the counting sites."""
        words = self._results.words
        summary = self._results.summary
        sentences = [today_headline(summary, words), match_with_counts(summary["counts"], words).replace("`", "")]
        artists = [*self._lines(TODAY), *self._sites(), self._legend(today_legend(self._results))]
        self._save(path, words.layer["today"], sentences, artists)

    def _save(self, path: Path, subject: str, sentences: list[str], drawn: list[Artist]) -> None:
        title = f"{self._results.study.name}: {subject[0].lower()}{subject[1:]}"
        artists = [
            *drawn,
            self._write(0.18, title, size=17, weight="bold", color="#1c1c1c"),
            self._write(0.55, _fitted(sentences), size=9, color="#444444", linespacing=1.35),
        ]
        self._canvas.restore_region(self._background)
        # A name in a script that the font lacks is no reason to warn.
        with warnings.catch_warnings(action="ignore"):
            for artist in artists:
                self._figure.draw_artist(artist)
                artist.remove()
        imsave(path, np.asarray(self._canvas.buffer_rgba()), dpi=DPI, pil_kwargs={"compress_level": 2})

    def _write(self, down_in: float, text: str, **style: Any) -> Artist:  # noqa: ANN401
        return self._figure.text(0.025, 1 - down_in / self._height_in, text, va="top", parse_math=False, **style)

    def _add_city(self) -> None:
        zones, blocks = self._results.context["zones"], self._results.blocks
        if zones.geometry_type != "Point" and len(zones.features):
            rings = shapely.get_exterior_ring(shapely.get_parts(zones.features["geom"].to_numpy()))
            self._axes.add_artist(PathPatch(_outline(rings), color="#f5f3ec", linewidth=0.5, zorder=0))
        if blocks["ruled_out"].any():
            band = _outline(blocks["geom"][blocks["ruled_out"]].to_numpy())
            self._axes.add_artist(
                PathPatch(band, fill=False, edgecolor=COLOURS["ruled_out"], linewidth=WIDEST_PT + 2, zorder=0.5)
            )
        streets = _outline(blocks["geom"][blocks["is_street"]].to_numpy())
        self._axes.add_artist(
            PathPatch(streets, fill=False, edgecolor=COLOURS["street"], linewidth=self._thin_pt, zorder=1)
        )

    def _lines(self, folder: str) -> list[Artist]:
        blocks = self._results.blocks.set_index("block_id")
        layers = self._results.views[folder]
        trips = layers["flows"].features.set_index("block_id")["trips"].reindex(blocks.index, fill_value=0).to_numpy()
        existing = blocks["existing"].to_numpy() == 1
        built = (
            layers["cycleways"].features if "cycleways" in layers else pd.DataFrame({"block_id": [], "treatment": []})
        )
        new = blocks.index.isin(built["block_id"])
        doubtful = blocks.index.isin(built["block_id"][built["chosen"] < SURE]) if "chosen" in built else new & False

        strokes = [(COLOURS["no_cycleway"], (trips > 0) & ~new & ~existing, 0.0), (COLOURS["existing"], existing, 0.8)]
        for kind in reversed(self._results.treatments):
            of_kind = blocks.index.isin(built["block_id"][built["treatment"] == kind.name])
            strokes.append((kind.pale, of_kind & doubtful, 1.2))
            strokes.append((kind.colour, of_kind & ~doubtful, 1.2))

        drawn: list[Artist] = []
        for colour, rows, least_pt in strokes:
            widths = least_pt + (WIDEST_PT - least_pt) * (trips[rows] / self._results.most_trips) ** 0.65
            drawn += self._strokes(blocks["geom"][rows].to_numpy(), widths, colour)
        return drawn

    def _strokes(self, lines: Geometries, widths_pt: NDArray[np.float64], colour: str) -> list[Artist]:
        """One path for each width, since one for each block is slow when a whole city is ridden."""
        steps = np.ceil(widths_pt / WIDTH_STEP_PT)
        style: dict[str, Any] = {"fill": False, "edgecolor": colour, "capstyle": "round", "joinstyle": "round"}
        return [
            self._axes.add_artist(PathPatch(_outline(lines[steps == step]), linewidth=step * WIDTH_STEP_PT, **style))
            for step in np.unique(steps)
        ]

    def _plan_crossings(self, folder: str) -> list[Artist]:
        layer = self._results.plans[folder].get("crossings")
        if layer is None:
            return []
        east, north = shapely.get_coordinates(layer.features["geom"]).T
        return list(self._axes.plot(east, north, color=COLOURS["crossing"], scalex=False, scaley=False, **_POINT))

    def _sites(self) -> list[Artist]:
        if "counts" not in self._results.today:
            return []
        sites = self._results.today["counts"].features
        drawn: list[Artist] = []
        for verdict, colour in VERDICT_COLOURS.items():
            east, north = shapely.get_coordinates(sites["geom"][sites["verdict"] == verdict]).T
            drawn += self._axes.plot(east, north, color=colour, scalex=False, scaley=False, **_POINT)
        return drawn

    def _legend(self, entries: list[Entry]) -> Artist:
        marks: dict[str, dict[str, Any]] = {"line": {"linewidth": 3}, "thin": {"linewidth": 1}, "point": _POINT}
        handles = [Line2D([], [], color=entry.colour, label=entry.label, **marks[entry.mark]) for entry in entries]
        handles.append(Line2D([], [], linewidth=0, label=self._results.words.legend["wider"]))

        rows = 1 if len(handles) <= MOST_ENTRIES_IN_A_ROW else 2
        widths = [len(str(handle.get_label())) + LETTERS_A_HANDLE for handle in handles]
        letters = sum(max(widths[first : first + rows]) for first in range(0, len(widths), rows))
        legend = self._figure.legend(
            handles,
            # Given apart, a label that starts with an underscore is shown too.
            [str(handle.get_label()) for handle in handles],
            loc="lower left",
            bbox_to_anchor=(0.015, (0.4 if rows == 1 else 0.35) / self._height_in),
            ncols=math.ceil(len(handles) / rows),
            frameon=False,
            fontsize=8 * min(1, LEGEND_LETTERS / letters),
            columnspacing=1,
            handlelength=1.4,
        )
        for text in legend.get_texts():
            text.set_parse_math(False)
        return legend

    def _add_scale_bar(self, across_m: float) -> None:
        power = 10 ** math.floor(math.log10(across_m / 6))
        bar_m = power * max(step for step in (1, 2, 5) if step * power <= across_m / 6)
        label = f"{self._results.words.number(bar_m / 1000)} km" if bar_m >= 1000 else f"{bar_m} m"  # noqa: PLR2004
        ends, axes = [0.97 - bar_m / across_m, 0.97], self._axes
        axes.plot(ends, [0.02, 0.02], color="#1c1c1c", linewidth=2, marker="|", markersize=8, transform=axes.transAxes)
        axes.text(sum(ends) / 2, 0.03, label, ha="center", va="bottom", size=9, transform=axes.transAxes)


def _outline(lines: Geometries) -> Outline:
    points, line = shapely.get_coordinates(lines, return_index=True)
    return Outline(points, np.where(np.diff(line, prepend=-1) != 0, Outline.MOVETO, Outline.LINETO))


def _fitted(sentences: list[str]) -> str:
    """The sentences that fit under the title. None is cut, since a claim must not lose its conditions."""
    kept = ""
    for sentence in sentences:
        longer = f"{kept} {sentence}".strip()
        if len(textwrap.wrap(longer, HEADLINE_WIDTH)) <= HEADLINE_LINES:
            kept = longer
    return textwrap.fill(kept, HEADLINE_WIDTH)
