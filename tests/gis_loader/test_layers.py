import struct
import zipfile

import numpy as np
import pyogrio
import pytest
from support.layer_files import NAMES, STREETS, lengths
from support.towns import square, write_layer

from gis_loader import layers
from gis_loader.errors import InputError
from gis_loader.geometries import LINES
from gis_loader.layers import LayerSource, read_layer


def zipped(shapefile, folder="inner/"):
    with zipfile.ZipFile(shapefile.with_name("city.zip"), "w", zipfile.ZIP_DEFLATED) as archive:
        for part in shapefile.parent.glob("streets.*"):
            archive.write(part, folder + part.name)
    return shapefile.with_name("city.zip")


@pytest.mark.parametrize("encoding", ["cp1252", "utf-16"])
def test_geojson_saved_by_an_editor(tmp_path, encoding):
    path = write_layer(tmp_path / "s.geojson", STREETS, name=NAMES)
    path.write_text(path.read_text("utf-8"), encoding)
    assert read_layer(LayerSource(path)).columns == {"name": NAMES}


def test_no_prj_asks_for_crs(shapefile):
    shapefile.with_suffix(".prj").unlink()
    with pytest.raises(InputError, match=r"streets\.shp does not say its coordinate system.*`crs`"):
        lengths(shapefile)
    with pytest.raises(InputError, match="claims to be in degrees"):
        lengths(shapefile, crs=4326)
    assert lengths(shapefile, crs="EPSG:32721") == [1000, 1000]


def test_polygons_as_streets(tmp_path):
    with pytest.raises(InputError, match="holds polygons, but streets must be lines"):
        read_layer(LayerSource(write_layer(tmp_path / "s.shp", [square(0, 0)]))).expect("streets", LINES)


def test_curves_and_measures_become_plain_lines(tmp_path):
    arc = struct.pack("<BII6d", 1, 8, 3, 500000, 6e6, 500100, 6e6 + 100, 500200, 6e6)
    measured = struct.pack("<BII6d", 1, 2002, 2, 500000, 6e6, 0, 500050, 6e6, 7)
    pyogrio.raw.write(
        str(tmp_path / "c.gpkg"), np.array([arc, measured], object), [], [], crs="EPSG:32721", geometry_type="Unknown"
    )
    assert lengths(tmp_path / "c.gpkg") == pytest.approx([100 * np.pi, 50], rel=1e-3)


def test_several_layers_need_a_choice(tmp_path):
    for name in ("old", "new"):
        path = write_layer(tmp_path / "city.gpkg", STREETS, options={"layer": name}, name=[name, "x"])
    with pytest.raises(InputError, match=r"set `layer`.*'old', 'new'"):
        lengths(path)
    assert read_layer(LayerSource(path, layer="new", keep={"NAME": ["n*"]})).column("name") == ["new"]


def test_a_zip_is_read_but_cannot_leave_its_folder_or_explode(shapefile, monkeypatch):
    assert read_layer(LayerSource(zipped(shapefile))).column("name") == NAMES
    with pytest.raises(InputError, match="outside its folder"):
        lengths(zipped(shapefile, "a/../../"))
    monkeypatch.setattr(layers, "MAX_UNZIPPED_BYTES", 100)
    with pytest.raises(InputError, match="unzips to"):
        lengths(zipped(shapefile))


def test_what_is_no_layer(tmp_path):
    (tmp_path / "s.gpkg").write_text("hello")
    with pytest.raises(InputError, match=r"s\.gpkg cannot be read as a map layer"):
        lengths(tmp_path / "s.gpkg")
