"""Which schema is a study file's own."""

import hashlib
import re
import socket
from itertools import count
from pathlib import Path
from typing import NamedTuple

from sqlalchemy import Connection

from gis_loader.values import column_key
from pipeline.console import command_line, say
from pipeline.database.queries import execute, quoted, value
from pipeline.errors import ServerError


class Owner(NamedTuple):
    """A study file, and the machine that it is on. A schema of format 1 does not know the latter."""

    study_file: str
    machine: str | None

    @classmethod
    def here(cls, study_file: Path) -> "Owner":
        """A file of this machine."""
        return cls(str(study_file), socket.gethostname())


def schema_exists(db: Connection, schema: str) -> bool:
    """Whether the database has a schema of this name."""
    return bool(value(db, "SELECT true FROM pg_namespace WHERE nspname = :schema", schema=schema))


def choose_schema(db: Connection, name: str, owner: Owner, *, shared: bool) -> str:
    """The file's own schema, or else a new one.

    In the private database, a namesake whose file is gone is taken to have moved. On a `shared` server it may be a
    colleague's.
    """
    namesakes = _namesakes(db, name)
    for schema, other in namesakes.items():
        if other.study_file == owner.study_file and (not shared or other.machine in {None, owner.machine}):
            return schema
    for schema, other in namesakes.items():
        if not shared and _is_gone(Path(other.study_file)):
            say(f"Taking over the tables of {other.study_file}, a study of the same name that is no longer there.")
            return schema
    plain = _plain(name)
    tagged = (f"{plain}_{hashlib.sha256(f'{owner.study_file}{turn}'.encode()).hexdigest()[:6]}" for turn in count())
    schema = plain if not schema_exists(db, plain) else next(tag for tag in tagged if not schema_exists(db, tag))
    for taken, other in namesakes.items():
        say(
            f"The database schema {taken} belongs to {other.study_file} on {other.machine or 'some machine'}. This "
            f"study gets {schema}. If that one is yours, take it with: "
            + command_line("db", "adopt", owner.study_file, taken)
        )
    return schema


def hand_over(db: Connection, schema: str, name: str, owner: Owner) -> None:
    """Give a schema to a study file of the same name. The schema that the file had is kept, with no owner."""
    namesakes = _namesakes(db, name)
    if schema not in namesakes:
        raise ServerError(f"The schema {schema} holds no study named {name!r}. Those that do: {', '.join(namesakes)}.")
    for other in (other for other, theirs in namesakes.items() if theirs in {owner, owner._replace(machine=None)}):
        execute(db, f"UPDATE {quoted(db, other)}.ciclovias_study SET study_file = study_file || ' (replaced)'")
    machine = ", machine = :machine" if namesakes[schema].machine else ""
    execute(db, f"UPDATE {quoted(db, schema)}.ciclovias_study SET study_file = :study_file{machine}", **owner._asdict())


def _plain(name: str) -> str:
    return re.sub(r"^(?=\d|pg_|$)", "study_", re.sub(r"[^a-z0-9]+", "_", column_key(name)).strip("_"))[:45]


def _namesakes(db: Connection, name: str) -> dict[str, Owner]:
    listed = "SELECT table_schema FROM information_schema.tables WHERE table_name = 'ciclovias_study' ORDER BY 1"
    found = {}
    for schema in execute(db, listed).scalars().all():
        if schema.startswith(_plain(name)):
            rows = execute(db, f"SELECT * FROM {quoted(db, schema)}.ciclovias_study WHERE name = :name", name=name)
            if row := rows.mappings().first():
                found[schema] = Owner(row["study_file"], row.get("machine"))
    return found


def _is_gone(path: Path) -> bool:
    try:
        return not path.exists()
    except OSError:
        return False
