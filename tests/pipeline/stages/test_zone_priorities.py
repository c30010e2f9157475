import pytest
from support.priorities import PRIORITY, two_trips

from gis_loader.errors import InputError


@pytest.mark.slow
@pytest.mark.parametrize(
    ("need", "message"),
    [
        ((1, -9999, 1, 1), "feature .*need: '-9999' is negative. If it stands for no data"),
        (("high", "", "", ""), "is not a number"),
        (("50%", "", "", ""), "write 1.5"),
        ((1, 32844, 1, 1), "looks like a rank"),
        ((0, 0, 0, 0), "no trip would count"),
    ],
)
def test_a_priority_that_is_no_factor_gets_its_likely_meaning(town, need, message):
    with pytest.raises(InputError, match=message):
        two_trips(town, need).run("load", zones=PRIORITY)


@pytest.mark.slow
def test_a_spanish_study_hears_of_a_wrong_priority_in_spanish(town):
    with pytest.raises(InputError, match=r"objeto 2, need: '-3' es negativo\..* La prioridad es un factor"):
        two_trips(town, (1, -3, 1, 1)).run("load", top='language = "es"', zones=PRIORITY)
