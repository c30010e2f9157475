"""A picture of each plan, and of today."""

import math
import warnings
from pathlib import Path
from typing import Any, NamedTuple, cast

import numpy as np
import shapely
from geopandas import GeoSeries
from matplotlib.artist import Artist
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.image import imsave
from matplotlib.patches import PathPatch
from matplotlib.path import Path as Outline
from numpy.typing import NDArray

from gis_loader.geometries import Geometries
from pipeline.city.certainty import SURE
from pipeline.outputs.colours import COLOURS, VERDICT_COLOURS
from pipeline.outputs.legends import map_legend, today_legend
from pipeline.outputs.map_page import DPI, POINT, MapPage
from pipeline.outputs.reliability import match_with_counts
from pipeline.outputs.results import Results
from pipeline.outputs.sentences import headline, today_headline
from pipeline.outputs.today import TODAY

WIDEST_PT = 4.2
WIDTH_STEP_PT = 0.05
# A line's width grows with this power of its trips, so that the quieter streets still differ.
WIDTH_POWER = 0.65
LEAST_EXISTING_PT = 0.8
LEAST_BUILT_PT = 1.2
ZONE_COLOUR = "#f5f3ec"


class Stroke(NamedTuple):
    """The blocks that are drawn in one colour, as a mask over all blocks, and their width with no trips."""

    colour: str
    is_drawn: NDArray[np.bool_]
    least_pt: float


class MapPainter:
    """Draws the city once, and each plan over a copy of it."""

    def __init__(self, results: Results) -> None:
        self._results = results
        self._page = MapPage(results.view_bounds, results.words)
        self._canvas = cast("Any", FigureCanvasAgg(self._page.figure))

        self._add_city()
        self._page.add_scale_bar()
        self._page.add_credits(results.credits)
        with warnings.catch_warnings(action="ignore"):
            self._canvas.draw()
        self._background = self._canvas.copy_from_bbox(self._page.figure.bbox)

    def draw(self, plan: dict[str, Any], path: Path) -> None:
        """Write a plan's picture, with its title."""
        words = self._results.words
        layers = self._results.plans[plan["folder"]]

        artists = self._add_flows(plan["folder"])
        if "crossings" in layers:
            artists += self._add_points(layers["crossings"].features["geom"], COLOURS["crossing"])
        artists.append(self._page.add_legend(map_legend(self._results)))

        self._save(path, words.layer["budget"].format(budget=words.budget(plan)), headline(plan, words), artists)

    def draw_today(self, path: Path) -> None:
        """Write the picture of the flows with nothing built, and of the counting sites."""
        words = self._results.words
        summary = self._results.summary

        artists = self._add_flows(TODAY)
        if "counts" in self._results.today:
            sites = self._results.today["counts"].features
            for verdict, colour in VERDICT_COLOURS.items():
                artists += self._add_points(sites["geom"][sites["verdict"] == verdict], colour)
        artists.append(self._page.add_legend(today_legend(self._results)))

        sentences = [today_headline(summary, words), match_with_counts(summary["counts"], words).replace("`", "")]
        self._save(path, words.layer["today"], sentences, artists)

    def _save(self, path: Path, subject: str, sentences: list[str], artists: list[Artist]) -> None:
        """Draw the artists over the city, write the picture, and take them off the page again."""
        title = f"{self._results.study.name}: {subject[0].lower()}{subject[1:]}"
        heading = self._page.add_heading(title, sentences)

        self._canvas.restore_region(self._background)
        # A name in a script that the font lacks is no reason to warn.
        with warnings.catch_warnings(action="ignore"):
            for artist in artists + heading:
                self._page.figure.draw_artist(artist)
                artist.remove()
        imsave(path, np.asarray(self._canvas.buffer_rgba()), dpi=DPI, pil_kwargs={"compress_level": 2})

    def _add_city(self) -> None:
        zones = self._results.context["zones"]
        if zones.geometry_type != "Point" and len(zones.features):
            rings = shapely.get_exterior_ring(shapely.get_parts(zones.features["geom"].to_numpy()))
            self._add_path(rings, color=ZONE_COLOUR, linewidth=0.5, zorder=0)

        blocks = self._results.blocks
        if blocks["ruled_out"].any():
            excluded = blocks["geom"][blocks["ruled_out"]].to_numpy()
            self._add_path(excluded, fill=False, edgecolor=COLOURS["ruled_out"], linewidth=WIDEST_PT + 2, zorder=0.5)

        # The more streets there are, the thinner each is drawn.
        street_pt = float(np.clip(60 / math.sqrt(len(blocks)), 0.3, 0.9))
        streets = blocks["geom"][blocks["is_street"]].to_numpy()
        self._add_path(streets, fill=False, edgecolor=COLOURS["street"], linewidth=street_pt, zorder=1)

    def _add_flows(self, folder: str) -> list[Artist]:
        """The blocks that are ridden, have a cycleway or are to be built, each as wide as its trips."""
        blocks = self._results.blocks
        flows = self._results.views[folder]["flows"].features
        trips = flows.set_index("block_id")["trips"].reindex(blocks["block_id"], fill_value=0).to_numpy()

        artists: list[Artist] = []
        for stroke in self._strokes(folder, trips):
            share_of_widest = (trips[stroke.is_drawn] / self._results.most_trips) ** WIDTH_POWER
            widths_pt = stroke.least_pt + (WIDEST_PT - stroke.least_pt) * share_of_widest
            artists += self._add_lines(blocks["geom"][stroke.is_drawn].to_numpy(), widths_pt, stroke.colour)
        return artists

    def _strokes(self, folder: str, trips: NDArray[np.float64]) -> list[Stroke]:
        """From the bottom up."""
        built = self._built_strokes(folder) if folder != TODAY else []
        is_existing = self._results.blocks["existing"].to_numpy() == 1

        is_untreated = (trips > 0) & ~is_existing
        for stroke in built:
            is_untreated &= ~stroke.is_drawn

        untreated = Stroke(COLOURS["no_cycleway"], is_untreated, 0.0)
        existing = Stroke(COLOURS["existing"], is_existing, LEAST_EXISTING_PT)
        return [untreated, existing, *built]

    def _built_strokes(self, folder: str) -> list[Stroke]:
        block_ids = self._results.blocks["block_id"].to_numpy()
        built = self._results.plans[folder]["cycleways"].features
        sensitive_ids = built["block_id"][built["chosen"] < SURE] if "chosen" in built else []
        is_sensitive = np.isin(block_ids, sensitive_ids)

        strokes = []
        for treatment in reversed(self._results.treatments):
            has_treatment = np.isin(block_ids, built["block_id"][built["treatment"] == treatment.name])
            strokes.append(Stroke(treatment.pale, has_treatment & is_sensitive, LEAST_BUILT_PT))
            strokes.append(Stroke(treatment.colour, has_treatment & ~is_sensitive, LEAST_BUILT_PT))
        return strokes

    def _add_lines(self, lines: Geometries, widths_pt: NDArray[np.float64], colour: str) -> list[Artist]:
        """One path for each width, since one for each block is slow when a whole city is ridden."""
        steps = np.ceil(widths_pt / WIDTH_STEP_PT)
        style = {"fill": False, "edgecolor": colour, "capstyle": "round", "joinstyle": "round"}
        return [
            self._add_path(lines[steps == step], linewidth=step * WIDTH_STEP_PT, **style) for step in np.unique(steps)
        ]

    def _add_path(self, lines: Geometries, **style: Any) -> Artist:  # noqa: ANN401
        points, line_of_point = shapely.get_coordinates(lines, return_index=True)
        starts_a_line = np.diff(line_of_point, prepend=-1) != 0
        outline = Outline(points, np.where(starts_a_line, Outline.MOVETO, Outline.LINETO))
        return self._page.axes.add_artist(PathPatch(outline, **style))

    def _add_points(self, points: GeoSeries, colour: str) -> list[Artist]:
        east, north = shapely.get_coordinates(points).T
        return list(self._page.axes.plot(east, north, color=colour, scalex=False, scaley=False, **POINT))
