"""Values to compare with, none of them from this program."""

from typing import NamedTuple


class ThesisRow(NamedTuple):
    """A setting of Sioux Falls, its optimum, and what Mercadante, Rabaza and Toledo (2016) report for it."""

    budget: int
    penalty: int
    optimum: float
    reported: str


SIOUX_FALLS = (
    ThesisRow(7788, 2, 12357788462.07, "not run"),
    ThesisRow(38939, 2, 11208133633.39, "not run"),
    ThesisRow(116818, 2, 9037067999.07, "the same; its GRASP +5.73 %"),
    ThesisRow(233636, 2, 7422846566.79, "the same"),
    ThesisRow(389394, 2, 6470876404.61, "repeats its 30 % row"),
    ThesisRow(778788, 2, 6178894231.03, "the same"),
    ThesisRow(7788, 4, 24715576924.13, "the same"),
    ThesisRow(38939, 4, 21053546831.70, "the same"),
)


class Case(NamedTuple):
    """An instance, the seconds that it gets, and for each budget the best objective known from an untuned search."""

    file: str
    seconds: float
    best_known: dict[int | str, int | None]
    options: tuple[str, ...] = ()


CASES = (
    Case("instances/avenues-bicycle.txt", 2, {22902: 247106786, 100000: 210596431, 200000: 191542396}),
    Case("instances/anaheim.txt", 5, {160782: 6966002197, 482348: 5084904597, 964696: 4502030516}),
    Case(
        "instances/avenues-all-trips.txt",
        10,
        {22902: 21813745873, 100000: 19481304795, 200000: 17876231531, 466810: 15944189083},
    ),
    Case("instances/streets-short-trips.txt", 60, {22902: 9163274365, 100000: 8426184412, 466810: 7216037059}),
    Case("tntp/berlin-center_net.tntp", 120, {"3%": None, "15%": None}, ("--penalty", "1.5")),
)

# Montevideo at real costs, 75 km: the best objectives that the release and an untuned search found.
CITY_BUDGET = 150_000
CITY_BEST_KNOWN = {"city-zones": 8210026336, "city-spread": 8424084641}

# Real cities as `init` sets them up, and their middle budgets.
REAL_CITY_BUDGETS = {"oslo": 34000, "porto-alegre": 60000, "las-palmas": 56000}
# The objectives of the tidy plans that 9b1e44b finds for those in 100 s.
TIDY_IN_100_S = {"oslo": 28266693, "porto-alegre": 1724703584, "las-palmas": 273322974}
