"""Finds the counted riders among the files of `init`, and proposes [counts]."""

from collections.abc import Sequence
from pathlib import Path

import shapely

from gis_loader.counts.guessing import CountGuess, guess_counts
from gis_loader.counts.layout import Layout
from gis_loader.counts.places import points_of
from gis_loader.counts.sites import Sites, read_sites
from gis_loader.errors import InputError
from gis_loader.frames import choose_frame
from gis_loader.geometries import POINTS, Geometries
from gis_loader.layers import Layer
from pipeline.console import say
from pipeline.study.layer_guesses import Streets, layers_in, open_layer
from pipeline.study.proposal import Proposal, with_others
from pipeline.study.trip_tables import has_located_trips, share_matched
from pipeline.words import N_, _, number

# With fewer sites on the streets, those that are held out say too little about a fit.
LEAST_SITES_TO_FIT = 20
# A site this near a street is on it.
_NEAR_M = 25
_MOSTLY = 0.5
_LAYOUT_REASONS = {
    "across": N_("by the columns' names"),
    "site": N_("it joins the directions of a site"),
    "direction": N_("a site's rows differ in it; directions are added"),
    "date": N_("a site's rows differ in it; days are averaged"),
    "year": N_("a site's rows differ in it"),
}


def counts_among(paths: Sequence[Path], streets: Streets) -> Path | None:
    """The file of counts, if there is one. Points that the trips need as their zones are never that."""
    located = [path for path in paths if has_located_trips(path, streets)]
    layers_of = {path: layers_in(path, streets) for path in paths if path not in located}
    # A file that is no layer lists trips between zones.
    between_zones = [path for path, layers in layers_of.items() if not layers]

    doubts = {}
    for path, layers in layers_of.items():
        others = [other for other in paths if other != path]
        is_needed_as_zones = len(others) == 1 and others[0] in between_zones
        if is_needed_as_zones:
            continue

        for layer in layers:
            guess = _guess(layer)
            if guess is None:
                continue
            matched = max((_share_as_zones(trips, layer) for trips in located + between_zones), default=0)
            # Values alone show counts only in a file that is left over once the zones and the trips are known.
            is_left_over = len(others) > 1 or (len(others) == 1 and matched < _MOSTLY)
            if guess.is_named or is_left_over:
                doubts[path] = (not guess.is_named, matched)
    return min(doubts, key=doubts.__getitem__, default=None)


def propose_counts(study: Proposal, path: Path, streets: Layer) -> None:
    """Add [counts], with the fit switched on if enough sites lie on the streets."""
    say(_("Guessed that {path} holds counted riders.").format(path=path))
    layer = points_of(open_layer(study, "counts", path, streets, lambda layer: _guess(layer) is not None))
    guess = _guess(layer)
    if guess is None:
        message = _("{path} has no column of counted riders. Leave it out, and write [counts] by hand.")
        raise InputError(message.format(path=path))

    count = guess.riders if len(guess.riders) > 1 else guess.riders[0]
    study.guess("counts", "count", count, with_others(_("it looks like riders a day"), guess.others))
    if guess.name:
        study.guess("counts", "name", guess.name, _("the sites' names"))

    frame = choose_frame(streets)
    layout = Layout(guess.riders, name=[guess.name] if guess.name else [])
    try:
        sites = read_sites(layout, layer, frame.to_metres(layer))
    except InputError as unclear:
        say(_("Complete [counts] before the first run. {fault}").format(fault=unclear))
        study.example("counts", "fit = true", _("adjust the trips to the counts, once these can be read"))
        return

    _propose_layout(study, sites.layout)
    _propose_fit(study, _sites_on(frame.to_metres(streets), sites))


def _propose_layout(study: Proposal, layout: Layout) -> None:
    for setting, reason in _LAYOUT_REASONS.items():
        value = getattr(layout, setting)
        if value:
            study.guess("counts", setting, value, _(reason))

    if layout.year or layout.date or layout.across == "years":
        study.example("counts", "years = [2022, 2024]", _("the mean of these years; otherwise each site's latest"))


def _sites_on(streets: Geometries, sites: Sites) -> int:
    """How many of the sites that have a count lie on a street."""
    counted = sites.table["geom"][sites.table["count"].notna()].to_numpy()
    near_sites, _near_streets = shapely.STRtree(streets).query(counted, "dwithin", _NEAR_M)
    return len(set(near_sites))


def _propose_fit(study: Proposal, sites_on_streets: int) -> None:
    if sites_on_streets >= LEAST_SITES_TO_FIT:
        remark = _("adjust the trips to the {count} sites on the streets; false only compares")
        study.set("counts", "fit", value=True, remark=remark.format(count=number(sites_on_streets)))
    else:
        remark = _("would adjust the trips to the counts; too few on the streets: {count}")
        study.example("counts", "fit = true", remark.format(count=sites_on_streets))


def _guess(layer: Layer) -> CountGuess | None:
    is_mostly_points = layer.count(POINTS) > shapely.is_geometry(layer.geometries).sum() / 2
    return guess_counts(layer) if is_mostly_points else None


def _share_as_zones(trips: Path, layer: Layer) -> float:
    try:
        return share_matched(trips, layer)
    except InputError:
        return 0
