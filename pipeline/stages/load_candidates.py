"""The step of load that reads the bridges and cuts that do not exist yet."""

import numpy as np
from sqlalchemy import Connection

from gis_loader.errors import InputError
from gis_loader.geometries import LINES
from gis_loader.layers import Layer
from gis_loader.strays import without_no_data
from gis_loader.tables.counts import Numbers
from gis_loader.tables.features import is_table
from gis_loader.tables.money import read_money
from gis_loader.values import sample
from pipeline.console import say
from pipeline.database.records import Facts
from pipeline.database.tables import replace_rows
from pipeline.stages.load import QUOTED_CHARACTERS, place_on_streets, store_features, stray_facts
from pipeline.study.settings import Study
from pipeline.study.sources import read
from pipeline.words import _, ngettext, number


def load_candidates(db: Connection, study: Study) -> Facts:
    """Load the new links with their names and costs, if the study names any."""
    section = study.candidates
    if section is None:
        replace_rows(db, "candidates", None)
        return {}

    layer = read(section)
    layer.expect("[candidates]", LINES)
    layer, strays = without_no_data(layer)

    links = place_on_streets(db, layer, LINES)
    if section.name:
        links["name"] = [name or None for name in layer.column(section.name)]
    if section.cost:
        links["cost"] = _costs(layer, section.cost)
    store_features(db, "candidates", links)

    message = ngettext("  {count} new link from {file}", "  {count} new links from {file}", len(links))
    say(message.format(count=number(len(links)), file=layer.path.name))
    return stray_facts(layer, links["geom"].to_numpy(), strays)


def _costs(layer: Layer, column: str) -> Numbers:
    """Each line's cost in money, or NaN where its cell is blank."""
    cells = layer.column(column)
    features = layer.features.index
    money = read_money(cells, typed=not is_table(layer.path))
    is_blank = np.array([not cell for cell in cells])

    is_unclear = ~is_blank & ~(money.sums >= 0)
    if is_unclear.any():
        row = is_unclear.argmax()
        message = _(
            "{file}, feature {feature}, {column}: {cell!r} is not clearly a cost of 0 or more. "
            "Write it in plain digits, or clear the cell to price the link by its length."
        )
        cell = cells[row][:QUOTED_CHARACTERS]
        raise InputError(message.format(file=layer.path, feature=features[row], column=column, cell=cell))

    if money.grouped:
        message = _("  In {column!r}, a number such as {example} is read as thousands.")
        say(message.format(column=column, example=money.grouped))
    if is_blank.any():
        message = _("  New links with a blank {column!r} cost as much as a cycleway of their length: {features}")
        say(message.format(column=column, features=sample(features[is_blank])))
    is_free = money.sums == 0
    if is_free.any():
        message = _("  New links whose {column!r} is 0 are free to build: {features}")
        say(message.format(column=column, features=sample(features[is_free])))
    return money.sums
