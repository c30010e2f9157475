"""Reads a layer through GDAL, and makes up for what GDAL loses: keys, long numbers, lists and encodings."""

import json
import re
import shutil
from pathlib import Path
from typing import Any

import numpy as np
import pyogrio
import shapely
from numpy.typing import NDArray

from gis_loader import shapefiles
from gis_loader.encodings import decode
from gis_loader.errors import ChoiceError, wrong_layer_error
from gis_loader.files import (
    MAX_FILE_BYTES,
    SHAPEFILE_PARTS,
    check_feature_count,
    data_files,
    plainly_named,
    read_bytes,
    shapefile_parts,
)
from gis_loader.geometries import Geometries
from gis_loader.values import SHOWN_CHOICES, as_text, sample
from translation import _

# A layer's coordinate system if it has one, its geometries, and its columns as text.
Features = tuple[Any, Geometries, dict[str, list[str]]]
Fields = dict[str, list[Any]]

# From here on, a float cannot hold every whole number.
_EXACT_FLOATS = 2**53
_MAPINFO_CHARSET = re.compile(rb'(charset\s+"?)(\w+)', re.IGNORECASE)


def layer_kinds(path: Path) -> dict[str, str]:
    """The kind of geometry of each layer that has any."""
    with plainly_named(path) as plain:
        return {name: kind for name, kind in pyogrio.list_layers(plain) if kind is not None and name != "layer_styles"}


def read_with_gdal(file: Path, shown: Path, layer: str | None, encoding: str | None, scratch: Path) -> Features:
    """A layer's coordinate system, geometries and columns.

    Args:
        file: The file to read.
        shown: The file that messages name, which is the archive if `file` came out of one.
        layer: The layer's name, or None for the only one.
        encoding: The encoding that the user set, or None to find it.
        scratch: A folder for corrected copies.
    """
    suffix = file.suffix.lower()
    own_ids: list[object] = []
    is_undecoded = False
    if suffix in SHAPEFILE_PARTS and ".shp" in shapefile_parts(file):
        file = shapefiles.checked_copy(file, shown, scratch)
        is_undecoded = True
    elif suffix in {".tab", ".mif"}:
        file, is_undecoded = _mapinfo_copy(file, scratch, overruled=bool(encoding))
    elif suffix in {".geojson", ".json"}:
        # GDAL takes GeoJSON for UTF-8, whatever an editor has saved it as.
        text = decode(read_bytes(file, MAX_FILE_BYTES), shown, encoding)
        own_ids = _feature_ids(text)
        file = scratch / file.name
        file.write_text(text, encoding="utf-8")

    with plainly_named(file) as plain:
        crs, shapes, fields = _read(plain, shown, layer, shapefiles.RAW_ENCODING if is_undecoded else None)

    if any(own is not None for own in own_ids) and len(own_ids) == len(shapes):
        fields.setdefault("id", own_ids)
    if is_undecoded:
        fields = _decoded(fields, file, shown, encoding)

    columns = {name: list(map(field_text, values)) for name, values in fields.items()}
    return crs, shapely.from_wkb(shapes, on_invalid="fix"), columns


def field_text(value: object) -> str:
    """A field as text. A list stays one, in JSON."""
    if isinstance(value, np.ndarray | list):
        listed = list(map(as_text, value))
        return json.dumps(listed, ensure_ascii=False) if len(listed) > 1 else "".join(listed)
    return as_text(value)


def _decoded(fields: Fields, file: Path, shown: Path, encoding: str | None) -> Fields:
    """The fields with their names and texts in their true encoding. Each distinct text is decoded once."""
    texts = {*fields, *(value for values in fields.values() for value in values if isinstance(value, str))}
    decode_text = shapefiles.text_decoder(file, shown, texts, encoding)
    decoded = {text: decode_text(text) for text in texts if not text.isascii()}
    return {decoded.get(name, name): [decoded.get(value, value) for value in values] for name, values in fields.items()}


def _read(file: Path, shown: Path, layer: str | None, encoding: str | None) -> tuple[Any, Geometries, Fields]:
    is_shapefile = file.suffix == ".shp"
    pyogrio.set_gdal_config_options({"SHAPE_RESTORE_SHX": is_shapefile and not file.with_suffix(".shx").exists()})
    options = {"layer": _chosen_layer(file, shown, layer), "encoding": encoding}
    if is_shapefile:
        options["ADJUST_TYPE"] = "YES"

    info = pyogrio.read_info(file, force_feature_count=True, **options)
    check_feature_count(shown, info["features"])

    about, keys, shapes, arrays = pyogrio.raw.read(file, datetime_as_string=True, return_fids=True, **options)
    fields = {}
    for name, kind, values in zip(about["fields"], about["dtypes"], arrays, strict=True):
        # One null turns a column of whole numbers into floats, which lose the last digits of a long id.
        if kind == "int64" and values.dtype.kind == "f" and (np.abs(values) >= _EXACT_FLOATS).any():
            exact = _whole_numbers(file, name, keys[~np.isnan(values)], options)
            fields[str(name)] = [exact.get(key) for key in keys.tolist()]
        else:
            fields[str(name)] = values.tolist()

    if info["fid_column"]:
        fields.setdefault(info["fid_column"], keys.tolist())
    return about["crs"], shapes, fields


def _chosen_layer(file: Path, shown: Path, layer: str | None) -> str:
    names = list(layer_kinds(file))
    if not names:
        raise wrong_layer_error(_("{path} holds no geometries.").format(path=shown), _("Check `path`."))
    if layer in names or (layer is None and len(names) == 1):
        return layer or names[0]

    message = _("{path}: set `layer` to one of its layers with geometries: {layers}.")
    raise ChoiceError(message.format(path=shown, layers=sample(names, SHOWN_CHOICES)), names)


def _whole_numbers(file: Path, name: str, keys: NDArray[np.int64], options: dict[str, Any]) -> dict[int, int]:
    """One field of the features with these keys, read again without the nulls, by key."""
    _about, _keys, _shapes, (values,) = pyogrio.raw.read(
        file, columns=[name], fids=keys, read_geometry=False, **options
    )
    return dict(zip(keys.tolist(), values.tolist(), strict=True))


def _feature_ids(geojson: str) -> list[object]:
    """Each feature's own `id`, which GDAL keeps to itself if it is a number."""
    if not re.search(r'"id"\s*:\s*-?\d', geojson):
        return []
    try:
        return [feature.get("id") for feature in json.loads(geojson)["features"]]
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        return []


def _mapinfo_copy(file: Path, scratch: Path, *, overruled: bool) -> tuple[Path, bool]:
    """The MapInfo table to read, and whether its text is left for us to decode.

    GDAL decodes a table that declares its encoding. One that declares none, or that the user has `overruled`, is
    copied with the encoding "Neutral", which GDAL leaves as it is.
    """
    definition = read_bytes(file, MAX_FILE_BYTES)
    declared = _MAPINFO_CHARSET.search(definition)
    if declared and declared[2].lower() != b"neutral" and not overruled:
        return file, False

    indexes = [index for index in (file.with_suffix(".id"), file.with_suffix(".ID")) if index.exists()]
    for part in [*data_files(file), *indexes]:
        shutil.copyfile(part, scratch / part.name)

    copy = scratch / file.name
    copy.write_bytes(_MAPINFO_CHARSET.sub(rb"\1Neutral", definition, count=2))
    return copy, True
