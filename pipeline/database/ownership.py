"""Which schema is a study file's own."""

import hashlib
import re
import socket
from pathlib import Path
from typing import NamedTuple

from sqlalchemy import Connection

from gis_loader.values import column_key
from pipeline.console import command_line, say
from pipeline.database.queries import execute, quoted, value
from pipeline.errors import ServerError
from pipeline.words import _

# With its tag, a schema's name stays within PostgreSQL's 63 letters.
_LONGEST_NAME = 45
_TAG_LENGTH = 6
_STUDY_SCHEMAS = "SELECT table_schema FROM information_schema.tables WHERE table_name = 'ciclovias_study' ORDER BY 1"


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
        is_this_machine = not shared or other.machine in {None, owner.machine}
        if other.study_file == owner.study_file and is_this_machine:
            return schema

    for schema, other in namesakes.items():
        if not shared and _is_gone(Path(other.study_file)):
            message = _("Taking over the tables of {file}, a study of the same name that is no longer there.")
            say(message.format(file=other.study_file))
            return schema

    new_schema = _free_schema(db, name, owner)
    for taken, other in namesakes.items():
        message = _(
            "The database schema {taken} belongs to {file} on {machine}. This study gets {schema}. If that one is "
            "yours, take it with: {command}"
        )
        machine = other.machine or _("some machine")
        command = command_line("db", "adopt", owner.study_file, taken)
        say(message.format(taken=taken, file=other.study_file, machine=machine, schema=new_schema, command=command))
    return new_schema


def hand_over(db: Connection, schema: str, name: str, owner: Owner) -> None:
    """Give a schema to a study file of the same name. The schema that the file had is kept, with no owner."""
    namesakes = _namesakes(db, name)
    if schema not in namesakes:
        message = _("The schema {schema} holds no study named {name!r}. Those that do: {schemas}.")
        raise ServerError(message.format(schema=schema, name=name, schemas=", ".join(namesakes)))

    for former, its_owner in namesakes.items():
        if its_owner in {owner, owner._replace(machine=None)}:
            execute(db, f"UPDATE {quoted(db, former)}.ciclovias_study SET study_file = study_file || ' (replaced)'")

    table = f"{quoted(db, schema)}.ciclovias_study"
    execute(db, f"UPDATE {table} SET study_file = :study_file", study_file=owner.study_file)
    # A schema of format 1 has no such column.
    if namesakes[schema].machine:
        execute(db, f"UPDATE {table} SET machine = :machine", machine=owner.machine)


def _free_schema(db: Connection, name: str, owner: Owner) -> str:
    """The study's name, with a tag after it if that is taken."""
    schema = _schema_name(name)
    attempt = 0
    while schema_exists(db, schema):
        tag = hashlib.sha256(f"{owner.study_file}{attempt}".encode()).hexdigest()[:_TAG_LENGTH]
        schema = f"{_schema_name(name)}_{tag}"
        attempt += 1
    return schema


def _schema_name(name: str) -> str:
    """A study's name in a form that SQL takes with no quotes."""
    plain = re.sub(r"[^a-z0-9]+", "_", column_key(name)).strip("_")
    if not plain or plain[0].isdigit() or plain.startswith("pg_"):
        plain = f"study_{plain}"
    return plain[:_LONGEST_NAME]


def _namesakes(db: Connection, name: str) -> dict[str, Owner]:
    """The schemas that hold a study of this name, and their owners."""
    found = {}
    for schema in execute(db, _STUDY_SCHEMAS).scalars().all():
        if not schema.startswith(_schema_name(name)):
            continue

        rows = execute(db, f"SELECT * FROM {quoted(db, schema)}.ciclovias_study WHERE name = :name", name=name)
        if row := rows.mappings().first():
            found[schema] = Owner(row["study_file"], row.get("machine"))
    return found


def _is_gone(path: Path) -> bool:
    try:
        return not path.exists()
    except OSError:
        return False
