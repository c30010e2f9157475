"""The rows of a table of places that only add up other rows."""

from collections.abc import Sequence

import numpy as np

from gis_loader.tables.counts import Numbers, both_readings
from gis_loader.values import is_total

_LEAST_SUMMED = 2
# A spreadsheet shows a total rounded.
_ROUNDING = 1e-3


def total_rows(columns: dict[str, list[str]], points: Numbers) -> set[int]:
    """The totals and subtotals. Their coordinates are the sum of the others; or blank or the mean, beside a sum."""
    labelled = sorted({row for cells in columns.values() for row in _labelled(cells)})
    plain = np.setdiff1d(np.arange(len(points)), labelled)
    totals = set()
    for previous, row in zip([-1, *labelled], labelled, strict=False):
        since_previous = plain[(plain > previous) & (plain < row)]
        if any(_sums_up(columns, points, row, summed.tolist()) for summed in (plain, since_previous) if len(summed)):
            totals.add(row)

    # With no label, a total shows by lying far from places that are close together.
    for row in plain[[0, -1]] if len(plain) > _LEAST_SUMMED else ():
        others = points[plain[plain != row]]
        others = others[np.isfinite(others).all(axis=1)]
        if len(others) and _close(points[row], others.sum(axis=0)):
            far = np.abs(points[row] - others.mean(axis=0)).max() > 10 * np.ptp(others, axis=0).max()
            totals |= {int(row)} if far else set()
    return totals


def _labelled(cells: Sequence[str]) -> list[int]:
    labels = {cell for cell in set(cells) if cell and not cell[-1].isdigit() and is_total(cell)}
    return [row for row, cell in enumerate(cells) if cell in labels] if labels else []


def _sums_up(columns: dict[str, list[str]], points: Numbers, row: int, summed: list[int]) -> bool:
    if len(summed) < _LEAST_SUMMED:
        return False
    if _close(points[row], np.nansum(points[summed], axis=0)):
        return True
    placed = points[summed][np.isfinite(points[summed]).all(axis=1)]
    at_mean = len(placed) and np.allclose(points[row], placed.mean(axis=0), rtol=1e-5)
    if np.isfinite(points[row]).all() and not at_mean:
        return False
    numbers = (np.fmax(*both_readings(cells).T) for cells in columns.values())
    return any(values[row] > 0 and _close(values[row], np.nansum(values[summed])) for values in numbers)


def _close(total: Numbers, sums: Numbers) -> bool:
    return bool(np.allclose(total, sums, rtol=_ROUNDING, atol=0.5))
