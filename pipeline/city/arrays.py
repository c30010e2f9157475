"""The kinds of array that this package passes around, and the conventions that they share."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]
Complexes = NDArray[np.complex128]

# A length is raised to this before anything is divided by it.
TINY_M = 1e-9
# Any other divisor is raised to this, which changes none but zero.
ALMOST_ZERO = 1e-100
# The street id of a block that follows no street: a connector, a new link or a cycleway through a park.
NO_STREET = -1


def as_complex(points: Floats) -> Complexes:
    """Rows of x and y as x + iy. A point is then a single value, which can be compared, sorted and turned."""
    return np.asarray(points @ [1, 1j])
