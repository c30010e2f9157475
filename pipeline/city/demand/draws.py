"""Seeded draws that keep the total of trips."""

import numpy as np

from pipeline.city.arrays import Floats, Ints


def draw_rows(trips: Floats, most: int, random: np.random.Generator) -> tuple[Ints, Floats]:
    """At most so many draws of rows, by their trips, and the trips that each draw stands for.

    Every row keeps its own trips if there is room. If not, the light ones are drawn at even steps along their order.
    """
    expected = trips * (most / trips.sum())
    if np.count_nonzero(trips) <= most:
        counts = (trips > 0) + (expected * (1 - np.count_nonzero(trips) / most)).astype(np.int64)
        rows = np.repeat(np.arange(len(trips)), counts)
        return rows, trips[rows] / counts[rows]
    heavy = np.repeat(np.arange(len(trips)), expected.astype(np.int64))
    running, count = np.cumsum(np.where(expected < 1, trips, 0)), max(1, int(expected[expected < 1].sum()))
    light = np.searchsorted(running, (random.random() + np.arange(count)) * running[-1] / count, side="right")
    return np.r_[heavy, light], np.r_[trips[heavy] / np.floor(expected[heavy]), np.full(count, running[-1] / count)]


class Members:
    """Draws a member of a group, such as a vertex of a zone, by its weight."""

    def __init__(self, group: Ints, member: Ints, weight: Floats) -> None:
        order = np.argsort(group, kind="stable")
        self._group, self._member, self._running = group[order], member[order], np.r_[0, np.cumsum(weight[order])]

    def draw(self, groups: Ints, random: np.random.Generator) -> Ints:
        """One member for each of `groups`, all of which must have some."""
        first, end = (np.searchsorted(self._group, groups, side) for side in ("left", "right"))
        place = self._running[first] + random.random(len(groups)) * (self._running[end] - self._running[first])
        chosen: Ints = self._member[np.clip(np.searchsorted(self._running, place, "right") - 1, first, end - 1)]
        return chosen
