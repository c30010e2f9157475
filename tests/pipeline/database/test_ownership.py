import pytest
from support.processes import succeed
from support.towns import Town, square

from pipeline.errors import StudyError


@pytest.mark.usefixtures("database")
def test_namesakes_keep_their_own_tables_and_outputs(tmp_path):
    one, other = Town(tmp_path / "one", "twin").run(), Town(tmp_path / "other", "twin")
    other.zones(A=square(0, 0), B=square(100, 0))
    other.run("optimize")
    assert (one.objective(), other.objective(), one.stale()) == (2000, 1000, {})
    other.out = one.out
    with pytest.raises(StudyError, match="holds the results of another study file"):
        other.run()


@pytest.mark.usefixtures("home")
def test_a_moved_study_keeps_its_edits(tmp_path, tmp_path_factory):
    town = Town(tmp_path)
    town.run("load").sql("DELETE FROM streets WHERE street_id = 1")
    town.folder = town.folder.rename(tmp_path_factory.mktemp("moved") / "town")
    town.file = town.folder / "town.toml"
    assert len(town.run("split").lengths()) == 11


def test_nothing_outside_the_schema_is_touched(town):
    town.name = "public"
    town.sql("CREATE TABLE public.blocks AS SELECT 'mine' AS note")
    assert town.run("snap").schema != "public"
    assert town.sql("TABLE public.blocks") == [("mine",)]
    town.sql("DROP TABLE public.blocks")


@pytest.mark.slow
def test_a_colleagues_study_is_taken_over_only_when_asked(town):
    town.run("load").sql("DELETE FROM streets WHERE street_id = 1")
    town.file.unlink()
    mine = Town(town.folder / "mine", town.name)
    assert len(mine.run("split").lengths()) == 12
    succeed("db", "adopt", mine.file, town.schema)
    assert len(mine.run("split").lengths()) == 11
    mine.sql("UPDATE ciclovias_study SET machine = 'another'")
    assert mine.run("load").schema != town.schema
