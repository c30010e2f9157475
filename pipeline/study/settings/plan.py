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
from pipeline.study.settings.base import Amount, Count, Factor, Money, Positive, Section, as_list, lower_case

_LISTED = BeforeValidator(as_list)
_SORTED = AfterValidator(lambda budgets: sorted(set(budgets)))


class PlanSettings(Section):
    """The budgets, and how to search."""

    budgets_km: Annotated[list[Amount], _LISTED, _SORTED] | None = None
    budgets: Annotated[list[Money], _LISTED, _SORTED] | None = None
    cost_per_km: Annotated[Money, Field(gt=0)] | None = None
    currency: str = ""
    penalty: Factor = 1.5
    jump_penalty_m: Amount = 0.0
    min_piece_m: Amount = 0.0
    phased: bool = False
    objective: Annotated[Literal["cost", "new_trips"], BeforeValidator(lower_case)] = "cost"
    method: Annotated[Literal["grasp", "classic", "exact", "busiest"], BeforeValidator(lower_case)] = "grasp"
    seconds: Amount | None = None
    iterations: Count | None = None
    gap: Annotated[float, Field(ge=0, le=1, strict=True)] | None = None
    share: Annotated[float, Field(ge=0, le=1, strict=True)] | None = None
    seed: Annotated[int, Field(ge=0, strict=True)] = 0
    yen_routes: Count = 10

    @property
    def kilometres(self) -> list[float]:
        """The budgets, smallest first."""
        return self.budgets_km or [budget / (self.cost_per_km or 1) for budget in self.budgets or ()]

    @model_validator(mode="after")
    def _one_kind_of_budget(self) -> Self:
        if (self.budgets_km is None) == (self.budgets is None):
            raise ValueError("`budgets_km` is missing, or stands beside `budgets`. Give one of them")
        if self.budgets and not self.cost_per_km:
            raise ValueError("`budgets` in money need your city's `cost_per_km`. Add it")
        return self


class Appraisal(Section):
    """The assumptions behind the benefits. A benefit with no value is not priced."""

    elasticity: Positive = 1.0
    days_a_year: Positive = 253.0
    speed_kmh: Positive = 14.0
    mortality: Amount = 0.0025
    car_km_per_km: Amount = 0.175
    co2_kg_per_km: Amount = 0.182
    years: Count = 20
    discount: Amount = 0.035
    upkeep: Amount = 0.0
    value_of_hour: Money | None = None
    value_of_life: Money | None = None
    value_of_tonne: Money | None = None

    @field_validator(*RANGES, mode="before")
    @classmethod
    def _in_range(cls, value: object, info: ValidationInfo) -> object:
        name = str(info.field_name)
        check_range(name, value, usual=cls.model_fields[name].default)
        return value
