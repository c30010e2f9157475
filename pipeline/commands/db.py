"""`db install | start | stop | url | adopt`."""

import secrets
from pathlib import Path

from sqlalchemy import make_url

from pipeline.console import say, show
from pipeline.database import programs
from pipeline.database.cluster import ROLE, Cluster
from pipeline.database.connection import configured_url, connect, server, without_password
from pipeline.database.ownership import Owner, hand_over
from pipeline.database.queries import execute
from pipeline.running.compiling import compiling
from pipeline.study.reading import read_study


def install() -> None:
    """Install PostGIS, unless there is one to use."""
    if not configured_url() and not programs.installations():
        with compiling() as finish_compiling:
            programs.install()
            finish_compiling()


def start(port: int | None = None) -> None:
    """Keep the private database up. With a `port`, programs that cannot reach its socket may enter with a password."""
    if configured_url():
        say("DATABASE_URL is set, so that server is used and there is nothing to start.")
    else:
        cluster = Cluster()
        cluster.keep_running(port)
        with connect(make_url(cluster.url)) as engine, engine.begin() as db:
            place = f"host {cluster.sockets}, port {cluster.port}"
            if port:
                password = secrets.token_urlsafe(18)
                execute(db, f"ALTER ROLE {ROLE} PASSWORD :password", password=password)
                place = f"host 127.0.0.1, port {port}, password {password}"
        say(f"In QGIS, connect to PostgreSQL: {place}, database postgres, user {ROLE}.")
    url()


def stop() -> None:
    """Stop the private database."""
    say("The private database is stopped." if Cluster().stop() else "A run is using the database, and will stop it.")


def url() -> None:
    """Print the address of the database in use."""
    configured = configured_url()
    show(without_password(configured) if configured else Cluster().url)


def adopt(study_file: Path, schema: str) -> None:
    """Give a study file the tables that it had under another path or on another machine."""
    with server() as address, connect(address) as engine, engine.begin() as db:
        hand_over(db, schema, read_study(study_file).name, Owner.here(study_file.resolve()))
    say(f"{study_file} now uses the schema {schema}.")
