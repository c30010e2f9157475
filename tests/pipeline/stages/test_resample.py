import pytest
from support.demand import QUICK
from support.towns import line, square


@pytest.mark.slow
@pytest.mark.parametrize(("second", "held_out", "chosen"), [(("A", "B", 10), 1 / 3, 1), (("C", "D", 11), 0, 0.5)])
def test_what_is_sure(town, second, held_out, chosen):
    """Two rows ride one street, or each its own."""
    town.streets([line((0, 0), (400, 0)), line((0, 0), (0, 900)), line((0, 900), (400, 900))])
    town.zones(A=square(0, 0), B=square(400, 0), C=square(0, 900), D=square(400, 900))
    town.trips(("A", "B", 10), second)
    plan = town.run(plan=QUICK, more="[demand]\nresamples = 2").summary()["plans"][0]
    assert (plan["held_out_saving"], plan["sure_m"]) == (pytest.approx(held_out), 400 * (chosen == 1))
    assert list(town.layer("0.4km/cycleways").chosen) == list(town.layer("0.4km/projects").chosen) == [chosen]
