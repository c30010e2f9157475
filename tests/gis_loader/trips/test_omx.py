import h5py
import numpy as np
import pytest
from support.trip_files import EXPECTED, read, trips_in

from gis_loader.errors import InputError

GRID = [[0, 4, 0], [0, 0, 10.5], [0, 0, 0]]


@pytest.mark.parametrize(("code", "kind"), [(99999, "i4"), (-1, "f8"), (1e20, "f4")])
def test_an_omx_file_declares_its_no_data(tmp_path, code, kind):
    with h5py.File(tmp_path / "t.omx", "w") as file:
        file["data/trips"] = np.array([[0, 10], [code, 0]], kind)
        file["data/trips"].attrs["NA"] = code
    assert trips_in(tmp_path / "t.omx") == [("1", "2", 10)]


def test_omx(tmp_path):
    with h5py.File(path := tmp_path / "m.omx", "w") as file:
        file["data/bike"] = GRID
    with pytest.raises(InputError, match="no zone index"):
        read(path)
    assert read(path, zones=["1", "2", "3"]) == {("1", "2"): 4, ("2", "3"): 10.5}
    with h5py.File(path, "a") as file:
        file["data/car"], file["lookup/district"], file["lookup/taz"] = np.ones((3, 3)), [1, 1, 2], [4, 7, 31]
    with pytest.raises(InputError, match=r"set `sheet`.*'bike', 'car'"):
        read(path)
    assert read(path, sheet="bike") == EXPECTED
