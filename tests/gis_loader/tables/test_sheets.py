import gzip
import zipfile

import pytest
from support.trip_files import COLUMNS, EXPECTED, LIST, read

from gis_loader.errors import InputError
from gis_loader.trips import TripSource, read_trips


def test_packed(tmp_path):
    assert read(tmp_path, gzip.compress(LIST.encode()), **COLUMNS) == EXPECTED
    with zipfile.ZipFile(tmp_path / "t.zip", "w") as archive:
        for name in ("od/2016.csv", "__MACOSX/._2016.csv", "README.txt"):
            archive.writestr(name, LIST)
    assert read(tmp_path / "t.zip", **COLUMNS) == EXPECTED
    with zipfile.ZipFile(tmp_path / "t.zip", "a") as archive:
        archive.writestr("2017.csv", "o,d,n\n4,7,1\n")
    assert read_trips(TripSource(tmp_path / "t.zip", **COLUMNS))["trips"].tolist() == [10.5, 4, 1]
    assert read(tmp_path / "t.zip", sheet="2017", **COLUMNS) == {("4", "7"): 1}


def test_too_many_rows_are_refused_before_any_is_read(tmp_path):
    with pytest.raises(InputError, match="past 5,000,000"):
        read(tmp_path, "o,d,n\n" + "1,2,x\n" * 5_001_000, **COLUMNS)
