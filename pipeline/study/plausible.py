"""The ranges of the appraisal's assumptions, and what a value outside one probably means."""

import math
from collections.abc import Mapping
from typing import NamedTuple

_PER_CENT = {"per cent": 100.0}


class Range(NamedTuple):
    """`units` are those that a user may have had in mind, each with how many of it make one of ours."""

    meaning: str
    least: float
    most: float
    units: Mapping[str, float] = {}


RANGES = {
    "elasticity": Range("the per cent more trips for each per cent less cost", 0.01, 5, _PER_CENT),
    "days_a_year": Range("the days in one year that have a day's trips", 1, 366),
    "speed_kmh": Range("a rider's speed in km/h", 6, 45, {"metres a second": 1 / 3.6, "metres an hour": 1000}),
    "mortality": Range(
        "the share of adults who die in a year", 0, 0.03, _PER_CENT | {"per 1,000": 1000, "per 100,000": 100_000}
    ),
    "car_km_per_km": Range("the kilometres of driving that a kilometre ridden replaces", 0, 1.5, _PER_CENT),
    "co2_kg_per_km": Range("a car's kilograms of CO2 for a kilometre", 0, 1.5, {"grams": 1000}),
    "years": Range("a number of years, and not the last of them", 1, 100),
    "discount": Range("a share a year", 0, 0.3, _PER_CENT),
    "upkeep": Range("a share of the cost of building each year, and not an amount of money", 0, 0.3, _PER_CENT),
}
# In any country a statistical life is valued at far more than this many hours, or metres of cycleway.
LEAST_HOURS_A_LIFE = 1000
LEAST_METRES_A_LIFE = 1


def check_range(name: str, value: object, usual: float) -> None:
    """Raise a ValueError, with the likely meaning, for a number outside its range or one written with a % sign."""
    meaning, least, most, units = RANGES[name]
    if isinstance(value, str) and "%" in value:
        raise ValueError(f"it is {meaning}. Write a plain number with no quotes, such as {usual:g}")
    if not isinstance(value, int | float) or least <= value <= most:
        return

    fault = f"it is {meaning}, from {least:g} to {most:g}"
    if least <= -value <= most:
        raise ValueError(f"{fault}. Leave out the sign, and write {-value:g}")

    readings = {
        unit: value / size for unit, size in units.items() if 0 < value < math.inf and least <= value / size <= most
    }
    if not readings:
        raise ValueError(f"{fault}. The default is {usual:g}")
    unit = min(readings, key=lambda unit: abs(math.log(readings[unit] / (usual or most))))
    raise ValueError(f"{fault}. If {value:g} {unit} is meant, write {readings[unit]:g}")


def check_value_of_life(life: float | None, hour: float | None, cost_per_km: float | None) -> None:
    """Raise a ValueError for a value that seems to be in millions while the study's other money is not."""
    least = max(LEAST_HOURS_A_LIFE * (hour or 0), LEAST_METRES_A_LIFE * (cost_per_km or 0) / 1000)
    if life and life < least:
        raise ValueError(
            f"`value_of_life` in [appraisal] is {life:g}, which is too little beside the study's other amounts. "
            f"If millions are meant, write {life * 1e6:.0f}"
        )
