"""Numbers of residents or jobs as statistics offices spell them, with their signs for an unknown number."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gis_loader.tables.counts import MAX_COUNT, Numbers, both_readings

# Signs alone, such as a dash or two dots; words for no data; and a small number that is withheld, such as `<5`.
_UNKNOWN = re.compile(
    r"[\W_]*|\(?[xcsz]\)?|\[[a-z]\]|#?n[./ ]*[acdrv]\.?|s[./ ]*[di]\.?|k\.? ?a\.?|n\.?v\.?t\.?|\\n|nan|null|none|nil"
    r"|no ?data|unknown|missing|suppressed|confidential|sin datos?|sem dados?|inconnu|secret|unbekannt|onbekend|geheim"
    r"|[<\u2264]=? ?[0-9]{1,2}",
    re.IGNORECASE,
)
# A number that is all nines is a code for unknown if it is this many times the largest of the others.
_NINES = (9999, 99_999, 999_999, 9_999_999, 99_999_999, 999_999_999)
_CODE_FACTOR = 10
_PADDED = re.compile(r"[0-9]+\.[0-9]{2}0")


class People(NamedTuple):
    """A count for each cell: 0 where it is `unknown`, and NaN where the cell is no number."""

    counts: Numbers
    unknown: NDArray[np.bool_]
    # A cell such as `1,200` that was read as thousands, though no other cell shows the decimal mark.
    grouped: str | None


def read_people(cells: Sequence[str], *, typed: bool) -> People:
    """The counts in a column. `typed` says that its file keeps numbers as numbers, as a map layer does."""
    says_unknown = np.array([bool(_UNKNOWN.fullmatch(cell)) for cell in cells], np.bool_)
    numerals = ["0" if unknown else cell for cell, unknown in zip(cells, says_unknown, strict=True)]
    with_point, with_comma = both_readings(numerals).T
    larger = np.fmax(with_point, with_comma)

    shows_point = (np.isnan(with_comma) & (with_point >= 0)).any()
    shows_comma = (np.isnan(with_point) & (with_comma >= 0)).any()
    in_doubt = np.abs(with_point - with_comma) > 0
    # A number that is kept as one has no zero at its end, so `1.200` is text.
    is_kept_as_numbers = typed and not any(map(_PADDED.fullmatch, cells))

    grouped = None
    if shows_point and shows_comma:
        counts = np.where(in_doubt, np.nan, larger)
    elif shows_comma:
        counts = with_comma
    elif shows_point or is_kept_as_numbers:
        counts = with_point
    else:
        # People come whole, so three digits after a mark are thousands.
        counts = larger
        grouped_rows = np.flatnonzero(in_doubt & (counts > 0)).tolist()
        grouped = cells[grouped_rows[0]] if grouped_rows else None

    unknown = says_unknown | (larger < 0) | _are_codes_of_nines(counts)
    plausible = np.where(counts > MAX_COUNT, np.nan, counts)
    return People(np.where(unknown, 0, plausible), unknown, grouped)


def _are_codes_of_nines(counts: Numbers) -> NDArray[np.bool_]:
    is_all_nines = np.isin(counts, _NINES)
    largest_other = np.nanmax(counts[~is_all_nines], initial=0)
    return np.asarray(is_all_nines & (counts > _CODE_FACTOR * largest_other) & (largest_other > 0))
