"""The rows of a table of places that only add up other rows."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gis_loader.tables.counts import Numbers, larger_readings
from gis_loader.values import is_total

LEAST_SUMMED = 2
# A spreadsheet shows a total rounded.
ROUNDING_SHARE = 1e-3
ROUNDING_UNITS = 0.5
# A total with no label lies this many times the places' own width away from them.
_FAR_IN_WIDTHS = 10
# A mean of coordinates is shown to within this share.
_MEAN_ROUNDING_SHARE = 1e-5


def total_rows(columns: dict[str, list[str]], points: Numbers) -> set[int]:
    """The indexes of the totals and subtotals. `points` has each row's x and y."""
    labelled = sorted({row for cells in columns.values() for row in _labelled(cells)})
    plain = np.setdiff1d(np.arange(len(points)), labelled)

    totals = set()
    for previous, row in zip([-1, *labelled], labelled, strict=False):
        since_previous = plain[(plain > previous) & (plain < row)]
        if any(_sums_up(columns, points, row, summed.tolist()) for summed in (plain, since_previous)):
            totals.add(row)

    if len(plain) > LEAST_SUMMED:
        for row in (plain[0], plain[-1]):
            if is_sum_of_places(points[row], points[plain[plain != row]]):
                totals.add(int(row))
    return totals


def equal_but_for_rounding(totals: ArrayLike, sums: ArrayLike) -> NDArray[np.bool_]:
    """Whether each total that a table shows is the sum that was worked out for it."""
    return np.asarray(np.isclose(totals, sums, rtol=ROUNDING_SHARE, atol=ROUNDING_UNITS))


def _labelled(cells: Sequence[str]) -> list[int]:
    """The rows in which a column has a word for a total."""
    labels = {cell for cell in set(cells) if cell and not cell[-1].isdigit() and is_total(cell)}
    return [row for row, cell in enumerate(cells) if cell in labels] if labels else []


def _sums_up(columns: dict[str, list[str]], points: Numbers, row: int, summed: list[int]) -> bool:
    """Whether a row's coordinates are the sum of some others'; or are blank or their mean, beside a column's sum."""
    if len(summed) < LEAST_SUMMED:
        return False
    if equal_but_for_rounding(points[row], np.nansum(points[summed], axis=0)).all():
        return True

    placed = _placed(points[summed])
    is_at_mean = len(placed) > 0 and np.allclose(points[row], placed.mean(axis=0), rtol=_MEAN_ROUNDING_SHARE)
    if np.isfinite(points[row]).all() and not is_at_mean:
        return False

    for cells in columns.values():
        values = larger_readings(cells)
        if values[row] > 0 and equal_but_for_rounding(values[row], np.nansum(values[summed])):
            return True
    return False


def is_sum_of_places(point: Numbers, other_points: Numbers) -> bool:
    """Whether a point is the sum of the others, and lies far from them while they are close together."""
    others = _placed(other_points)
    if not len(others) or not equal_but_for_rounding(point, others.sum(axis=0)).all():
        return False

    distance = np.abs(point - others.mean(axis=0)).max()
    width = np.ptp(others, axis=0).max()
    return bool(distance > _FAR_IN_WIDTHS * width)


def _placed(points: Numbers) -> Numbers:
    return np.asarray(points[np.isfinite(points).all(axis=1)])
