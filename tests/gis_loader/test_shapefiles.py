import struct

import pytest
from support.layer_files import NAMES, STREETS, lengths
from support.towns import write_layer

from gis_loader.errors import InputError
from gis_loader.layers import LayerSource, read_layer


@pytest.mark.parametrize("encoding", ["UTF-8", "CP1252"])
@pytest.mark.parametrize("mark", [None, "UTF-8", "1252", "nonsense"])
def test_names_read_right_with_no_cpg_or_a_wrong_one(tmp_path, encoding, mark):
    path = write_layer(tmp_path / "s.shp", STREETS, options={"encoding": encoding}, año=NAMES)
    path.with_suffix(".cpg").unlink()
    if mark:
        path.with_suffix(".cpg").write_text(mark)
    assert read_layer(LayerSource(path)).columns == {"año": NAMES}


def test_missing_parts_and_upper_case(shapefile):
    for extension in (".dbf", ".shx"):
        shapefile.with_suffix(extension).unlink()
    for part in list(shapefile.parent.iterdir()):
        part.rename(part.with_name(part.name.upper()))
    before = sorted(shapefile.parent.iterdir())
    assert lengths(shapefile) == [1000, 1000]
    assert sorted(shapefile.parent.iterdir()) == before
    with pytest.raises(InputError, match=r"needs its \.dbf"):
        read_layer(LayerSource(shapefile)).column("name")


@pytest.mark.parametrize("extension", [".shp", ".dbf"])
def test_a_cut_off_file(shapefile, extension):
    part = shapefile.with_suffix(extension)
    part.write_bytes(part.read_bytes()[:-20])
    with pytest.raises(InputError, match=f"{part.name} is cut off"):
        lengths(shapefile)


def test_a_header_that_claims_a_billion_features(shapefile):
    with shapefile.with_suffix(".dbf").open("r+b") as table:
        table.seek(4)
        table.write(struct.pack("<I", 10**9))
    with pytest.raises(InputError, match="1,000,000,000 features, past the limit"):
        lengths(shapefile)
