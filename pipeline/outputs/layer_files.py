"""Layers as shapefiles with a style beside each, and as one GeoPackage with the styles inside."""

import errno
import shutil
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyogrio
from geopandas import GeoDataFrame
from pyogrio.errors import DataLayerError, DataSourceError

from gis_loader.files import plainly_named
from pipeline.outputs.qgis_styles import style_of
from pipeline.outputs.rendering import render
from pipeline.outputs.results import Results

SHAPEFILE_TEXT_BYTES = 254
# GDAL does not say that the disk is full. With less room than this left, that is taken to be the cause.
_FULL_BELOW_BYTES = 2**20


def write_layers(results: Results, folder: Path, package: str) -> None:
    """Write every layer both ways, in the streets' coordinate system."""
    styles = {}
    with plainly_named(folder) as plain:
        # GDAL reads some characters of a GeoPackage's name as syntax, so it gets its name last.
        draft = plain / ".draft.gpkg"
        for layer in results.layers:
            shapes = results.frame.to_original(layer.features["geom"].to_numpy())
            features = GeoDataFrame(layer.features.drop(columns="geom"), geometry=shapes, crs=results.frame.original)
            options = {"geometry_type": layer.geometry_type, "promote_to_multi": "Multi" in layer.geometry_type}
            styles[layer.table] = render("style.qml", style=style_of(layer, results))

            shapefile = plain / layer.folder / f"{layer.kind}.shp"
            shapefile.parent.mkdir(exist_ok=True)
            _write(shapefile, _fitted(features), encoding="UTF-8", **options)
            shapefile.with_suffix(".qml").write_text(styles[layer.table], encoding="utf-8")

            _write(draft, features, layer=layer.table, dataset_options={"VERSION": "1.2"}, **options)

        _write(draft, _style_table(styles), layer="layer_styles")
        draft.rename(plain / package)


def _style_table(styles: dict[str, str]) -> pd.DataFrame:
    """The table in which QGIS looks for each layer's default style."""
    blank = dict.fromkeys(("f_table_catalog", "f_table_schema", "styleSLD", "description", "owner", "ui"), "")
    named = {"f_table_name": list(styles), "styleName": list(styles), "styleQML": list(styles.values())}
    fixed = {"f_geometry_column": "geom", "useAsDefault": True, "update_time": np.datetime64("now", "ms")}
    return pd.DataFrame(blank | named | fixed)


def _fitted(features: GeoDataFrame) -> GeoDataFrame:
    """Text cut to a shapefile's field at a character, not a byte."""
    if features.empty:
        return features

    cut_columns = {}
    for name in features.select_dtypes(["object", "string"]):
        texts = features[name]
        if any(_cut(text) != text for text in texts.unique().tolist()):
            cut_columns[name] = list(map(_cut, texts.tolist()))
    return features.assign(**cut_columns)


def _cut(text: str) -> str:
    return text.encode()[:SHAPEFILE_TEXT_BYTES].decode(errors="ignore")


def _write(path: Path, rows: pd.DataFrame, **options: Any) -> None:  # noqa: ANN401
    try:
        # GDAL warns when a large number loses decimals that it never needed.
        with warnings.catch_warnings(action="ignore"):
            pyogrio.write_dataframe(rows, str(path), **options)
    except (DataSourceError, DataLayerError) as error:
        is_full = shutil.disk_usage(path.parent).free < _FULL_BELOW_BYTES
        raise OSError(errno.EIO, "No space left on device" if is_full else f"{path.name}: {error}") from None
