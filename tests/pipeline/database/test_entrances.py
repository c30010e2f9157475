"""The private database as Windows runs it: on a loopback port, with a password. Other systems are made to do alike."""

import socket
from contextlib import closing

import psycopg2
import pytest

from pipeline import system
from pipeline.commands import db
from pipeline.database.cluster import Cluster
from pipeline.errors import ServerError


@pytest.fixture
def cluster(home, monkeypatch):
    monkeypatch.setattr(system, "HAS_SOCKETS", False)
    monkeypatch.setenv("CICLOVIAS_HOME", str(home / "José Pérez"))
    yield Cluster()
    Cluster().stop()


def ask(url, statement):
    with closing(psycopg2.connect(url)) as connection, connection, connection.cursor() as cursor:
        cursor.execute(statement)
        return cursor.fetchone()[0]


@pytest.mark.slow
def test_only_the_password_lets_one_in(cluster, capsys):
    db.start()
    password = cluster.entrance.password
    printed = capsys.readouterr()
    assert f"password {password}" in printed.err
    assert printed.out.strip() == cluster.url.replace(f":{password}", "")

    assert ask(cluster.url, "SHOW listen_addresses") == "127.0.0.1"
    assert ask(cluster.url, "SHOW unix_socket_directories") == ""
    with pytest.raises(psycopg2.OperationalError, match="authentication failed"):
        ask(cluster.url.replace(password, password[::-1]), "SELECT 1")
    with pytest.raises(psycopg2.OperationalError, match="no password supplied"):
        ask(cluster.entrance.url, "SELECT 1")

    # The folder `server` is the one that only the user can enter.
    assert cluster.stop()
    near_files = [*cluster.home.glob("*"), *cluster.home.glob("server/*"), *cluster.data.glob("*")]
    holders = [file for file in near_files if file.is_file() and password.encode() in file.read_bytes()]
    assert holders == [cluster.home / "server" / "data" / "ciclovias.password"]

    holders[0].unlink()
    with pytest.raises(ServerError, match="holds the database's password"), cluster.running():
        pass


@pytest.mark.slow
def test_the_last_user_stops_it_and_a_taken_port_is_left_alone(cluster):
    with cluster.running() as url:
        with Cluster().running() as same_url:
            ask(same_url, "CREATE TABLE kept AS SELECT 7 AS seven; SELECT 1")
        assert ask(url, "SELECT seven FROM kept") == 7
    assert not (cluster.data / "postmaster.pid").exists()

    with cluster.running() as next_url:
        assert next_url == url

    with socket.create_server(("127.0.0.1", cluster.entrance.port)), cluster.running() as moved_url:
        assert moved_url != url
        assert ask(moved_url, "SELECT seven FROM kept") == 7


@pytest.mark.usefixtures("cluster")
def test_there_is_no_address_before_the_first_start():
    with pytest.raises(ServerError, match="db start"):
        db.url()
