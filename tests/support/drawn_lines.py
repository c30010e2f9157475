"""A town of two streets, and the lines that a planner draws on it."""

import pytest

from support.towns import line, square, write_layer

QUICK = "\niterations = 3"


@pytest.fixture
def fork(town):
    """Ten trips ride East, and four North. Each street has four blocks of 100 m."""
    east, north = (
        [line((a * n, b * n), (a * (n + 100), b * (n + 100))) for n in range(0, 400, 100)] for a, b in ((1, 0), (0, 1))
    )
    town.streets(east + north, name=["EAST"] * 4 + ["NORTH"] * 4)
    town.zones(A=square(0, 0), B=square(400, 0), C=square(0, 400))
    town.trips(("A", "B", 10), ("A", "C", 4))
    town.write(plan="budgets_km = [0.4]" + QUICK)
    return town


def drawn(town, section, *shapes, more=""):
    write_layer(town.folder / f"{section}.gpkg", shapes)
    return f'[{section}]\npath = "{section}.gpkg"\n{more}\n'
