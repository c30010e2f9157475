"""Connecting to PostGIS, and saying plainly what went wrong. No message shows a password."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

import psycopg2
from psycopg2 import errors
from psycopg2.extensions import parse_dsn
from sqlalchemy import URL, Connection, Engine, create_engine, exc, make_url

from pipeline.database.cluster import Cluster
from pipeline.database.programs import OLDEST_MAJOR, OLDEST_POSTGIS
from pipeline.database.queries import execute, value
from pipeline.errors import ServerError

CONNECT_TIMEOUT_S = 10


def configured_url() -> URL | None:
    """DATABASE_URL, which may be in libpq's form of keys and values too."""
    address = os.environ.get("DATABASE_URL", "").strip()
    if not address:
        return None
    scheme, is_url, rest = address.partition("://")
    try:
        # libpq has the last word on what is valid, since psql and QGIS get the same address.
        settings = parse_dsn(f"{scheme.partition('+')[0]}://{rest}" if is_url else address)
        url = make_url(address) if is_url and "," not in settings.get("port", "") else None
    except (psycopg2.Error, exc.ArgumentError, ValueError):
        settings, url = {}, None
    # The rest of a password with a bare @ or / would be taken for a host or a database, and then be shown.
    places = [settings.get(key, "") for key in ("host", "port", "dbname")] + [(url and url.host) or ""]
    if not settings or any("@" in place[1:] for place in places):
        raise ServerError(
            "DATABASE_URL is not a valid address. Write it as postgresql://user:password@host:5432/database, with "
            "@, / and % in the password as %40, %2F and %25. Unset it to use the private database."
        )
    return (url or URL.create("postgresql", query=settings)).set(drivername="postgresql")


def without_password(url: URL) -> str:
    """An address that is safe to show."""
    query = url.difference_update_query(["password", "sslpassword"]).query
    return URL.create(url.drivername, url.username, None, url.host, url.port, url.database, query).render_as_string()


@contextmanager
def server() -> Iterator[URL]:
    """The address of the server to use, which stays up for the length of the block."""
    if url := configured_url():
        yield url
    else:
        with Cluster().running() as address:
            yield make_url(address)


@contextmanager
def connect(url: URL) -> Iterator[Engine]:
    """An engine for a database that has PostGIS. The server's errors within the block become messages."""
    defaults = {} if "connect_timeout" in url.query else {"connect_timeout": CONNECT_TIMEOUT_S}
    engine = create_engine(
        url.set(drivername="postgresql+psycopg2"),
        connect_args=defaults | {"client_encoding": "UTF8", "application_name": "ciclovias"},
        # A connection may be closed by the server while the solver works.
        pool_pre_ping=True,
        use_native_hstore=False,
    )
    try:
        with _first_connection(engine, url) as db, db.begin():
            _require_postgis(db)
        yield engine
    except exc.DBAPIError as error:
        raise _explain(error.orig, lost=error.connection_invalidated) from None
    except psycopg2.Error as error:
        raise _explain(error, lost=False) from None
    finally:
        engine.dispose()


def _first_connection(engine: Engine, url: URL) -> Connection:
    try:
        return engine.connect()
    except exc.DBAPIError as error:
        remedy = "Check DATABASE_URL, or unset it to use the private database." if configured_url() else "Run again."
        cause = str(error.orig).strip().splitlines()[0]
        raise ServerError(f"No connection to {without_password(url)}: {cause}. {remedy}") from None


def _require_postgis(db: Connection) -> None:
    if (db.dialect.server_version_info or ()) < (OLDEST_MAJOR,):
        raise ServerError(f"The server in DATABASE_URL is too old. Use PostgreSQL {OLDEST_MAJOR} or later.")
    database, role, _ = execute(
        db, "SELECT current_database(), user, pg_advisory_xact_lock(hashtext('ciclovias'))"
    ).one()
    try:
        execute(db, "CREATE EXTENSION IF NOT EXISTS postgis")
    except exc.DBAPIError as error:
        if not isinstance(error.orig, errors.InsufficientPrivilege | errors.FeatureNotSupported | errors.UndefinedFile):
            raise
        raise ServerError(
            f"The database {database!r} has no PostGIS, and the role {role!r} cannot add it. Have its administrator "
            "install PostGIS and run `CREATE EXTENSION postgis;` there, or unset DATABASE_URL to use the private "
            "database."
        ) from None
    version = value(db, "SELECT extversion FROM pg_extension WHERE extname = 'postgis'")
    if tuple(map(int, version.split(".")[:2])) < OLDEST_POSTGIS:
        oldest = ".".join(map(str, OLDEST_POSTGIS))
        raise ServerError(f"The database has PostGIS {version}, which is too old. Upgrade it to {oldest} or later.")


def _explain(error: BaseException | None, *, lost: bool) -> ServerError:
    primary = error.diag.message_primary if isinstance(error, psycopg2.Error) else None
    cause = primary or str(error).strip().splitlines()[0]
    if isinstance(error, errors.DiskFull) or "No space left" in cause:
        remedy = "The database's disk is full. Free some space and run again."
    elif lost or not primary or isinstance(error, errors.AdminShutdown):
        cause, remedy = "the connection to the server was lost", "Run again."
    elif isinstance(error, errors.InsufficientPrivilege | errors.ReadOnlySqlTransaction):
        remedy = (
            "The role in DATABASE_URL needs the rights CREATE and TEMPORARY on the database, and the study's schema."
        )
    else:
        remedy = "If a table's columns were changed by hand, rename that table and run again."
    return ServerError(f"The database stopped the work: {cause}. The last good tables and layers are kept. {remedy}")
