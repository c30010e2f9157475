"""Proposes how to read a layer: which one of its file, its columns of x and y, and its coordinate system."""

from collections.abc import Callable
from dataclasses import replace
from itertools import permutations
from pathlib import Path
from typing import NamedTuple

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
from pipeline.study.proposal import Proposal, with_doubt
from pipeline.words import N_, _

# An extract is not read until it is known which part of it is needed.
Streets = Layer | Path
# The kinds of geometry that each section takes, the best first, and what a message calls it.
_DIMENSIONS = {"streets": [LINES], "zones": [POLYGONS, POINTS], "counts": [POINTS]}
_USES = {"streets": N_("streets"), "zones": N_("zones"), "counts": N_("counts")}
_SHOWN_SYSTEMS = 8


class _Opened(NamedTuple):
    """A layer, and how it was read."""

    source: LayerSource
    layer: Layer


def open_layer(
    study: Proposal,
    section: str,
    path: Path,
    streets: Streets | None = None,
    fit: Callable[[Layer], float] = lambda _layer: 0,
) -> Layer:
    """Add a layer to the study, and give it.

    Args:
        study: The study so far.
        section: "streets", "zones" or "counts".
        path: The file. Of several layers in it, the one chosen is of the right kind, fits best, and is the largest.
        streets: What the layer should lie on. Default: it is the streets itself.
        fit: Says how well a layer suits its use. Default: all suit alike.
    """
    study.set(section, "path", path)
    bounds = None if streets is None else street_bounds(streets)
    try:
        source, layer = _read(LayerSource(path), bounds)
    except ChoiceError as several:
        choices = _readable(path, several.choices, bounds)
        source, layer = max(choices, key=lambda choice: _merits(choice.layer, _DIMENSIONS[section], fit))
        study.guess(
            section, "layer", source.layer, _("the likeliest of {choices}").format(choices=sample(several.choices))
        )

    layer.expect(_(_USES[section]), *_DIMENSIONS[section])
    if source.x:
        reason = _("its values lie on the streets")
        study.guess(section, "x", source.x, reason)
        study.guess(section, "y", source.y, reason)

    placed = placed_on(layer, bounds)
    if layer.crs is None and not placed.as_degrees:
        crs = propose_system(study, section, path, shapely.get_coordinates(layer.geometries), streets)
        placed = placed_on(read_layer(replace(source, crs=crs)), bounds)

    if placed.as_degrees:
        study.guess(section, "crs", "EPSG:4326", _("as degrees, the coordinates lie on the streets"))
    if placed.swapped:
        study.remark(section, _("x and y are read swapped, since only then do they lie on the streets"))
    return placed.layer


def _merits(layer: Layer, dimensions: list[int], fit: Callable[[Layer], float]) -> tuple[bool, float, list[bool], int]:
    """What speaks for one layer of a file, the weightiest first."""
    has_kinds = [layer.count(dimension) > 0 for dimension in dimensions]
    return any(has_kinds), fit(layer), has_kinds, len(layer.features)


def layers_in(path: Path, streets: Streets) -> list[Layer]:
    """The layers of a file, with nothing said or added. A file that is no layer has none."""
    bounds = street_bounds(streets)
    try:
        try:
            return [_read(LayerSource(path), bounds).layer]
        except ChoiceError as several:
            return [opened.layer for opened in _readable(path, several.choices, bounds)]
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
        if bounds:
            message = _(
                "{path} does not say its coordinate system (a shapefile's .prj), and no local one puts it on the "
                "streets. Give it, such as --crs EPSG:32721."
            )
        else:
            message = _(
                "{path} does not say its coordinate system (a shapefile's .prj). Give it, such as --crs EPSG:32721."
            )
        raise StudyError(message.format(path=path))

    best, *others = systems
    reason = _("{system} puts the coordinates on the streets").format(system=CRS(best).name)
    if others:
        doubt = _("so do {systems}, which may differ by hundreds of metres")
        reason = with_doubt(reason, doubt.format(systems=sample(others, _SHOWN_SYSTEMS)))
    study.guess(section, "crs", best, reason)
    return best


def street_bounds(streets: Streets) -> Bounds | None:
    """Where the streets are, in degrees."""
    if isinstance(streets, Path):
        return sampled_bounds(streets)
    if streets.crs is None or streets.crs.geodetic_crs is None:
        return None
    return list(streets.features.to_crs(4326).total_bounds)


def _readable(path: Path, names: list[str], bounds: Bounds | None) -> list[_Opened]:
    """The layers of a file, without those that are none, such as a sheet of notes."""
    layers = []
    faults = []
    for name in names:
        try:
            layers.append(_read(LayerSource(path, name), bounds))
        except InputError as fault:
            faults.append(fault)
    if not layers:
        raise faults[0]
    return layers


def _read(source: LayerSource, bounds: Bounds | None) -> _Opened:
    """A layer. Where a table's names do not say which columns place it, two whose values lie on the streets do."""
    try:
        return _Opened(source, read_layer(source))
    except AxesError as unclear:
        axes = None if bounds is None else _axes_on_streets(unclear.columns, bounds)
        if axes is None:
            raise

    x, y = axes
    with_axes = replace(source, x=x, y=y)
    return _Opened(with_axes, read_layer(with_axes))


def _axes_on_streets(columns: dict[str, list[str]], bounds: Bounds) -> tuple[str, str] | None:
    """The columns of x and y that put most rows on the streets, as degrees."""
    numbers = {name: coordinates(both_readings(cells)) for name, cells in columns.items()}
    fractional = [name for name, values in numbers.items() if (values % 1 > 0).any()]
    shares = {
        (x, y): share_on_streets(np.column_stack((numbers[x], numbers[y])), bounds)
        for x, y in permutations(fractional, 2)
    }
    return max(shares, key=shares.__getitem__) if any(shares.values()) else None
