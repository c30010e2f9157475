import numpy as np
import pytest

from gis_loader.tables.people import read_people


@pytest.mark.parametrize(
    ("cells", "typed", "counts", "unknown"),
    [
        (["1,200", "800", "15,400"], False, [1200, 800, 15400], 0),
        (["1.200", "800", "1 500"], False, [1200, 800, 1500], 0),
        (["1.200", "800"], True, [1200, 800], 0),
        (["1.234", "800"], True, [1.234, 800], 0),
        (["1.234", "0.5"], False, [1.234, 0.5], 0),
        (["1.234", "2,5"], False, [1234, 2.5], 0),
        (["7", "n/a", "\u2013", "-1", "-9999", "", "..", "x", "<5", "k.A.", "s/d", "#N/A"], False, [7] + [0] * 11, 11),
        (["1.200", "-9999", "999999"], False, [1200, 0, 0], 2),
        (["9999", "8000"], False, [9999, 8000], 0),
        (["12O0", "5"], False, [np.nan, 5], 0),
    ],
)
def test_residents(cells, typed, counts, unknown):
    people = read_people(cells, typed=typed)
    np.testing.assert_array_equal(people.counts, counts)
    assert people.unknown.sum() == unknown
