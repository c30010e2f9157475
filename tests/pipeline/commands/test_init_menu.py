import tomllib

import pytest

from pipeline.commands.init_menu import propose_menu
from pipeline.study.proposal import Proposal
from pipeline.words import set_language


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


def test_the_treatments_of_a_spanish_study_have_spanish_names(tmp_path):
    set_language("es")
    study = Proposal(tmp_path / "study.toml", street_tags=[{"highway": "primary"}, {"highway": "footway"}])
    propose_menu(study)

    names = [treatment["name"] for treatment in tomllib.loads(study.text())["treatments"]]
    assert names == ["ciclovía separada", "senda"]
