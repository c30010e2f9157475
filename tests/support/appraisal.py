"""A road whose benefits are easy to work out by hand."""

from support.towns import line, square

PLAN = "budgets_km = [1.5]\npenalty = 2\ncost_per_km = 100000\niterations = 1"
GAP = '[[streets.rules]]\nwhere = { name = "Gap" }\nbuildable = false'
VALUES = "[appraisal]\ndays_a_year = 200\nspeed_kmh = 10\nvalue_of_hour = 2\nvalue_of_life = 1000000\nupkeep = 0.01"
ANNUITY, BUILDING_UP = 14.212403, 12.344284


def one_road(town, west="West", east="East"):
    """1,000 m and 500 m can be built, with 1,000 m between them that cannot.

    100 trips ride the first, and their cost falls from 2,000 to 1,000. 60 ride all three: from 5,000 to 3,500.
    """
    streets = [line((0, 0), (1000, 0)), line((1000, 0), (2000, 0)), line((2000, 0), (2500, 0))]
    town.streets(streets, name=[west, "Gap", east])
    town.zones(A=square(0, 0), B=square(1000, 0), D=square(2500, 0))
    town.trips(("A", "B", 100), ("A", "D", 60))
    town.write(streets=GAP, trips="days = 1", plan=PLAN, more=VALUES)
    return town
