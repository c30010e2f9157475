"""`db install | start | stop | url`."""

from pipeline.console import say, show
from pipeline.database import programs
from pipeline.database.cluster import ROLE, Cluster
from pipeline.database.connection import configured_url, connect, without_password


def install() -> None:
    """Install PostGIS, unless there is one to use."""
    if not configured_url():
        programs.install()


def start() -> None:
    """Keep the private database up."""
    if configured_url():
        say("DATABASE_URL is set, so that server is used and there is nothing to start.")
    else:
        cluster = Cluster()
        cluster.keep_running()
        with connect(cluster.url):
            say(f"In QGIS, connect to PostgreSQL: host {cluster.sockets}, port 5432, database postgres, user {ROLE}.")
    url()


def stop() -> None:
    """Stop the private database."""
    say("The private database is stopped." if Cluster().stop() else "A run is using the database, and will stop it.")


def url() -> None:
    """Print the address of the database in use."""
    show(without_password(configured_url() or Cluster().url))
