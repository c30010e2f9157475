"""Seeded draws that keep the total of trips."""

import numpy as np

from pipeline.city.arrays import Floats, Ints


def draw_rows(trips: Floats, most: int, random: np.random.Generator) -> tuple[Ints, Floats]:
    """Draw rows by their trips, and give the rows drawn and the trips that each draw stands for.

    Every row keeps its own trips if there is room. If not, the light ones are drawn at even steps along their order.

    Args:
        trips: Each row's trips.
        most: The greatest number of draws. A heavy row is drawn several times.
        random: The source of chance.
    """
    expected_draws = trips * (most / trips.sum())
    rows_with_trips = np.count_nonzero(trips)
    if rows_with_trips <= most:
        spare_share = 1 - rows_with_trips / most
        draws = np.where(trips > 0, 1, 0) + (expected_draws * spare_share).astype(np.int64)
        rows = np.repeat(np.arange(len(trips)), draws)
        return rows, trips[rows] / draws[rows]

    heavy = np.repeat(np.arange(len(trips)), expected_draws.astype(np.int64))
    heavy_trips = trips[heavy] / np.floor(expected_draws[heavy])

    is_light = expected_draws < 1
    light_draws = max(1, int(expected_draws[is_light].sum()))
    running_trips = np.cumsum(np.where(is_light, trips, 0))
    light_total = running_trips[-1]
    steps = (random.random() + np.arange(light_draws)) * light_total / light_draws
    light = np.searchsorted(running_trips, steps, side="right")
    light_trips = np.full(light_draws, light_total / light_draws)

    return np.r_[heavy, light], np.r_[heavy_trips, light_trips]


class Members:
    """Draws a member of a group, such as a vertex of a zone, by its weight. The arrays have a row for each member."""

    def __init__(self, group: Ints, member: Ints, weight: Floats) -> None:
        order = np.argsort(group, kind="stable")
        self._group = group[order]
        self._member = member[order]
        self._weight_before = np.r_[0, np.cumsum(weight[order])]

    def draw(self, groups: Ints, random: np.random.Generator) -> Ints:
        """One member for each of `groups`, all of which must have some."""
        first = np.searchsorted(self._group, groups, "left")
        end = np.searchsorted(self._group, groups, "right")

        group_weight = self._weight_before[end] - self._weight_before[first]
        place = self._weight_before[first] + random.random(len(groups)) * group_weight
        row = np.searchsorted(self._weight_before, place, "right") - 1

        chosen: Ints = self._member[np.clip(row, first, end - 1)]
        return chosen
