import re

import psycopg2
import pytest
from support.processes import free_port, succeed
from support.towns import Town

from pipeline.database.cluster import Cluster


@pytest.mark.slow
def test_a_dollar_in_the_home_and_a_port_on_request(home, tmp_path, monkeypatch):
    monkeypatch.setenv("CICLOVIAS_HOME", str(home / "a$b`c"))
    port = free_port()
    try:
        password = re.search(r"password (\S+),", succeed("db", "start", "--port", port).stderr)[1]
        assert Town(tmp_path).run("split").value("SHOW listen_addresses") == "127.0.0.1"
        entry = {"host": "127.0.0.1", "port": port, "user": "ciclovias", "dbname": "postgres"}
        psycopg2.connect(**entry, password=password).close()
        with pytest.raises(psycopg2.OperationalError, match="authentication failed"):
            psycopg2.connect(**entry, password=password[::-1])
    finally:
        Cluster().stop()
    assert Town(tmp_path).value("SHOW listen_addresses") == ""
