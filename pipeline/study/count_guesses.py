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
from gis_loader.geometries import POINTS
from gis_loader.layers import Layer
from gis_loader.values import sample
from pipeline.console import say
from pipeline.study.layer_guesses import Streets, layers_in, open_layer
from pipeline.study.proposal import Proposal
from pipeline.study.trip_guesses import has_located_trips, share_matched

# With fewer sites on the streets, those that are held out say too little about a fit.
LEAST_SITES_TO_FIT = 20
_NEAR_M = 25
_MOSTLY = 0.5


def counts_among(paths: Sequence[Path], streets: Streets) -> Path | None:
    """The file of counts, if there is one. Points that the trips need as their zones are never that."""
    located = [path for path in paths if has_located_trips(path, streets)]
    layers = {path: layers_in(path, streets) for path in paths if path not in located}
    between_zones = [path for path, found in layers.items() if not found]

    doubts = {}
    for path, found in layers.items():
        others = [other for other in paths if other != path]
        if len(others) == 1 and others[0] in between_zones:
            continue
        for layer in found:
            guess = _guess(layer)
            if guess is None:
                continue
            matched = max((_share_as_zones(trips, layer) for trips in located + between_zones), default=0)
            # Values alone show counts only in a file that is left over once the zones and the trips are known.
            is_left_over = len(others) > 1 or (others and matched < _MOSTLY)
            if guess.is_named or is_left_over:
                doubts[path] = (not guess.is_named, matched)
    return min(doubts, key=doubts.__getitem__, default=None)


def propose_counts(study: Proposal, path: Path, streets: Layer) -> None:
    """Add [counts], with the fit switched on if enough sites lie on the streets."""
    say(f"Guessed that {path} holds counted riders.")
    layer = points_of(open_layer(study, "counts", path, streets, lambda layer: _guess(layer) is not None))
    guess = _guess(layer)
    if guess is None:
        raise InputError(f"{path} has no column of counted riders. Leave it out, and write [counts] by hand.")

    others = f". Other candidates: {sample(guess.others, 8)}" if guess.others else ""
    count = guess.riders if len(guess.riders) > 1 else guess.riders[0]
    study.guess("counts", "count", count, f"it looks like riders a day{others}")
    if guess.name:
        study.guess("counts", "name", guess.name, "the sites' names")

    frame = choose_frame(streets)
    try:
        sites = read_sites(Layout(guess.riders, name=[guess.name] if guess.name else []), layer, frame.to_metres(layer))
    except InputError as unclear:
        say(f"Complete [counts] before the first run. {unclear}")
        study.note("counts", "# fit = true    # adjust the trips to the counts, once these can be read")
        return
    _propose_layout(study, sites)

    counted = sites.table["geom"][sites.table["count"].notna()].to_numpy()
    near, _ = shapely.STRtree(frame.to_metres(streets)).query(counted, "dwithin", _NEAR_M)
    on_streets = len(set(near))
    if on_streets >= LEAST_SITES_TO_FIT:
        remark = f"adjust the trips to the {on_streets} sites on the streets; false only compares"
        study.set("counts", "fit", True, remark)  # noqa: FBT003
    else:
        study.note(
            "counts", f"# fit = true    # would adjust the trips to the counts; too few on the streets: {on_streets}"
        )


def _propose_layout(study: Proposal, sites: Sites) -> None:
    layout = sites.layout
    reasons = {
        "across": "by the columns' names",
        "site": "it joins the directions of a site",
        "direction": "a site's rows differ in it; directions are added",
        "date": "a site's rows differ in it; days are averaged",
        "year": "a site's rows differ in it",
    }
    for setting, reason in reasons.items():
        if value := getattr(layout, setting):
            study.guess("counts", setting, value, reason)
    if layout.year or layout.date or layout.across == "years":
        study.note("counts", "# years = [2022, 2024]    # the mean of these years; otherwise each site's latest")


def _guess(layer: Layer) -> CountGuess | None:
    return guess_counts(layer) if 2 * layer.count(POINTS) > shapely.is_geometry(layer.geometries).sum() else None


def _share_as_zones(trips: Path, layer: Layer) -> float:
    try:
        return share_matched(trips, layer)
    except InputError:
        return 0
