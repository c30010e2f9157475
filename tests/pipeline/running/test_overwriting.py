import pytest

from pipeline.commands.instances import Source, convert
from pipeline.commands.sweep import sweep
from pipeline.errors import StudyError


def test_no_input_is_overwritten(town):
    trips = town.folder / "trips.csv"
    before = trips.read_bytes()
    (town.folder / "link.txt").hardlink_to(trips)
    (town.folder / "sweep.csv").symlink_to(trips)
    with pytest.raises(StudyError, match="is an input"):
        convert(Source(town.write()), town.folder / "link.txt", None, None, None)
    with pytest.raises(StudyError, match="is an input"):
        sweep(Source(town.file), [], [], {}, town.folder)
    assert trips.read_bytes() == before
