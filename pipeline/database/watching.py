"""Notes which tables a step reads. The server counts each transaction's scans, so no query can slip by."""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from sqlalchemy import Connection

from pipeline.database.queries import execute, value

_WATCH = "ciclovias_watch"
_SCANS = """
SELECT relname, pg_stat_get_xact_numscans(oid)
       + coalesce((SELECT sum(pg_stat_get_xact_numscans(indexrelid)) FROM pg_index WHERE indrelid = pg_class.oid), 0)
FROM pg_class WHERE relnamespace = (SELECT oid FROM pg_namespace WHERE nspname = current_schema) AND relkind = 'r'
"""


class Lookup(NamedTuple):
    """A small question about a table. A step that asks it depends on the answer, and not on the whole table."""

    name: str
    table: str
    query: str


STREET_EXTENT = Lookup("the extent of the streets", "streets", "SELECT ST_AsText(ST_Extent(geom)) FROM streets")
ZONE_IDS = Lookup(
    "the list of zones",
    "zones",
    "SELECT coalesce(array_agg(DISTINCT zone ORDER BY zone), '{}') FROM zones WHERE zone IS NOT NULL",
)
LOOKUPS = {lookup.name: lookup for lookup in (STREET_EXTENT, ZONE_IDS)}


@dataclass
class _Watch:
    note_answer: Callable[[Lookup, object], None]
    excused: Counter[str] = field(default_factory=Counter)


@contextmanager
def watching(
    db: Connection, note_table: Callable[[str], None], note_answer: Callable[[Lookup, object], None]
) -> Iterator[None]:
    """Tell of each table that the block has read, and of the answer to each lookup."""
    before = _scans(db)
    watch = _Watch(note_answer)
    db.info[_WATCH] = watch
    try:
        yield
    finally:
        del db.info[_WATCH]

    after = _scans(db)
    keeps_counts = value(db, "SELECT current_setting('track_counts')::boolean")
    # A server that keeps no counts could have read any table.
    tables_read = after - before - watch.excused if keeps_counts else after
    for table in tables_read:
        note_table(table)


@contextmanager
def only_checking(db: Connection) -> Iterator[None]:
    """What the block reads may stop the step with an error, but has no part in its result."""
    watch = db.info.get(_WATCH)
    if watch is None:
        yield
        return

    before = _scans(db)
    yield
    watch.excused += _scans(db) - before


def look_up(db: Connection, lookup: Lookup) -> Any:  # noqa: ANN401
    """The answer to a lookup."""
    with only_checking(db):
        answer = value(db, lookup.query)
    if watch := db.info.get(_WATCH):
        watch.note_answer(lookup, answer)
    return answer


def _scans(db: Connection) -> Counter[str]:
    return Counter({table: int(scans) for table, scans in execute(db, _SCANS)})
