"""What a plan builds, by treatment: the figures, and how they are put in words."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from sqlalchemy import Connection

from pipeline.study.settings import CYCLEWAY, NEW_LINK
from pipeline.words import Words

if TYPE_CHECKING:
    import pandas as pd
    from numpy.typing import NDArray

CROSSING = "crossing"
# Added to a length that weighs or divides, since works may have none.
TINY_M = 1e-12

# A row that was marked as built by hand has no treatment: it is a cycleway at the block's own price.
BUILT_BLOCKS = f"""
SELECT budget_km, block_id, coalesce(treatment, '{CYCLEWAY}') AS treatment,
       coalesce(spent_m, budget_m, length_m) AS spent_m, length_m
FROM plan_blocks JOIN blocks USING (block_id) LEFT JOIN block_costs USING (block_id) WHERE built
"""
_BUILT_IN_MENU_ORDER = f"""
SELECT built.* FROM ({BUILT_BLOCKS}) AS built LEFT JOIN treatments ON name = built.treatment
WHERE budget_km = :km ORDER BY treatments.treatment, built.treatment, block_id
"""

# By treatment: `length_m` and `spent_m`, `cost` if there is money, and for crossings their `count`.
Works = dict[str, dict[str, float]]
Columns = dict[str, "NDArray[Any]"]


def stored_works(db: Connection, budget_km: float, cost_per_km: float | None) -> Works:
    """All that one plan builds."""
    from pipeline.database.tables import read_table  # noqa: PLC0415  (a run with nothing to do loads no GIS library)

    blocks = read_table(db, _BUILT_IN_MENU_ORDER, km=budget_km)
    crossings = read_table(db, "SELECT spent_m FROM plan_crossings WHERE budget_km = :km", km=budget_km)
    return works_of(columns_of(blocks), columns_of(crossings), cost_per_km)


def columns_of(table: "pd.DataFrame") -> Columns:
    """A table as plain arrays. Picking each project's rows from these is many times faster than from the table."""
    return {name: table[name].to_numpy() for name in table}


def rows_where(columns: Columns, name: str, wanted: object) -> Columns:
    """The rows in which one column has the wanted value."""
    is_wanted = columns[name] == wanted
    return {other: values[is_wanted] for other, values in columns.items()}


def works_of(blocks: Columns, crossings: Columns, cost_per_km: float | None) -> Works:
    """The totals of some built blocks and crossings. Treatments come in the order in which they first appear."""
    works: Works = {}
    for treatment in dict.fromkeys(blocks["treatment"]):
        treated = rows_where(blocks, "treatment", treatment)
        works[treatment] = {total: float(treated[total].sum()) for total in ("length_m", "spent_m")}

    crossings_m = crossings["spent_m"]
    if len(crossings_m):
        name = CROSSING
        # A treatment may have taken the name.
        while name in works:
            name += "_"
        works[name] = {"length_m": 0.0, "spent_m": float(crossings_m.sum()), "count": len(crossings_m)}

    if cost_per_km:
        for figures in works.values():
            figures["cost"] = figures["spent_m"] / 1000 * cost_per_km
    return works


def builds_something(plan: Mapping[str, Any]) -> bool:
    """A plan of crossings alone has no length."""
    return bool(plan["built_m"] or plan.get("by_treatment"))


def is_more_than_cycleways(works: Works) -> bool:
    """Whether there are treatments to tell apart."""
    return any(name != CYCLEWAY for name in works)


def treatment_label(name: str, words: Words) -> str:
    """The program's own two names are translated, and a user's stay as they are."""
    return words.report[name] if name in {CYCLEWAY, NEW_LINK} else name


def amount(name: str, figures: Mapping[str, float], words: Words) -> str:
    """How much of one treatment is built, as in "1.2 km of calming" or "3 crossings"."""
    if "count" in figures:
        return words.counted("crossings", figures["count"]).format(count=words.number(figures["count"]))
    return words.report["km_of"].format(
        km=words.kilometres(figures["length_m"]), treatment=treatment_label(name, words)
    )


def spending(figures: Mapping[str, float], currency: str, words: Words) -> str:
    """What one treatment takes from the budget, in money if there is any."""
    if "cost" in figures:
        return words.money(figures["cost"], currency)
    return words.report["of_budget"].format(km=words.kilometres(figures["spent_m"]))


def described(works: Works, currency: str, words: Words) -> str:
    """Every treatment with its amount and its spending."""
    return "; ".join(
        f"{amount(name, figures, words)} ({spending(figures, currency, words)})" for name, figures in works.items()
    )
