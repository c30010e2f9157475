import shutil

import pytest

import pipeline
from pipeline.database import schema
from pipeline.errors import ServerError


def test_a_schema_is_migrated_and_a_newer_one_refused(town, monkeypatch, tmp_path):
    town.run("load")
    shutil.copytree(pipeline.SQL, tmp_path, dirs_exist_ok=True)
    (tmp_path / "migrations" / f"{schema.VERSION + 1}.sql").write_text("ALTER TABLE plans ADD note text;")
    with monkeypatch.context() as newer:
        newer.setattr(schema, "VERSION", schema.VERSION + 1)
        newer.setattr(pipeline, "SQL", tmp_path)
        assert "load" not in town.stale()
    assert town.sql("SELECT note FROM plans") == []
    with pytest.raises(ServerError, match="made by a newer release"):
        town.run("load")
