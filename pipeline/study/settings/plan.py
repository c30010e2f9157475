"""The settings on budgets, the search and the appraisal."""

from typing import Annotated, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    ValidationInfo,
    field_validator,
    model_validator,
)

from pipeline.study.plausible import RANGES, check_range
from pipeline.study.settings.base import (
    Amount,
    Count,
    Factor,
    Money,
    Positive,
    Section,
    Seed,
    Share,
    as_list,
    lower_case,
    setting,
)
from pipeline.words import _

_LISTED = BeforeValidator(as_list)
_SORTED = AfterValidator(lambda budgets: sorted(set(budgets)))
_Objective = Annotated[Literal["cost", "new_trips"], BeforeValidator(lower_case)]
_Method = Annotated[Literal["grasp", "classic", "exact", "busiest"], BeforeValidator(lower_case)]


class PlanSettings(Section):
    """The budgets, and how to search for a plan on each. Give either `budgets_km` or `budgets`."""

    budgets_km: Annotated[list[Amount], _LISTED, _SORTED] | None = setting(
        "The budgets, as lengths of street that get a cycleway. Both directions of a street count once. Other "
        "treatments use the budget at their own price. With `[]` there is no plan, and the outputs show only today.",
        default=None,
        unit="km",
    )
    budgets: Annotated[list[Money], _LISTED, _SORTED] | None = setting(
        "The budgets in money. They need `cost_per_km`.", default=None, unit="money"
    )
    cost_per_km: Annotated[Money, Field(gt=0)] | None = setting(
        "What a usual cycleway costs in your city. Every other amount of money needs it.",
        default=None,
        unit="money a km",
    )
    currency: str = setting("The text that is printed after amounts of money.", default="")
    penalty: Factor = setting(
        "The riding cost of a street that has no cycleway. At 1.5, a kilometre there feels like 1.5 km on a cycleway.",
        default=1.5,
        unit="times the length",
    )
    jump_penalty_m: Amount = setting(
        "The riding cost of leaving a cycleway in the middle of a route. It makes plans more continuous.",
        default=0.0,
        unit="m",
    )
    min_piece_m: Amount = setting(
        "Build no [isolated short sections](what-to-build.md#isolated-short-sections): every connected piece of "
        "cycleway is at least this long, counting the existing cycleways that it touches.",
        default=0.0,
        unit="m",
    )
    phased: bool = setting("Make each budget's plan contain the plan of the budget before it.", default=False)
    objective: _Objective = setting(
        '`"cost"` saves the most riding cost. `"new_trips"` [adds the most trips](access.md#planning-for-new-riders).',
        default="cost",
    )
    method: _Method = setting(
        'The [method](method.md) of the search: `"grasp"`, `"exact"`, `"classic"` or `"busiest"`.', default="grasp"
    )
    seconds: Amount | None = setting(
        "The time to search for each plan. A later phase takes 1.4 to 2.4 times as long, because it is also planned "
        "without the earlier phases, for comparison.",
        default=None,
        unit="s",
    )
    what_if_seconds: Amount | None = setting(
        "After a small change, such as one excluded street, start from the stored plan and search for only this long. "
        "It is ignored with `iterations`, `--force`, `--from` and `--only`. Without it, every search is a full one.",
        default=None,
        unit="s",
    )
    iterations: Count | None = setting(
        "Stop after this many iterations. Unlike `seconds`, this gives the same plan on every run.", default=None
    )
    gap: Share | None = setting(
        "Stop once the optimality gap is this small. Without `seconds` or `share`, `grasp` uses 0.0005.",
        default=None,
        unit="share",
    )
    share: Share | None = setting(
        "Stop once the plan is proved to achieve this share of the best possible saving, such as 0.98.",
        default=None,
        unit="share",
    )
    seed: Seed = setting("The seed of the search's random choices.", default=0)
    yen_routes: Count = setting("For `classic`: how many of a pair's cheapest routes it picks among.", default=10)

    @property
    def kilometres(self) -> list[float]:
        """The budgets in kilometres, smallest first, also if they were given in money."""
        if self.budgets_km:
            return self.budgets_km

        cost_per_km = self.cost_per_km or 1
        return [budget / cost_per_km for budget in self.budgets or ()]

    @model_validator(mode="after")
    def _one_kind_of_budget(self) -> Self:
        if (self.budgets_km is None) == (self.budgets is None):
            raise ValueError(_("`budgets_km` is missing, or stands beside `budgets`. Give one of them"))
        if self.budgets and not self.cost_per_km:
            raise ValueError(_("`budgets` in money need your city's `cost_per_km`. Add it"))
        return self


class Appraisal(Section):
    """The assumptions behind the benefits. [Appraisal](appraisal.md) gives the formulas and the defaults' sources.

    Values are in the same money as `cost_per_km`. A benefit that has no value is left out of the benefit-cost ratio.
    """

    elasticity: Positive = setting(
        "By how many per cent the trips grow when their riding cost falls by one per cent.", default=1.0
    )
    days_a_year: Positive = setting("How many days in a year have the study's daily trips.", default=253.0, unit="days")
    speed_kmh: Positive = setting("The speed of riding.", default=14.0, unit="km/h")
    mortality: Amount = setting(
        "The share of adults aged 20 to 64 who die in a year.", default=0.0025, unit="share a year"
    )
    car_km_per_km: Amount = setting(
        "The driving that is replaced by one more kilometre of riding.", default=0.175, unit="km"
    )
    co2_kg_per_km: Amount = setting("The CO2 that a car emits.", default=0.182, unit="kg a km")
    years: Count = setting("For how long the benefits are counted.", default=20, unit="years")
    discount: Amount = setting("The discount rate.", default=0.035, unit="share a year")
    upkeep: Amount = setting("Maintenance, as a share of the cost of building.", default=0.0, unit="share a year")
    value_of_hour: Money | None = setting("The value of an hour of a rider's time.", default=None, unit="money")
    value_of_life: Money | None = setting("The value of a statistical life.", default=None, unit="money")
    value_of_tonne: Money | None = setting("The value of a tonne of CO2 avoided.", default=None, unit="money")

    @field_validator(*RANGES, mode="before")
    @classmethod
    def _in_range(cls, value: object, info: ValidationInfo) -> object:
        name = str(info.field_name)
        check_range(name, value, usual=cls.model_fields[name].default)
        return value
