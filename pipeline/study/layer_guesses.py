"""Proposes how to read a layer: which one of its file, its columns of x and y, and its coordinate system."""

from collections.abc import Callable
from dataclasses import replace
from itertools import permutations
from pathlib import Path

import numpy as np
import shapely
from pyproj import CRS

from gis_loader.errors import ChoiceError, InputError
from gis_loader.geometries import LINES, POINTS, POLYGONS
from gis_loader.layers import Layer, LayerSource, read_layer
from gis_loader.osm.extract import sampled_bounds
from gis_loader.placing import Bounds, Points, local_systems, placed_on, share_on_streets
from gis_loader.tables.counts import both_readings, coordinates
from gis_loader.tables.features import AxesError
from gis_loader.values import sample
from pipeline.errors import StudyError
from pipeline.study.proposal import Proposal

# An extract is not read until it is known which part of it is needed.
Streets = Layer | Path
_DIMENSIONS = {"streets": [LINES], "zones": [POLYGONS, POINTS], "counts": [POINTS]}


def open_layer(
    study: Proposal,
    section: str,
    path: Path,
    streets: Streets | None = None,
    fit: Callable[[Layer], float] = lambda _: 0,
) -> Layer:
    """Add a layer, and give it. Of several in one file, it is of the right kind, fits best, and is the largest."""
    study.set(section, "path", path)
    dimensions = _DIMENSIONS[section]
    bounds = None if streets is None else street_bounds(streets)
    try:
        source, layer = _read(LayerSource(path), bounds)
    except ChoiceError as several:
        layers = _readable(path, several.choices, bounds)

        def rank(name: str) -> tuple[bool, float, list[bool], int]:
            layer = layers[name][1]
            kinds = [layer.count(kind) > 0 for kind in dimensions]
            return any(kinds), fit(layer), kinds, len(layer.features)

        chosen = max(layers, key=rank)
        study.guess(section, "layer", chosen, f"the likeliest of {sample(several.choices)}")
        source, layer = layers[chosen]
    layer.expect(section, *dimensions)
    if source.x:
        for axis, column in (("x", source.x), ("y", source.y)):
            study.guess(section, axis, column, "its values lie on the streets")

    placed = placed_on(layer, bounds)
    if layer.crs is None and not placed.as_degrees:
        crs = propose_system(study, section, path, shapely.get_coordinates(layer.geometries), streets)
        placed = placed_on(read_layer(replace(source, crs=crs)), bounds)
    if placed.as_degrees:
        study.guess(section, "crs", "EPSG:4326", "as degrees, the coordinates lie on the streets")
    if placed.swapped:
        study.remark(section, "x and y are read swapped, since only then do they lie on the streets")
    return placed.layer


def layers_in(path: Path, streets: Streets) -> list[Layer]:
    """The layers of a file, with nothing said or added. A file that is no layer has none."""
    bounds = street_bounds(streets)
    try:
        try:
            return [_read(LayerSource(path), bounds)[1]]
        except ChoiceError as several:
            return [layer for _, layer in _readable(path, several.choices, bounds).values()]
    except InputError:
        return []


def propose_system(study: Proposal, section: str, path: Path, points: Points, streets: Streets | None) -> str:
    """Add the coordinate system of a file that has none: the user's, or a local one that fits the streets."""
    if study.crs:
        study.set(section, "crs", study.crs)
        return study.crs

    bounds = None if streets is None else street_bounds(streets)
    own: CRS | None = streets.crs if isinstance(streets, Layer) else None
    systems = local_systems(points, bounds, own) if bounds else []
    if not systems:
        tried = ", and no local one puts it on the streets" if bounds else ""
        raise StudyError(
            f"{path} does not say its coordinate system (a shapefile's .prj){tried}. Give it, such as --crs EPSG:32721."
        )
    others = f". Unsure: so do {sample(systems[1:], 8)}, which may differ by hundreds of metres" if systems[1:] else ""
    study.guess(section, "crs", systems[0], f"{CRS(systems[0]).name} puts the coordinates on the streets{others}")
    return systems[0]


def street_bounds(streets: Streets) -> Bounds | None:
    """Where the streets are, in degrees."""
    if isinstance(streets, Path):
        return sampled_bounds(streets)
    if streets.crs is None or streets.crs.geodetic_crs is None:
        return None
    return list(streets.features.to_crs(4326).total_bounds)


def _readable(path: Path, names: list[str], bounds: Bounds | None) -> dict[str, tuple[LayerSource, Layer]]:
    """The layers of a file, without those that are none, such as a sheet of notes."""
    layers = {}
    faults = []
    for name in names:
        try:
            layers[name] = _read(LayerSource(path, name), bounds)
        except InputError as fault:
            faults.append(fault)
    if not layers:
        raise faults[0]
    return layers


def _read(source: LayerSource, bounds: Bounds | None) -> tuple[LayerSource, Layer]:
    """A layer. Where a table's names do not say which columns place it, two whose values lie on the streets do."""
    try:
        return source, read_layer(source)
    except AxesError as unclear:
        if bounds is None:
            raise
        numbers = {name: coordinates(both_readings(cells)) for name, cells in unclear.columns.items()}
        fractional = [name for name, values in numbers.items() if (values % 1 > 0).any()]
        shares = {
            (x, y): share_on_streets(np.column_stack((numbers[x], numbers[y])), bounds)
            for x, y in permutations(fractional, 2)
        }
        if not any(shares.values()):
            raise
    x, y = max(shares, key=shares.__getitem__)
    source = replace(source, x=x, y=y)
    return source, read_layer(source)
