"""Makes a study's schema, or brings it up to the present version."""

import re
from pathlib import Path

from sqlalchemy import Connection, Engine, inspect

from pipeline.database.ownership import Owner, choose_schema, schema_exists
from pipeline.database.queries import execute, quoted, run_scripts, script
from pipeline.database.records import reshaping
from pipeline.database.transactions import StudySchema
from pipeline.errors import ServerError

# A change to the tables raises this, and adds sql/migrations/<version>.sql to bring the version before up to it.
VERSION = 3
TABLES = re.findall(r"CREATE TABLE IF NOT EXISTS (\w+)", script("schema.sql"))


def open_schema(engine: Engine, name: str, study_file: Path, *, shared: bool) -> StudySchema:
    """The study's schema, made if it is new. `shared` says that other people may use the server."""
    owner = Owner.here(study_file)
    with engine.begin() as db:
        execute(db, "SELECT pg_advisory_xact_lock(hashtext('ciclovias'))")
        schema = StudySchema(engine, choose_schema(db, name, owner, shared=shared))
        if not schema_exists(db, schema.name):
            execute(db, f"CREATE SCHEMA {quoted(db, schema.name)}")
            run_scripts(db, "begin.sql", schema=schema.name)
            run_scripts(db, "schema.sql", srid=0)
            columns = "(version, name, study_file, machine) VALUES (:version, :name, :study_file, :machine)"
            execute(db, f"INSERT INTO ciclovias_study {columns}", version=VERSION, name=name, **owner._asdict())
    with schema.transaction() as db:
        _migrate(db, schema.name)
        columns = "(study_file, machine) {} (:study_file, :machine)"
        claim = f"UPDATE ciclovias_study SET {columns.format('=')} WHERE {columns.format('IS DISTINCT FROM')}"
        execute(db, claim, **owner._asdict())
    return schema


def _migrate(db: Connection, schema: str) -> None:
    version, srid = execute(db, "SELECT version, srid FROM ciclovias_study").one()
    if version > VERSION:
        raise ServerError(
            f"The schema {schema} was made by a newer release (format {version}; this one knows {VERSION}). "
            "Upgrade ciclovias, or give the study another `name`."
        )
    present = set(inspect(db).get_table_names(schema))
    if missing := [table for table in TABLES if table not in present]:
        run_scripts(db, "schema.sql", srid=srid)
        execute(db, "DELETE FROM ciclovias_steps WHERE outputs ?| :missing", missing=missing)
    for following in range(version + 1, VERSION + 1):
        with reshaping(db, [table for table in TABLES if not table.startswith("ciclovias_")]):
            run_scripts(db, f"migrations/{following}.sql", srid=srid)
        execute(db, "UPDATE ciclovias_study SET version = :version", version=following)
