"""Layers as shapefiles with a style beside each, and as one GeoPackage with the styles inside."""

import errno
import shutil
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from pipeline.outputs.projects import Columns
from pipeline.outputs.rendering import render
from pipeline.outputs.results import Results
from pipeline.outputs.styles import rules_for

SHAPEFILE_TEXT_BYTES = 254


def write_layers(results: Results, folder: Path, package: str) -> None:
    """Write every layer both ways, in the streets' coordinate system."""
    styles = []
    # GDAL reads some characters of a GeoPackage's name as syntax, so it gets its name last.
    draft = folder / ".draft.gpkg"
    for layer in results.layers:
        shapefile = folder / layer.folder / f"{layer.kind}.shp"
        shapefile.parent.mkdir(exist_ok=True)
        columns = dict(layer.columns)
        shapes = shapely.to_wkb(results.frame.to_original(columns.pop("geom")))
        about = {"geometry": shapes, "geometry_type": layer.geometry_type, "crs": results.frame.original.to_wkt()}
        _write(shapefile, {name: _fitted(values) for name, values in columns.items()}, encoding="UTF-8", **about)
        _write(draft, columns, layer=layer.table, dataset_options={"VERSION": "1.2"}, **about)
        styles.append(render("style.qml", layer=layer, rules=rules_for(layer, results)))
        shapefile.with_suffix(".qml").write_text(styles[-1], encoding="utf-8")
    tables = [layer.table for layer in results.layers]
    texts = dict.fromkeys(
        ("f_table_catalog", "f_table_schema", "styleSLD", "description", "owner", "ui"), [""] * len(tables)
    )
    texts |= {
        "f_table_name": tables,
        "f_geometry_column": ["geom"] * len(tables),
        "styleName": tables,
        "styleQML": styles,
    }
    columns = {name: np.array(values, object) for name, values in texts.items()}
    columns |= {
        "useAsDefault": np.ones(len(tables), np.bool_),
        "update_time": np.full(len(tables), np.datetime64("now", "ms")),
    }
    _write(draft, columns, geometry=None, layer="layer_styles")
    draft.rename(folder / package)


def _fitted(values: Any) -> Any:  # noqa: ANN401
    """Text cut to a shapefile's field at a character, not a byte."""
    if values.dtype != object:
        return values
    return np.array([text.encode()[:SHAPEFILE_TEXT_BYTES].decode(errors="ignore") for text in values], object)


def _write(path: Path, columns: Columns, **options: Any) -> None:  # noqa: ANN401
    multi = str(options.get("geometry_type")).startswith("Multi")
    try:
        # GDAL warns when a large number loses decimals that it never needed.
        with warnings.catch_warnings(action="ignore"):
            pyogrio.raw.write(
                str(path), field_data=list(columns.values()), fields=list(columns), promote_to_multi=multi, **options
            )
    except (DataSourceError, DataLayerError) as error:
        full = shutil.disk_usage(path.parent).free < 2**20
        raise OSError(errno.EIO, "No space left on device" if full else f"{path.name}: {error}") from None
