import math

import numpy as np
import pytest

from optimizer import portable


def test_the_last_bit_of_a_power_makes_no_difference():
    base = np.random.default_rng(0).uniform(0.1, 10, 1000)
    next_base = np.nextafter(base, np.inf)

    assert (base**3 != next_base**3).any()
    assert np.array_equal(portable.power(base, 3), portable.power(next_base, 3))
    assert np.array_equal(portable.exp(base), portable.exp(next_base))


def test_seven_digits_are_kept():
    assert portable.power(2.0, 0.5) == pytest.approx(math.sqrt(2), rel=1e-7)
    assert portable.exp(1.0) == pytest.approx(math.e, rel=1e-7)
