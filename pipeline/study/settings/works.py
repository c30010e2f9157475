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
    setting,
)
from pipeline.words import _

_Name = Annotated[str, AfterValidator(str.strip), Field(min_length=1, max_length=LONGEST_NAME)]


class Treatment(Section):
    """A [kind of work](treatments.md) that a block may get. Repeat the section for each kind.

    A study that lists none has one treatment: a two-way cycleway.
    """

    name: _Name = setting("What the outputs call the treatment.")
    where: Where = setting(
        "A filter on `stress` and on any tag or column, which chooses the streets where it may be built. "
        "Without it, that is every buildable block.",
        default={},
    )
    penalty: Factor = setting(
        "The riding cost once it is built. A direction that costs less today keeps its cost.",
        default=1.0,
        unit="times the length",
    )
    build_cost: Amount | None = setting(
        "Its price, as a multiple of the price of a usual cycleway on the same block. Without a price, that is 1.",
        default=None,
        unit="m of budget a m",
    )
    cost_per_km: Money | None = setting(
        "Its price in money. `[plan]` then needs its own `cost_per_km`.", default=None, unit="money a km"
    )
    two_way: bool = setting(
        "Whether it opens a one-way street in both directions. If not, riders still walk against the traffic.",
        default=True,
    )
    alone: bool = setting("Whether it may be built as an isolated short section, despite `min_piece_m`.", default=False)

    @model_validator(mode="after")
    def _one_price(self) -> Self:
        if self.build_cost is not None and self.cost_per_km is not None:
            raise ValueError(_("{name} has both `build_cost` and `cost_per_km`. Keep one").format(name=repr(self.name)))
        return self


class Drawn(LayerFile):
    """A layer whose lines are [matched to the blocks](what-to-build.md#how-lines-are-matched-to-streets) under them."""

    within_m: Positive = setting("How far a line may lie from its block.", default=20.0, unit="m")
    angle_deg: Annotated[float, Field(gt=0, lt=90, strict=True)] = setting(
        "By how much the directions of a line and its block may differ.", default=30.0, unit="degrees"
    )


class MustBuild(Drawn):
    """[Committed schemes](what-to-build.md#committed-schemes), as lines. Every plan builds them and pays for them."""

    treatment: str | None = setting("The name of the treatment that the city is committed to.", default=None)


class Candidates(LayerFile):
    """[New links](new-links.md): lines for bridges and cuts that do not exist yet."""

    cost: str | None = setting(
        "The column with each line's whole cost. Without it, a line is priced as a usual cycleway of its length.",
        default=None,
        unit="money",
    )
    name: str | None = setting("The column of names.", default=None)
    within_m: Positive = setting("How far the end of a line may lie from a street.", default=25.0, unit="m")
    no_route_m: Positive = setting(
        "The extra riding cost of a trip that has no route at all until a new link is built.", default=5000.0, unit="m"
    )


class Existing(Drawn):
    """The [cycleways that the city already has](what-to-build.md#existing-cycleways), as lines. They use no budget."""

    off_street: bool = setting(
        "Add a line that follows no street to the network as a path. It is joined to the vertices beside it, and to "
        "those nearest to its ends.",
        default=False,
    )
