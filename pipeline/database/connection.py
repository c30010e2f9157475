"""Connecting to PostGIS, and saying plainly what went wrong. No message shows a password."""

import os
import re
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress

import psycopg2
from psycopg2 import errors
from psycopg2.extensions import connection as Connection  # noqa: N812
from psycopg2.extensions import parse_dsn

from pipeline.database.cluster import Cluster
from pipeline.database.programs import OLDEST_MAJOR
from pipeline.errors import ServerError

CONNECT_TIMEOUT_S = 10
OLDEST_POSTGIS = (3, 2)


def configured_url() -> str | None:
    """DATABASE_URL, without any driver name that SQLAlchemy's spelling adds."""
    return re.sub(r"^postgres(ql)?\+\w+://", "postgresql://", os.environ.get("DATABASE_URL", "").strip()) or None


def without_password(url: str) -> str:
    """An address that is safe to show."""
    return re.sub(r"password\s*=\s*('(\\.|[^'])*'|[^&\s]*)[& ]?", "", re.sub(r"(://[^:/@]*):.*@", r"\1@", url)).rstrip(
        "?& "
    )


@contextmanager
def server() -> Iterator[str]:
    """The address of the server to use, which stays up for the length of the block."""
    if url := configured_url():
        yield url
    else:
        with Cluster().running() as url:
            yield url


@contextmanager
def connect(url: str) -> Iterator[Connection]:
    """A connection to a database that has PostGIS. The server's errors within the block become messages."""
    with closing(_open(url)) as connection:
        try:
            _prepare(connection)
            yield connection
        except psycopg2.Error as error:
            raise _explain(error, lost=bool(connection.closed)) from None


def _open(url: str) -> Connection:
    try:
        settings = parse_dsn(url)
    except (psycopg2.Error, ValueError):
        settings = None
    # libpq would take the rest of a password with a bare @ or / for a host or a port, and then quote it.
    userinfo = re.match(r"\w+://([^:/@?]*:.*)@", re.sub(r"\?\w+=.*", "", url))
    if settings is None or (userinfo and set(userinfo[1]) & set("@/")):
        raise ServerError(
            "DATABASE_URL is not a valid address. Write it as postgresql://user:password@host:5432/database, with "
            "@, / and % in the password as %40, %2F and %25. Unset it to use the private database."
        )
    try:
        connection: Connection = psycopg2.connect(
            **{
                "connect_timeout": CONNECT_TIMEOUT_S,
                **settings,
                "client_encoding": "UTF8",
                "application_name": "ciclovias",
            }
        )
    except psycopg2.Error as error:
        remedy = "Check DATABASE_URL, or unset it to use the private database." if configured_url() else "Run again."
        cause = str(error).strip().splitlines()[0]
        raise ServerError(f"No connection to {without_password(url)}: {cause}. {remedy}") from None
    return connection


def _prepare(connection: Connection) -> None:
    if connection.server_version < OLDEST_MAJOR * 10_000:
        raise ServerError(f"The server in DATABASE_URL is too old. Use PostgreSQL {OLDEST_MAJOR} or later.")
    with connection, connection.cursor() as cursor:
        cursor.execute("SELECT pg_advisory_xact_lock(hashtext('ciclovias'))")
        try:
            cursor.execute("CREATE EXTENSION IF NOT EXISTS postgis")
        except (errors.InsufficientPrivilege, errors.FeatureNotSupported, errors.UndefinedFile):
            raise ServerError(
                f"The database {connection.info.dbname!r} has no PostGIS, and the role {connection.info.user!r} cannot "
                "add it. Have its administrator install PostGIS and run `CREATE EXTENSION postgis;` there, or unset "
                "DATABASE_URL to use the private database."
            ) from None
        cursor.execute("SELECT extversion FROM pg_extension WHERE extname = 'postgis'")
        (version,) = cursor.fetchall()[0]
        if tuple(map(int, version.split(".")[:2])) < OLDEST_POSTGIS:
            raise ServerError(f"The database has PostGIS {version}, which is too old. Upgrade it to 3.3 or later.")
        cursor.execute("SET jit = off; SET work_mem = '256MB'; SET temp_buffers = '512MB'; SET extra_float_digits = 1")
    # So that the server drops the query and the locks of a run that was killed. Not every system can.
    with suppress(errors.InvalidParameterValue), connection, connection.cursor() as cursor:
        cursor.execute("SET client_connection_check_interval = 500")


def _explain(error: psycopg2.Error, *, lost: bool) -> ServerError:
    cause = error.diag.message_primary or str(error).strip().splitlines()[0]
    if isinstance(error, errors.DiskFull) or "No space left" in cause:
        remedy = "The database's disk is full. Free some space and run again."
    elif lost or isinstance(error, errors.AdminShutdown | psycopg2.InterfaceError):
        cause, remedy = "the connection to the server was lost", "Run again."
    elif isinstance(error, errors.InsufficientPrivilege | errors.ReadOnlySqlTransaction):
        remedy = (
            "The role in DATABASE_URL needs the rights CREATE and TEMPORARY on the database, and the study's schema."
        )
    else:
        remedy = "If a table's columns were changed by hand, rename that table and run again."
    return ServerError(f"The database stopped the work: {cause}. The last good tables and layers are kept. {remedy}")
