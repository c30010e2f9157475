import pytest
import shapely
from support.osm_files import PLACES, nodes, relation, way, write

from gis_loader.errors import InputError
from gis_loader.osm.boundaries import named_boundary


def boundary(tmp_path, body, members):
    body += relation(dict.fromkeys(members, "outer"), boundary="administrative", name="Elmby")
    return named_boundary(write(tmp_path / "t.osm", body), "Elmby")


def test_a_boundary_drawn_in_an_editor(tmp_path):
    body = nodes({-n: place for n, place in PLACES.items()}) + way(-1, [-1, -2, -3], "") + way(2, [-1, -4, -3], "")
    assert boundary(tmp_path, body, [-1, 2]).equals(shapely.box(1, 1, 2, 2))


@pytest.mark.parametrize("main_ring", ["", way(2, [5, 6], ""), way(2, [5, 6, 99, 7, 5], "")])
def test_an_exclave_does_not_stand_for_the_city(tmp_path, main_ring):
    body = nodes(PLACES | {5: (5, 5), 6: (9, 5), 7: (9, 9)}) + way(1, [1, 2, 3, 4, 1], "") + way(3, [5, 7])
    with pytest.raises(InputError, match="only part of the boundary"):
        boundary(tmp_path, body + main_ring, [1, 2])


def test_a_far_island_may_be_missing(tmp_path):
    assert boundary(tmp_path, nodes() + way(1, [1, 2, 3, 4, 1], "") + way(3, [1, 3]), [1, 2]).area == 1
