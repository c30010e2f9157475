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
from pipeline.database.queries import execute, take_turns, value
from pipeline.errors import ServerError
from pipeline.words import _

CONNECT_TIMEOUT_S = 10


def configured_url() -> URL | None:
    """DATABASE_URL, which may be in libpq's form of keys and values too."""
    address = os.environ.get("DATABASE_URL", "").strip()
    if not address:
        return None

    url = _parsed(address)
    if url is None:
        raise ServerError(
            _(
                "DATABASE_URL is not a valid address. Write it as postgresql://user:password@host:5432/database, with "
                "@, / and % in the password as %40, %2F and %25. Unset it to use the private database."
            )
        )
    return url.set(drivername="postgresql")


def _parsed(address: str) -> URL | None:
    """None for an address that libpq refuses, since psql and QGIS are given the same one."""
    scheme, separator, rest = address.partition("://")
    is_url = bool(separator)
    scheme_without_driver = scheme.partition("+")[0]

    try:
        settings = parse_dsn(f"{scheme_without_driver}://{rest}" if is_url else address)
        has_several_servers = "," in settings.get("port", "")
        url = make_url(address) if is_url and not has_several_servers else URL.create("postgresql", query=settings)
    except (psycopg2.Error, exc.ArgumentError, ValueError):
        return None

    # The rest of a password with a bare @ or / would be taken for a host or a database, and then be shown.
    places = [settings.get("host"), settings.get("port"), settings.get("dbname"), url.host]
    if not settings or any("@" in place[1:] for place in places if place):
        return None
    return url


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
        cause = _first_line(str(error.orig))
    except UnicodeDecodeError as error:
        # A server on Windows refuses a connection in its own language and code page, which psycopg2 cannot read.
        cause = _first_line(error.object.decode("cp1252", errors="replace"))

    if configured_url():
        message = _("No connection to {address}: {cause}. Check DATABASE_URL, or unset it to use the private database.")
    else:
        message = _("No connection to {address}: {cause}. Run again.")
    raise ServerError(message.format(address=without_password(url), cause=cause))


def _first_line(text: str) -> str:
    return text.strip().partition("\n")[0]


def _require_postgis(db: Connection) -> None:
    if (db.dialect.server_version_info or ()) < (OLDEST_MAJOR,):
        message = _("The server in DATABASE_URL is too old. Use PostgreSQL {oldest} or later.")
        raise ServerError(message.format(oldest=OLDEST_MAJOR))

    _add_postgis(db)

    version = value(db, "SELECT extversion FROM pg_extension WHERE extname = 'postgis'")
    major_and_minor = tuple(map(int, version.split(".")[:2]))
    if major_and_minor < OLDEST_POSTGIS:
        message = _("The database has PostGIS {version}, which is too old. Upgrade it to {oldest} or later.")
        raise ServerError(message.format(version=version, oldest=".".join(map(str, OLDEST_POSTGIS))))


def _add_postgis(db: Connection) -> None:
    # These are asked first, since a transaction that has failed answers nothing.
    database, role = execute(db, "SELECT current_database(), user").one()
    take_turns(db)

    try:
        execute(db, "CREATE EXTENSION IF NOT EXISTS postgis")
    except exc.DBAPIError as error:
        if not isinstance(error.orig, errors.InsufficientPrivilege | errors.FeatureNotSupported | errors.UndefinedFile):
            raise
        message = _(
            "The database {database!r} has no PostGIS, and the role {role!r} cannot add it. Have its administrator "
            "install PostGIS and run `CREATE EXTENSION postgis;` there, or unset DATABASE_URL to use the private "
            "database."
        )
        raise ServerError(message.format(database=database, role=role)) from None


def _explain(error: BaseException | None, *, lost: bool) -> ServerError:
    servers_words = error.diag.message_primary if isinstance(error, psycopg2.Error) else None
    cause = servers_words or _first_line(str(error))

    if isinstance(error, errors.DiskFull) or "No space left" in cause:
        remedy = _("The database's disk is full. Free some space and run again.")
    elif lost or not servers_words or isinstance(error, errors.AdminShutdown):
        cause = _("the connection to the server was lost")
        remedy = _("Run again.")
    elif isinstance(error, errors.InsufficientPrivilege | errors.ReadOnlySqlTransaction):
        remedy = _(
            "The role in DATABASE_URL needs the rights CREATE and TEMPORARY on the database, and the study's schema."
        )
    else:
        remedy = _("If a table's columns were changed by hand, rename that table and run again.")

    message = _("The database stopped the work: {cause}. The last good tables and layers are kept. {remedy}")
    return ServerError(message.format(cause=cause, remedy=remedy))
