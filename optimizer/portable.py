"""Powers that are the same on every system.

Each system's library rounds the last bit of a power in its own way, and a search turns one bit into another plan. So
these work in double precision, and keep only the digits of single precision.
"""

import numpy as np

from optimizer.compiled import Floats


def power(base: Floats | float, exponent: Floats | float) -> Floats:
    """`base ** exponent`."""
    return _without_last_digits(np.power(base, exponent, dtype=np.float64))


def exp(exponent: Floats | float) -> Floats:
    """The number e to this power."""
    return _without_last_digits(np.exp(exponent, dtype=np.float64))


def _without_last_digits(values: Floats) -> Floats:
    return values.astype(np.float32).astype(np.float64)
