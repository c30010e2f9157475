"""How a study's blocks lie among an instance's arcs. Nothing else in the pipeline knows."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pipeline.city.arrays import Floats, Ints

_DIRECTIONS = 2


class Layout:
    """Block `i` is arc `2i` along its line and arc `2i + 1` against it. An instance's budget counts both."""

    @staticmethod
    def on_arcs(forth: ArrayLike, back: ArrayLike | None = None) -> NDArray[Any]:
        """The blocks' values, or rows of values, for the arcs. Without `back` both directions get the same."""
        both = np.stack((forth, forth if back is None else back), axis=1)
        return both.reshape(-1, *both.shape[2:])

    @staticmethod
    def arcs_of(blocks: Ints) -> Ints:
        """Both arcs of the blocks at these positions."""
        return Layout.on_arcs(_DIRECTIONS * blocks, _DIRECTIONS * blocks + 1)

    @staticmethod
    def forth(of_arcs: NDArray[Any]) -> NDArray[Any]:
        """Each block's value along its line."""
        return of_arcs.reshape(-1, _DIRECTIONS)[:, 0]

    @staticmethod
    def back(of_arcs: NDArray[Any]) -> NDArray[Any]:
        """Each block's value against its line."""
        return of_arcs.reshape(-1, _DIRECTIONS)[:, 1]

    @staticmethod
    def both_ways(of_arcs: Floats) -> Floats:
        """Each block's sum of the two."""
        values: Floats = Layout.forth(of_arcs) + Layout.back(of_arcs)
        return values

    @staticmethod
    def budget(budget_km: float) -> float:
        """Kilometres of street in an instance's unit."""
        return _DIRECTIONS * 1000 * budget_km
