"""Reads a layer through GDAL, and makes up for what GDAL loses: keys, long numbers, lists and encodings."""

import json
import re
import shutil
from pathlib import Path
from typing import Any

import numpy as np
import pyogrio
import shapely

from gis_loader import shapefiles
from gis_loader.encodings import decode
from gis_loader.errors import ChoiceError, InputError
from gis_loader.files import (
    MAX_FEATURES,
    MAX_FILE_BYTES,
    SHAPEFILE_PARTS,
    data_files,
    plainly_named,
    read_bytes,
    shapefile_parts,
)
from gis_loader.geometries import Geometries
from gis_loader.values import as_text, sample

Features = tuple[Any, Geometries, dict[str, list[str]]]
_EXACT_FLOATS = 2**53
_MAPINFO_CHARSET = re.compile(rb'(charset\s+"?)(\w+)', re.IGNORECASE)


def layer_kinds(path: Path) -> dict[str, str]:
    """The kind of geometry of each layer that has any."""
    with plainly_named(path) as plain:
        return {name: kind for name, kind in pyogrio.list_layers(plain) if kind is not None and name != "layer_styles"}


def read_with_gdal(file: Path, shown: Path, layer: str | None, encoding: str | None, scratch: Path) -> Features:
    """A layer's coordinate system, geometries and columns. Messages name the file `shown`."""
    suffix, own_ids, raw_text = file.suffix.lower(), [], False
    if suffix in SHAPEFILE_PARTS and ".shp" in shapefile_parts(file):
        file, raw_text = shapefiles.checked_copy(file, shown, scratch), True
    elif suffix in {".tab", ".mif"}:
        file, raw_text = _mapinfo_copy(file, scratch, overruled=bool(encoding))
    elif suffix in {".geojson", ".json"}:
        # GDAL takes GeoJSON for UTF-8, whatever an editor has saved it as.
        text = decode(read_bytes(file, MAX_FILE_BYTES), shown, encoding)
        file, own_ids = scratch / file.name, _feature_ids(text)
        file.write_text(text, encoding="utf-8")
    with plainly_named(file) as plain:
        crs, shapes, columns = _read(plain, shown, layer, shapefiles.RAW_ENCODING if raw_text else None)
    if any(own is not None for own in own_ids) and len(own_ids) == len(shapes):
        columns.setdefault("id", own_ids)
    if raw_text:
        texts = {*columns, *(value for values in columns.values() for value in values if isinstance(value, str))}
        read = shapefiles.text_decoder(file, shown, texts, encoding)
        decoded = {text: read(text) for text in texts if not text.isascii()}
        columns = {
            decoded.get(name, name): [decoded.get(value, value) for value in values] for name, values in columns.items()
        }
    return (
        crs,
        shapely.from_wkb(shapes, on_invalid="fix"),
        {name: list(map(field_text, values)) for name, values in columns.items()},
    )


def field_text(value: object) -> str:
    """A field as text. A list stays one, in JSON."""
    if isinstance(value, np.ndarray | list):
        listed = list(map(as_text, value))
        return json.dumps(listed, ensure_ascii=False) if len(listed) > 1 else "".join(listed)
    return as_text(value)


def _read(
    file: Path, shown: Path, layer: str | None, encoding: str | None
) -> tuple[Any, Geometries, dict[str, list[Any]]]:
    is_shapefile = file.suffix == ".shp"
    pyogrio.set_gdal_config_options({"SHAPE_RESTORE_SHX": is_shapefile and not file.with_suffix(".shx").exists()})
    names = list(layer_kinds(file))
    if (layer is None and len(names) != 1) or (layer is not None and layer not in names):
        message = f"{shown}: set `layer` to one of its layers with geometries: {sample(names, 30)}."
        raise ChoiceError(message, names) if names else InputError(f"{shown} holds no geometries. Check `path`.")
    options = {"layer": layer or names[0], "encoding": encoding} | ({"ADJUST_TYPE": "YES"} if is_shapefile else {})
    info = pyogrio.read_info(file, force_feature_count=True, **options)
    if info["features"] > MAX_FEATURES:
        raise InputError(
            f"{shown} has {info['features']:,} features, past the limit of {MAX_FEATURES:,}. Cut it to the city."
        )
    about, keys, shapes, fields = pyogrio.raw.read(file, datetime_as_string=True, return_fids=True, **options)
    columns = {str(name): values.tolist() for name, values in zip(about["fields"], fields, strict=True)}
    for name, kind, values in zip(about["fields"], about["dtypes"], fields, strict=True):
        # One null turns a column of whole numbers into floats, which lose the last digits of a long id.
        if kind == "int64" and values.dtype.kind == "f" and (np.abs(values) >= _EXACT_FLOATS).any():
            known = keys[~np.isnan(values)]
            (exact,) = pyogrio.raw.read(file, columns=[name], fids=known, read_geometry=False, **options)[3]
            columns[name] = list(map(dict(zip(known.tolist(), exact.tolist(), strict=True)).get, keys.tolist()))
    if info["fid_column"]:
        columns.setdefault(info["fid_column"], keys.tolist())
    return about["crs"], shapes, columns


def _feature_ids(geojson: str) -> list[object]:
    """Each feature's own `id`, which GDAL keeps to itself if it is a number."""
    if not re.search(r'"id"\s*:\s*-?\d', geojson):
        return []
    try:
        return [feature.get("id") for feature in json.loads(geojson)["features"]]
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        return []


def _mapinfo_copy(file: Path, scratch: Path, *, overruled: bool) -> tuple[Path, bool]:
    """A table whose text GDAL leaves as it is, if it declares no encoding or the user set one; and whether it does."""
    definition = read_bytes(file, MAX_FILE_BYTES)
    declared = _MAPINFO_CHARSET.search(definition)
    if declared and declared[2].lower() != b"neutral" and not overruled:
        return file, False
    for part in [*data_files(file), *filter(Path.exists, map(file.with_suffix, (".id", ".ID")))]:
        shutil.copyfile(part, scratch / part.name)
    (scratch / file.name).write_bytes(_MAPINFO_CHARSET.sub(rb"\1Neutral", definition, 2))
    return scratch / file.name, True
