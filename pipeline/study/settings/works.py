"""The settings on what exists, and on what may be built."""

from typing import Annotated, Self

from pydantic import (
    AfterValidator,
    Field,
    model_validator,
)

from pipeline.study.settings.base import (
    LONGEST_NAME,
    Amount,
    Factor,
    LayerFile,
    Money,
    Positive,
    Section,
    Where,
)


class Treatment(Section):
    """A kind of work that a block may get."""

    name: Annotated[str, AfterValidator(str.strip), Field(min_length=1, max_length=LONGEST_NAME)]
    where: Where = {}
    penalty: Factor = 1.0
    build_cost: Amount | None = None
    cost_per_km: Money | None = None
    two_way: bool = True
    alone: bool = False

    @model_validator(mode="after")
    def _one_price(self) -> Self:
        if self.build_cost is not None and self.cost_per_km is not None:
            raise ValueError(f"{self.name!r} has both `build_cost` and `cost_per_km`. Keep one")
        return self


class Drawn(LayerFile):
    """Lines that are matched to blocks."""

    within_m: Positive = 20.0
    angle_deg: Annotated[float, Field(gt=0, lt=90, strict=True)] = 30.0


class MustBuild(Drawn):
    """The schemes that the city is committed to."""

    treatment: str | None = None


class Candidates(LayerFile):
    """Bridges and cuts that do not exist yet."""

    cost: str | None = None
    name: str | None = None
    within_m: Positive = 25.0
    no_route_m: Positive = 5000.0


class Existing(Drawn):
    """The cycleways that the city already has."""

    off_street: bool = False
