import zipfile

import pytest
from support.trip_files import LIST_COLUMNS, trips_in

from gis_loader.errors import InputError


def archive_of(folder, **files):
    with zipfile.ZipFile(folder / "month.zip", "w") as archive:
        for name, text in files.items():
            archive.writestr(f"{name}.csv", text)
    return folder / "month.zip"


def test_the_parts_of_a_list_are_all_read_and_a_copy_is_not(tmp_path):
    first = "o,d,n\n1,2,3\n"
    path = archive_of(tmp_path, a=first, b="N;O;D\n5;2;1", copy=first, stations="id,name\n1,Mill\n")
    assert trips_in(path, **LIST_COLUMNS) == [("1", "2", 3), ("2", "1", 5)]


def test_a_fault_names_its_part_and_matrices_are_not_joined(tmp_path):
    with pytest.raises(InputError, match=r"b\.csv, row 3, n: 'many'"):
        trips_in(archive_of(tmp_path, a="o,d,n\n1,2,3\n", b="o,d,n\n1,2,4\n2,1,many\n"), **LIST_COLUMNS)
    with pytest.raises(InputError, match="`sheet` must name one"):
        trips_in(archive_of(tmp_path, bike=",A,B\nA,0,1\nB,2,0\n", car=",A,B\nA,0,5\nB,6,0\n"))
