import pytest
from support.trip_files import COLUMNS, EXPECTED, read

from gis_loader.errors import InputError


@pytest.mark.parametrize("text", ["o d n\n7 31 10.5\n4 7 4\n", "  o   d     n\n  7  31  10,5 \n  4   7     4\n"])
def test_spaces(tmp_path, text):
    assert read(tmp_path, text, **COLUMNS) == EXPECTED


def test_stray_quotes_and_true_notes(tmp_path):
    with pytest.raises(InputError, match="row 2: a quote"):
        read(tmp_path, 'o,d,n,note\n7,31,10.5,"\n4,7,4,"\n', **COLUMNS)
    assert read(tmp_path, 'o,d,n,note\n7,31,10.5,"wet,\nwindy"\n4,7,4,5" tyres\n', **COLUMNS) == EXPECTED
