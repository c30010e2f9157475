"""`db install | start | stop | url | adopt`."""

from pathlib import Path

from sqlalchemy import make_url

from pipeline import system
from pipeline.console import say, show
from pipeline.database import programs
from pipeline.database.cluster import Cluster
from pipeline.database.connection import configured_url, connect, server, without_password
from pipeline.database.entrances import LOOPBACK, ROLE, new_password
from pipeline.database.installing import for_machine, for_user
from pipeline.database.ownership import Owner, hand_over
from pipeline.database.queries import execute
from pipeline.errors import ServerError
from pipeline.running.compiling import compiling
from pipeline.study.reading import read_study
from pipeline.words import _


def install(*, user: bool = False) -> None:
    """Install PostGIS, unless there is one to use.

    Args:
        user: Install it in CICLOVIAS_HOME from conda-forge, even if the machine has one. By default that is done only
            where the system's package manager cannot be used.
    """
    if configured_url() and (system.WINDOWS or not user):
        return

    found = programs.installations()
    if found and (system.WINDOWS or not user):
        return
    if system.WINDOWS:
        raise ServerError(programs.what_to_install())

    cluster = Cluster()
    major = cluster.major
    if major in found:
        message = _("The database in {folder} keeps its PostgreSQL {major}, in {programs}. Nothing needs installing.")
        say(message.format(folder=cluster.home, major=major, programs=found[major].parent))
        return

    with compiling() as finish_compiling:
        if user or not for_machine.install():
            for_user.install(major)
        finish_compiling()


def start(port: int | None = None) -> None:
    """Keep the private database up.

    Args:
        port: A port of the loopback address on which to listen too, with a password. Default: none, or on Windows
            a free one.
    """
    if configured_url():
        say(_("DATABASE_URL is set, so that server is used and there is nothing to start."))
        url()
        return

    cluster = Cluster()
    cluster.keep_running(port)
    password = cluster.entrance.password
    with connect(make_url(cluster.url)) as engine, engine.begin() as db:
        if port and not password:
            password = new_password()
            execute(db, f"ALTER ROLE {ROLE} PASSWORD :password", password=password)

    if password:
        host = LOOPBACK
        message = _(
            "In QGIS, connect to PostgreSQL: host {host}, port {port}, password {password}, database postgres, "
            "user {user}."
        )
    else:
        host = cluster.entrance.host
        message = _("In QGIS, connect to PostgreSQL: host {host}, port {port}, database postgres, user {user}.")
    say(message.format(host=host, port=cluster.entrance.port, password=password, user=ROLE))
    url()


def stop() -> None:
    """Stop the private database."""
    if Cluster().stop():
        say(_("The private database is stopped."))
    else:
        say(_("A run is using the database, and will stop it."))


def url() -> None:
    """Print the address of the database in use, without its password."""
    configured = configured_url()
    show(without_password(configured) if configured else Cluster().entrance.url)


def adopt(study_file: Path, schema: str) -> None:
    """Give a study file the tables in `schema`, which it had under another path or on another machine."""
    with server() as address, connect(address) as engine, engine.begin() as db:
        hand_over(db, schema, read_study(study_file).name, Owner.here(study_file.resolve()))
    say(_("{file} now uses the schema {schema}.").format(file=study_file, schema=schema))
