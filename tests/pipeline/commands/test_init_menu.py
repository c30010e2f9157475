import tomllib

import pytest

from pipeline.commands.init_menu import propose_menu
from pipeline.study.proposal import Proposal


@pytest.mark.parametrize(
    ("tags", "kinds", "has_crossings"),
    [
        (None, [], False),
        ([{"highway": "living_street"}, {"highway": "path"}], [], False),
        ([{"highway": "residential"}, {"highway": "footway", "footway": "sidewalk"}], ["calming"], False),
        ([{"highway": "primary"}, {"highway": "footway"}], ["track", "path"], True),
        ([{"highway": "tertiary", "cycleway": "lane"}], ["protected lane"], False),
        ([{"highway": "living_street", "oneway": "yes", "junction": "roundabout"}], [], False),
        ([{"highway": "living_street", "oneway": "yes"}], ["contraflow"], False),
    ],
)
def test_init_writes_only_the_kinds_that_apply(tmp_path, tags, kinds, has_crossings):
    study = Proposal(tmp_path / "study.toml", street_tags=tags)
    propose_menu(study)
    written = tomllib.loads(study.text())
    assert [kind["name"] for kind in written.get("treatments", [])] == kinds
    assert ("crossings" in written) == has_crossings
