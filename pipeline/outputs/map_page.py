"""The page that a picture of the city is drawn on: its frame, its texts, its legend and its scale bar."""

import math
import textwrap
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from numpy.typing import NDArray

from pipeline.outputs.legends import Entry
from pipeline.words import Words

DPI = 160
WIDTH_IN = 10.0
HEADER_IN = 1.3
FOOTER_IN = 0.8
# The map's height over its width stays between these.
FLATTEST = 0.45
TALLEST = 1.05

HEADLINE_LETTERS = 150
HEADLINE_LINES = 4
CREDITS_LETTERS = 175
CREDITS_LINES = 3
# A longer legend gets smaller type, so that it fits the page.
LEGEND_LETTERS = 155
LETTERS_A_HANDLE = 5
MOST_ENTRIES_IN_A_ROW = 7
# A share of the map's width.
LONGEST_SCALE_BAR = 1 / 6
METRES_A_KM = 1000

INK = "#1c1c1c"
POINT: dict[str, Any] = {"linewidth": 0, "marker": "o", "markersize": 5.5, "markeredgecolor": INK}
_MARKS: dict[str, dict[str, Any]] = {"line": {"linewidth": 3}, "thin": {"linewidth": 1}, "point": POINT}


class MapPage:
    """A figure whose `axes` show the bounds (west, south, east and north, in metres) at one scale both ways."""

    def __init__(self, bounds: NDArray[np.float64], words: Words) -> None:
        west, south, east, north = bounds
        map_height_in = WIDTH_IN * float(np.clip((north - south) / (east - west), FLATTEST, TALLEST))
        metres_per_in = max((east - west) / WIDTH_IN, (north - south) / map_height_in)

        self._words = words
        self._height_in = HEADER_IN + map_height_in + FOOTER_IN
        self._width_m = WIDTH_IN * metres_per_in
        height_m = map_height_in * metres_per_in

        self.figure = Figure((WIDTH_IN, self._height_in), DPI)
        self.axes = self.figure.add_axes((0, FOOTER_IN / self._height_in, 1, map_height_in / self._height_in))
        self.axes.set_xlim((west + east - self._width_m) / 2, (west + east + self._width_m) / 2)
        self.axes.set_ylim((south + north - height_m) / 2, (south + north + height_m) / 2)
        self.axes.set_axis_off()

    def add_heading(self, title: str, sentences: list[str]) -> list[Artist]:
        """Add a title, with those of the sentences that fit under it."""
        return [
            self._write(0.18, title, size=17, weight="bold", color=INK),
            self._write(0.55, _fitted(sentences), size=9, color="#444444", linespacing=1.35),
        ]

    def add_credits(self, text: str) -> None:
        """Add the small print."""
        wrapped = textwrap.fill(text, CREDITS_LETTERS, max_lines=CREDITS_LINES)
        self._write(self._height_in - 0.36, wrapped, size=7, color="#666666")

    def add_legend(self, entries: list[Entry]) -> Artist:
        """Add a legend of one or two rows under the map."""
        handles = [Line2D([], [], color=entry.colour, **_MARKS[entry.mark]) for entry in entries]
        labels = [entry.label for entry in entries]
        handles.append(Line2D([], [], linewidth=0))
        labels.append(self._words.legend["wider"])

        rows = 1 if len(labels) <= MOST_ENTRIES_IN_A_ROW else 2
        columns = [labels[first : first + rows] for first in range(0, len(labels), rows)]
        letters = sum(max(map(len, column)) + LETTERS_A_HANDLE for column in columns)
        bottom_in = 0.4 if rows == 1 else 0.35

        legend = self.figure.legend(
            handles,
            labels,
            loc="lower left",
            bbox_to_anchor=(0.015, bottom_in / self._height_in),
            ncols=len(columns),
            frameon=False,
            fontsize=8 * min(1, LEGEND_LETTERS / letters),
            columnspacing=1,
            handlelength=1.4,
        )
        for text in legend.get_texts():
            text.set_parse_math(False)
        return legend

    def add_scale_bar(self) -> None:
        """Add a bar of a round length in the map's lower right corner."""
        longest_m = LONGEST_SCALE_BAR * self._width_m
        power = 10 ** math.floor(math.log10(longest_m))
        bar_m = power * max(step for step in (1, 2, 5) if step * power <= longest_m)
        label = f"{self._words.number(bar_m / METRES_A_KM)} km" if bar_m >= METRES_A_KM else f"{bar_m} m"

        right = 0.97
        left = right - bar_m / self._width_m
        in_shares = self.axes.transAxes
        self.axes.plot([left, right], [0.02, 0.02], "|-", color=INK, linewidth=2, markersize=8, transform=in_shares)
        self.axes.text((left + right) / 2, 0.03, label, ha="center", va="bottom", size=9, transform=in_shares)

    def _write(self, down_in: float, text: str, **style: Any) -> Artist:  # noqa: ANN401
        return self.figure.text(0.025, 1 - down_in / self._height_in, text, va="top", parse_math=False, **style)


def _fitted(sentences: list[str]) -> str:
    """The sentences that fit under the title. None is cut, since a claim must not lose its conditions."""
    kept = ""
    for sentence in sentences:
        longer = f"{kept} {sentence}".strip()
        if len(textwrap.wrap(longer, HEADLINE_LETTERS)) <= HEADLINE_LINES:
            kept = longer
    return textwrap.fill(kept, HEADLINE_LETTERS)
