"""The step of load that reads the riders counted on the street."""

import pandas as pd
from geopandas import GeoDataFrame
from sqlalchemy import Connection

from gis_loader.counts.layout import Layout
from gis_loader.counts.places import points_of
from gis_loader.counts.sites import BLANK, DEAD, NO_POSITION, ONE_DIRECTION, Sites, read_sites
from gis_loader.geometries import POINTS
from gis_loader.placing import placed_on
from gis_loader.values import sample
from pipeline.console import say
from pipeline.database.records import Facts
from pipeline.database.tables import replace_rows, stored_frame
from pipeline.stages.load import extent_to_check, place_on_streets, store_features
from pipeline.study.settings import Counts, Study
from pipeline.study.sources import read
from pipeline.words import _, ngettext, number

# The problem of a site whose counter gave only zeros for some days.
DEAD_DAYS = "count_dead_days"
_NAMES_SHOWN = 3


def load_counts(db: Connection, study: Study) -> Facts:
    """Load one row for each counting site, if the study names any."""
    section = study.counts
    if section is None:
        replace_rows(db, "counts", None)
        return {}

    layer = read(section)
    layer.expect("[counts]", POINTS)
    layer = points_of(layer)

    metric = stored_frame(db).metric
    if metric.geodetic_crs is not None:
        extent = GeoDataFrame(geometry=[extent_to_check(db)], crs=metric)
        placed = placed_on(layer, list(extent.to_crs(4326).total_bounds))
        layer = placed.layer
        if placed.swapped:
            say(_("  The counts' x and y are read swapped, since only then do they lie on the streets."))

    layout = _layout(section)
    sites = read_sites(layout, layer, place_on_streets(db, layer)["geom"].to_numpy())
    store_features(db, "counts", _rows(sites.table))

    counted = int(sites.table["count"].count())
    message = ngettext("  {count} counting site from {file}", "  {count} counting sites from {file}", counted)
    say(message.format(count=number(counted), file=layer.path.name))
    _say_how(sites, layout)
    _say_left_out(sites.table)
    return {}


def _layout(section: Counts) -> Layout:
    return Layout(
        count=section.count,
        across=section.across,
        name=section.name or (),
        site=section.site,
        direction=section.direction,
        date=section.date,
        year=section.year,
        years=section.years,
    )


def _rows(sites: pd.DataFrame) -> GeoDataFrame:
    """A site that lost only some days keeps its count, so a second row, with none, lists that problem."""
    spells = sites[sites["dead_days"] > 0].assign(count=float("nan"), problem=DEAD_DAYS)
    rows = pd.concat([sites, spells], ignore_index=True).drop(columns="dead_days")
    rows.insert(0, "site", rows.index + 1)
    return GeoDataFrame(rows, geometry="geom")


def _say_how(sites: Sites, asked: Layout) -> None:
    """Say how several numbers became one, where the settings left it open."""
    used = sites.layout
    across = {
        "directions": _("  The columns {columns} are directions, and are added."),
        "days": _("  The columns {columns} are days, and are averaged."),
        "years": _("  The columns {columns} are years."),
    }
    if used.across and not asked.across:
        say(across[used.across].format(columns=sample(used.count)))

    worked_out = {
        "site": _("  Rows with the same {column!r} are one site."),
        "direction": _("  {column!r} holds directions, which are added."),
        "date": _("  {column!r} holds days, which are averaged."),
        "year": _("  {column!r} holds years."),
    }
    for setting, message in worked_out.items():
        if getattr(used, setting) != getattr(asked, setting):
            say(message.format(column=getattr(used, setting)))

    if used.years:
        say(_("  Each site has its mean from {first} to {last}.").format(first=used.years[0], last=used.years[-1]))
    elif used.year or used.date or used.across == "years":
        say(_("  Each site has its latest year. Under [counts], `years` chooses others."))
    if sites.unpaired:
        message = _("  Warning: {column!r} seems to hold directions, but each row counts as a whole site. Set `site`.")
        say(message.format(column=sites.unpaired))
    if sites.grouped:
        say(_("  A count such as {example} is read as thousands.").format(example=sites.grouped))
    if sites.repeats:
        say(_("  Counts that are given twice, and count once: {count}").format(count=number(sites.repeats)))
    if sites.one_way:
        message = _("  Sites with nobody in one direction are taken as one-way: {names}")
        say(message.format(names=sample(sites.one_way, _NAMES_SHOWN)))


def _say_left_out(sites: pd.DataFrame) -> None:
    messages = {
        BLANK: _("  Left out, with no count: {count} ({names})"),
        DEAD: _("  Left out, as dead counters: {count} ({names})"),
        ONE_DIRECTION: _("  Left out, with a direction missing: {count} ({names})"),
        NO_POSITION: _("  Left out, with no position: {count} ({names})"),
        DEAD_DAYS: _("  Averaged without their days of zeros: {count} ({names})"),
    }
    for kind, names in _rows(sites).groupby("problem")["name"]:
        say(messages[str(kind)].format(count=number(len(names)), names=sample(names, _NAMES_SHOWN)))
