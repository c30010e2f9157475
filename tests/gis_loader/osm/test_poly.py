import pytest

from gis_loader.errors import InputError
from gis_loader.layers import LayerSource, read_layer


def test_a_poly_file_with_a_hole_and_an_island_in_it(tmp_path):
    def ring(name, low, high):
        return f"{name}\n  {low}E+00\t{low}\n {high} {low}\n {high} {high}\n {low} {high}\nEND\n"

    path = tmp_path / "city.poly"
    text = "city\n" + ring("1", 0, 10) + ring("2", 4, 5) + ring("!3", 2, 8) + "END\n"
    path.write_text(text, "utf-8-sig", newline="\r\n")
    assert read_layer(LayerSource(path)).geometries[0].area == 100 - 36 + 1

    for broken, message in ((text[:-4], "cut off"), (text.replace("10 10", "10,10"), "line 5")):
        path.write_text(broken)
        with pytest.raises(InputError, match=message):
            read_layer(LayerSource(path))
