"""The formulas from a fall in riding cost to riders, health, carbon and money. docs/appraisal.md explains them."""

from typing import NamedTuple

from pipeline.study.settings import Appraisal

# WHO's HEAT: 100 minutes of cycling a week lower the risk of dying by a tenth, after five years of it.
RISK_REDUCTION = 0.1
REFERENCE_MINUTES = 100
BUILD_UP_YEARS = 5
WEEKS_A_YEAR = 52
# What the elasticity is multiplied by, for the two ends of a range.
RANGE = {"low": 0.5, "high": 2.0}
# Each benefit, with the setting that prices it.
VALUE_OF = {"time": "value_of_hour", "health": "value_of_life", "carbon": "value_of_tonne"}

Figures = dict[str, float | None]


class Gains(NamedTuple):
    """A row of the table project_gains, or the sum of several."""

    relative_saving: float = 0.0
    relative_saving_m: float = 0.0
    saving_m: float = 0.0
    weighted_saving_m: float = 0.0


def present_value(assumed: Appraisal, build_up_years: int = 1) -> float:
    """What 1 at the end of every year is worth today, if it grows evenly to that over some years."""
    years = range(1, assumed.years + 1)
    return sum(min(year / build_up_years, 1) / (1 + assumed.discount) ** year for year in years)


def benefits_of(gains: Gains, cost: float | None, assumed: Appraisal, factor: float = 1.0) -> Figures:
    """Every figure of a project or a plan, with the elasticity times `factor`. None is a figure with no price."""
    elasticity = assumed.elasticity * factor
    new_km = elasticity * gains.relative_saving_m / 1000 * assumed.days_a_year

    # The rule of a half: a new trip gains, on average, half of what a present one does.
    saved_km = (gains.saving_m + elasticity * gains.weighted_saving_m / 2) / 1000
    hours = saved_km / assumed.speed_kmh * assumed.days_a_year

    minutes_a_week = new_km / assumed.speed_kmh * 60 / WEEKS_A_YEAR
    deaths_avoided = minutes_a_week / REFERENCE_MINUTES * RISK_REDUCTION * assumed.mortality
    co2_t = new_km * assumed.car_km_per_km * assumed.co2_kg_per_km / 1000

    steady = present_value(assumed)
    in_money = {
        "pv_time": _priced(hours * steady, assumed.value_of_hour),
        "pv_health": _priced(deaths_avoided * present_value(assumed, BUILD_UP_YEARS), assumed.value_of_life),
        "pv_carbon": _priced(co2_t * steady, assumed.value_of_tonne),
    }
    priced = [amount for amount in in_money.values() if amount is not None]
    pv_benefits = sum(priced) if priced else None
    pv_costs = _priced(1 + assumed.upkeep * steady, cost)

    return {
        "new_trips": elasticity * gains.relative_saving,
        "new_km": new_km,
        "hours": hours,
        "deaths_avoided": deaths_avoided,
        "co2_t": co2_t,
        **in_money,
        "pv_benefits": pv_benefits,
        "pv_costs": pv_costs,
        "benefit_cost_ratio": pv_benefits / pv_costs if pv_benefits is not None and pv_costs else None,
    }


def with_ranges(gains: Gains, cost: float | None, assumed: Appraisal) -> Figures:
    """The figures, each followed by its `_low` and `_high`. Costs do not depend on the elasticity, and have none."""
    ends = {end: benefits_of(gains, cost, assumed, factor) for end, factor in RANGE.items()}
    figures: Figures = {}
    for name, figure in benefits_of(gains, cost, assumed).items():
        figures[name] = figure
        if name != "pv_costs":
            figures |= {f"{name}_{end}": at_end[name] for end, at_end in ends.items()}
    return figures


def _priced(amount: float, value: float | None) -> float | None:
    return None if value is None else amount * value
