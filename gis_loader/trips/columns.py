"""A sample of the columns of a list of trips, and which end of a trip each is named for."""

import re
from itertools import islice

from gis_loader.tables.names import has_word
from gis_loader.tables.rows import Row, Sheet
from gis_loader.values import as_text

Columns = dict[str, list[object]]

SAMPLED_ROWS = 20_000
_ORIGIN = re.compile(
    r"orig|from|desde|source|start|sal[ei]d|resid|home|pickup|partida|depart|inicio|retir|quell|herkomst|wohn"
    r"|^(o|h|von|van)($| )|\D ?1$"
)
_DESTINATION = re.compile(
    r"dest|hasta|target|lleg|work|dropoff|chegada|arriv|arrib|devol|ziel|bestemming|arbeit"
    r"|^(to|end|fin|d|w|nach|naar)($| )|^(end|stop)|\D ?2$"
)
# What a column's name says. Sorting by it puts origins first.
SAYS_ORIGIN = -1
SAYS_DESTINATION = 1


def sampled_columns(sheet: Sheet, header: Row) -> Columns:
    """The first rows of each named column."""
    rows = list(islice(sheet.below(header.number), SAMPLED_ROWS))
    return {as_text(header.at(column)): [row.at(column) for row in rows] for column in header.filled()}


def direction(name: str) -> int:
    """SAYS_ORIGIN or SAYS_DESTINATION for a column that is named as one end of a trip, and else 0."""
    says_origin = has_word(_ORIGIN, name)
    says_destination = has_word(_DESTINATION, name)
    if says_origin == says_destination:
        return 0
    return SAYS_ORIGIN if says_origin else SAYS_DESTINATION
