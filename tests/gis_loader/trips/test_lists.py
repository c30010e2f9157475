from support.trip_files import EXPECTED, LIST, read


def test_no_header(tmp_path):
    assert read(tmp_path, LIST[6:], origin="1", destination="2", count="3", header=False) == EXPECTED
