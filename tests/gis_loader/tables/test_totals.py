import pytest

from gis_loader.layers import LayerSource, read_layer


@pytest.mark.parametrize(
    ("row", "kept"),
    [
        ("Total,,45.3,156.3,60", False),
        (",Summe,45.3,156.3,60", False),
        (",,45.3,156.3,60", False),
        ("Total,,15.1,52.1,60", False),
        ("Total,,,,60", False),
        ("d,Total petrol station,15.15,52.05,60", True),
    ],
)
@pytest.mark.parametrize("position", [0, 3])
def test_a_total_is_no_place(tmp_path, row, kept, position):
    rows = ["a,A,15.0,52.0,10", "b,B,15.1,52.1,20", "c,C,15.2,52.2,30"]
    rows.insert(position, row)
    (tmp_path / "z.csv").write_text("\n".join(["id,name,lon,lat,people", *rows]))
    assert sorted(read_layer(LayerSource(tmp_path / "z.csv")).column("id")) == ["a", "b", "c"] + ["d"] * kept
