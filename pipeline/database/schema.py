"""Gives each study file a schema of its own, at the present version, for one run at a time."""

import hashlib
import re
from itertools import count
from pathlib import Path

from psycopg2.extensions import connection as Connection  # noqa: N812
from psycopg2.sql import SQL, Identifier

from gis_loader.values import column_key
from pipeline import resources
from pipeline.console import say
from pipeline.database.store import Store
from pipeline.errors import ServerError

# A change to the tables raises this, and adds sql/migrations/<version>.sql to bring the version before up to it.
VERSION = 1
TABLES = re.findall(r"CREATE TABLE IF NOT EXISTS (\w+)", (resources.SQL / "schema.sql").read_text(encoding="utf-8"))


def open_store(connection: Connection, name: str, study_file: Path) -> Store:
    """The study's store, made if it is new. Waits while another run of the same study has it."""
    store = Store(connection, "")
    with store.transaction():
        store.query("SELECT pg_advisory_xact_lock(hashtext('ciclovias'))")
        store.schema = _choose_schema(store, name, str(study_file))
        postgis = store.value(
            "SELECT nspname FROM pg_extension JOIN pg_namespace AS n ON n.oid = extnamespace WHERE extname = 'postgis'"
        )
        store.query(SQL("SET search_path = {}, {}").format(Identifier(store.schema), Identifier(postgis)))
        if not _exists(store, store.schema):
            store.query(SQL("CREATE SCHEMA {}").format(Identifier(store.schema)))
            store.query(store.script("schema.sql", {"srid": 0}))
            store.query("INSERT INTO ciclovias_study (version, name, study_file) VALUES (%s, %s, '')", VERSION, name)
        store.query(
            "UPDATE ciclovias_study SET study_file = %s WHERE study_file <> %s", str(study_file), str(study_file)
        )
    with store.transaction():
        lock = "(hashtext('ciclovias'), hashtext(%s))"
        if not store.value("SELECT pg_try_advisory_lock" + lock, store.schema):
            say(f"Another run of {name} is at work. Waiting for it to end; Ctrl-C gives up.")
            store.query("SELECT pg_advisory_lock" + lock, store.schema)
        _migrate(store)
    return store


def _exists(store: Store, schema: str) -> bool:
    return bool(store.value("SELECT true FROM pg_namespace WHERE nspname = %s", schema))


def _choose_schema(store: Store, name: str, study_file: str) -> str:
    """The file's own schema; else that of a namesake that is gone, which is taken to have moved; else a new one."""
    plain = re.sub(r"^(?=\d|pg_|$)", "study_", re.sub(r"[^a-z0-9]+", "_", column_key(name)).strip("_"))[:45]
    namesakes: dict[str, str] = {}
    for (schema,) in store.query(
        "SELECT table_schema FROM information_schema.tables WHERE table_name = 'ciclovias_study' ORDER BY 1"
    ):
        if schema.startswith(plain):
            statement = SQL("SELECT study_file FROM {}.ciclovias_study WHERE name = %s").format(Identifier(schema))
            namesakes |= {owner: str(schema) for (owner,) in store.query(statement, name)}
    if study_file in namesakes:
        return namesakes[study_file]
    for owner, schema in namesakes.items():
        if _is_gone(Path(owner)):
            say(f"Taking over the tables of {owner}, a study of the same name that is no longer there.")
            return schema
    if not _exists(store, plain):
        return plain
    tagged = (f"{plain}_{hashlib.sha256(f'{study_file}{turn}'.encode()).hexdigest()[:6]}" for turn in count())
    schema = next(schema for schema in tagged if not _exists(store, schema))
    say(f"The database schema {plain} belongs to {next(iter(namesakes), 'something else')}. This study gets {schema}.")
    return schema


def _is_gone(path: Path) -> bool:
    try:
        return not path.exists()
    except OSError:
        return False


def _migrate(store: Store) -> None:
    version, srid = store.query("SELECT version, srid FROM ciclovias_study")[0]
    if version > VERSION:
        raise ServerError(
            f"The schema {store.schema} was made by a newer release (format {version}; this one knows {VERSION}). "
            "Upgrade ciclovias, or give the study another `name`."
        )
    for following in range(version + 1, VERSION + 1):
        store.query(store.script(f"migrations/{following}.sql", {"srid": srid}))
        store.query("UPDATE ciclovias_study SET version = %s", following)
    present = {table for (table,) in store.query("SELECT tablename FROM pg_tables WHERE schemaname = %s", store.schema)}
    if dropped := [table for table in TABLES if table not in present]:
        store.query(store.script("schema.sql", {"srid": srid}))
        store.query("DELETE FROM ciclovias_steps WHERE outputs ?| %s", dropped)
