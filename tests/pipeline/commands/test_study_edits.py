import tomllib

import pytest

from pipeline.commands.study_edits import set_section
from pipeline.errors import StudyError


def test_a_replaced_section_becomes_comments_and_the_rest_stays(tmp_path):
    study = tmp_path / "study.toml"
    study.write_bytes(b'[must_build]\r\npath = "a.shp"\r\n[zones]\r\npath = "C:\\data\\zones.shp"  # mine\r\n')
    set_section(study, "must_build", {"path": 'ñ "b".geojson'})

    kept, added = study.read_bytes().decode().split("\r\n\r\n")
    assert kept == '# [must_build]\r\n# path = "a.shp"\r\n[zones]\r\npath = "C:\\data\\zones.shp"  # mine'
    assert tomllib.loads(added) == {"must_build": {"path": 'ñ "b".geojson'}}


def test_a_section_written_inline_is_refused_and_nothing_changes(tmp_path):
    study = tmp_path / "study.toml"
    study.write_text('must_build = { path = "a.shp" }\n')

    with pytest.raises(StudyError, match="under a heading of its own"):
        set_section(study, "must_build", {"path": "b.geojson"})
    assert study.read_text() == 'must_build = { path = "a.shp" }\n'
