import numpy as np
import pytest

from gis_loader.tables.money import read_money


@pytest.mark.slow
@pytest.mark.parametrize(
    ("cells", "sums"),
    [
        (["1,200,000", "$3,500.50", ""], [1_200_000, 3500.5, np.nan]),
        (["1.200.000 \u20ac", "12,5", "US$ 1.500"], [1_200_000, 12.5, 1500]),
        (["999999", "10", "-4", "2 M", "n/a"], [999_999, 10, -4, np.nan, np.nan]),
    ],
)
def test_money_as_people_write_it(cells, sums):
    np.testing.assert_array_equal(read_money(cells, typed=False).sums, sums)
