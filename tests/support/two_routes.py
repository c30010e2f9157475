"""A town with a main street and a way round the back."""

import pytest

from support.towns import line, square

MAIN, DETOUR = line((0, 0), (400, 0)), [line((0, 0), (0, 100)), line((0, 100), (400, 100)), line((400, 100), (400, 0))]
NAMES = ["AV Main", "West", "Back", "East"]


@pytest.fixture
def two_routes(town):
    town.streets([MAIN, *DETOUR], name=NAMES, way=[-1, 0, 0, 0])
    town.zones(A=square(0, 0), B=square(400, 0), C=square(0, 100), D=square(400, 100))
    town.write(plan="budgets_km = [0.4]\niterations = 2")
    return town


def outcome(town, **sections):
    town.run("optimize", **sections)
    return town.built(), pytest.approx(town.objective())


def rule(setting):
    return f'[[streets.rules]]\nwhere = {{ NAME = ["av *"] }}\n{setting}'
