"""Makes a study's schema, or brings it up to the present version."""

import re
from pathlib import Path

from sqlalchemy import Connection, Engine, inspect

from pipeline.database.ownership import Owner, choose_schema, schema_exists
from pipeline.database.queries import execute, quoted, run_scripts, script, take_turns
from pipeline.database.records import reshaping
from pipeline.database.transactions import StudySchema
from pipeline.errors import ServerError
from pipeline.words import _

# A change to the tables raises this, and adds sql/migrations/<version>.sql to bring the version before up to it.
VERSION = 3
TABLES = re.findall(r"CREATE TABLE IF NOT EXISTS (\w+)", script("schema.sql"))

_CLAIM = """
UPDATE ciclovias_study SET (study_file, machine) = (:study_file, :machine)
WHERE (study_file, machine) IS DISTINCT FROM (:study_file, :machine)
"""
_FIRST_ROW = """
INSERT INTO ciclovias_study (version, name, study_file, machine) VALUES (:version, :name, :study_file, :machine)
"""


def open_schema(engine: Engine, name: str, study_file: Path, *, shared: bool) -> StudySchema:
    """The study's schema, made if it is new.

    Args:
        engine: The database.
        name: The study's name.
        study_file: The full path of its file, which tells it from other studies of that name.
        shared: Whether other people may use the server.
    """
    owner = Owner.here(study_file)
    with engine.begin() as db:
        take_turns(db)
        schema = StudySchema(engine, choose_schema(db, name, owner, shared=shared))
        if not schema_exists(db, schema.name):
            _create(db, schema.name, name, owner)

    with schema.transaction() as db:
        _migrate(db, schema.name)
        execute(db, _CLAIM, **owner._asdict())
    return schema


def _create(db: Connection, schema: str, name: str, owner: Owner) -> None:
    execute(db, f"CREATE SCHEMA {quoted(db, schema)}")
    run_scripts(db, "begin.sql", schema=schema)
    run_scripts(db, "schema.sql", srid=0)
    execute(db, _FIRST_ROW, version=VERSION, name=name, **owner._asdict())


def _migrate(db: Connection, schema: str) -> None:
    version, srid = execute(db, "SELECT version, srid FROM ciclovias_study").one()
    if version > VERSION:
        message = _(
            "The schema {schema} was made by a newer release (format {version}; this one knows {known}). Upgrade "
            "ciclovias, or give the study another `name`."
        )
        raise ServerError(message.format(schema=schema, version=version, known=VERSION))

    # A table is missing if it is new, or was dropped by hand. The step that fills it must run again.
    present = set(inspect(db).get_table_names(schema))
    missing = [table for table in TABLES if table not in present]
    if missing:
        run_scripts(db, "schema.sql", srid=srid)
        execute(db, "DELETE FROM ciclovias_steps WHERE outputs ?| :missing", missing=missing)

    data_tables = [table for table in TABLES if not table.startswith("ciclovias_")]
    for next_version in range(version + 1, VERSION + 1):
        with reshaping(db, data_tables):
            run_scripts(db, f"migrations/{next_version}.sql", srid=srid)
        execute(db, "UPDATE ciclovias_study SET version = :version", version=next_version)
