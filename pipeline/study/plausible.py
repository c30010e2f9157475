"""The ranges of the appraisal's assumptions, and what a value outside one probably means."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from pipeline.words import N_, _

_PER_CENT = {N_("per cent"): 100.0}


class Range(NamedTuple):
    """What an assumption can be.

    Attributes:
        meaning: What it is, to follow "it is".
        least: Its lowest plausible value.
        most: Its highest.
        units: Those that a user may have had in mind, each with how many of it make one of ours. Default: none.
    """

    meaning: str
    least: float
    most: float
    units: Mapping[str, float] = {}

    def holds(self, value: float) -> bool:
        """Whether a value is within the range."""
        return self.least <= value <= self.most


RANGES = {
    "elasticity": Range(N_("the per cent more trips for each per cent less cost"), 0.01, 5, _PER_CENT),
    "days_a_year": Range(N_("the days in one year that have a day's trips"), 1, 366),
    "speed_kmh": Range(
        N_("a rider's speed in km/h"), 6, 45, {N_("metres a second"): 1 / 3.6, N_("metres an hour"): 1000}
    ),
    "mortality": Range(
        N_("the share of adults who die in a year"),
        0,
        0.03,
        _PER_CENT | {N_("per 1,000"): 1000, N_("per 100,000"): 100_000},
    ),
    "car_km_per_km": Range(N_("the kilometres of driving that a kilometre ridden replaces"), 0, 1.5, _PER_CENT),
    "co2_kg_per_km": Range(N_("a car's kilograms of CO2 for a kilometre"), 0, 1.5, {N_("grams"): 1000}),
    "years": Range(N_("a number of years, and not the last of them"), 1, 100),
    "discount": Range(N_("a share a year"), 0, 0.3, _PER_CENT),
    "upkeep": Range(N_("a share of the cost of building each year, and not an amount of money"), 0, 0.3, _PER_CENT),
}
# In any country a statistical life is valued at far more than this many hours, or metres of cycleway.
LEAST_HOURS_A_LIFE = 1000
LEAST_METRES_A_LIFE = 1


def check_range(name: str, value: object, usual: float) -> None:
    """Raise a ValueError, with the likely meaning, for a number outside its range or one written with a % sign."""
    plausible = RANGES[name]
    meaning = _(plausible.meaning)
    if isinstance(value, str) and "%" in value:
        message = _("it is {meaning}. Write a plain number with no quotes, such as {usual:g}")
        raise ValueError(message.format(meaning=meaning, usual=usual))

    if isinstance(value, int | float) and not plausible.holds(value):
        # Numbers are shown as the study file must have them, with a decimal point in every language.
        fault = _("it is {meaning}, from {least:g} to {most:g}").format(
            meaning=meaning, least=plausible.least, most=plausible.most
        )
        raise ValueError(f"{fault}. {_remedy(value, plausible, usual)}")


def _remedy(value: float, plausible: Range, usual: float) -> str:
    """What to write in place of a value that is out of range."""
    if plausible.holds(-value):
        return _("Leave out the sign, and write {value:g}").format(value=-value)

    converted = {unit: value / size for unit, size in plausible.units.items()}
    units = [unit for unit, reading in converted.items() if reading > 0 and plausible.holds(reading)]
    if not units:
        return _("The default is {usual:g}").format(usual=usual)

    # The likeliest unit is the one that comes nearest to the default, by their ratio.
    unit = min(units, key=lambda unit: abs(math.log(converted[unit] / (usual or plausible.most))))
    message = _("If {value:g} {unit} is meant, write {converted:g}")
    return message.format(value=value, unit=_(unit), converted=converted[unit])


def check_value_of_life(life: float | None, hour: float | None, cost_per_km: float | None) -> None:
    """Raise a ValueError for a value that seems to be in millions while the study's other money is not."""
    least_by_time = LEAST_HOURS_A_LIFE * (hour or 0)
    least_by_building = LEAST_METRES_A_LIFE * (cost_per_km or 0) / 1000
    if life and life < max(least_by_time, least_by_building):
        message = _(
            "`value_of_life` in [appraisal] is {value:g}, which is too little beside the study's other amounts. "
            "If millions are meant, write {converted:.0f}"
        )
        raise ValueError(message.format(value=life, converted=life * 1e6))
