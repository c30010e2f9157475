"""Who can ride without stress and who lives near a cycleway: the summary's figures, and the layer by zone."""

from typing import Any

import pandas as pd
from sqlalchemy import Connection

from pipeline.database.records import read_facts
from pipeline.database.tables import read_layer, read_table
from pipeline.outputs.layers import Layer

_ZONES = """
SELECT now.zone, now.priority, now.trips, now.low_stress_trips, now.cost_m, today.cost_m AS today_cost_m,
       now.residents, now.residents_near
FROM zone_access AS now JOIN zone_access AS today ON today.zone = now.zone AND today.budget_km IS NULL
WHERE now.budget_km IS NOT DISTINCT FROM CAST(:km AS double precision) ORDER BY now.zone
"""
_SUMS = ["priority", "trips", "low_stress_trips", "cost_m", "today_cost_m", "residents", "residents_near"]
# A saving below this share of the cost is the rounding of two sums.
_NO_SAVING = 1e-9


def access_figures(db: Connection, budget_km: float | None) -> dict[str, Any]:
    """The summary's keys for a plan, or for today if there is no budget. A share that is unknown is None.

    Returns:
        `low_stress_share`, of the trips, and `residents_near_share`. `priority_zones` and `other_zones` are None unless
        some zone's priority is over 1. Then each has those two, `zones`, `trips`, `residents` and `share_of_trips`;
        and for a plan `cost_saved`, of their own cost, and `share_of_saving`, of the whole city's.

    """
    zones = _read_zones(db, budget_km)
    has_priority = zones["priority"] > 1
    groups = {"priority_zones": zones[has_priority], "other_zones": zones[~has_priority]}
    if not has_priority.any():
        return _shares(zones) | dict.fromkeys(groups)

    is_plan = budget_km is not None
    return _shares(zones) | {name: _group_figures(group, zones, is_plan=is_plan) for name, group in groups.items()}


def access_method(db: Connection) -> dict[str, Any] | None:
    """How access was measured.

    Returns:
        `most_stress`, `most_detour` and `near_m`; `stress_from`, which is "streets", "penalties" where the streets have
        no level of stress, or "both"; and `areas`, which is "zones", or "grid" where the study has none.

    """
    method: dict[str, Any] | None = read_facts(db).get("access")
    return method


def access_layers(db: Connection, budget_km: float | None, folder: str) -> dict[str, Layer]:
    """The layer `zone_access` under its name, if there is anything to draw."""
    zones = _read_zones(db, budget_km)
    figures = zones[["zone", "priority", "trips"]].assign(
        low_stress=zones["low_stress_trips"] / zones["trips"],
        cost_m=zones["cost_m"] / zones["trips"],
    )
    if budget_km is not None:
        figures["cost_saved"] = 1 - zones["cost_m"] / zones["today_cost_m"]
    if zones["residents"].notna().any():
        figures["residents"] = zones["residents"]
        figures["near"] = zones["residents_near"] / zones["residents"]

    areas = read_layer(db, "SELECT zone, geom FROM access_areas ORDER BY zone")
    if areas.empty:
        return {}
    features = areas.merge(figures, on="zone")[[*figures, "geom"]]
    return {"zone_access": Layer("zone_access", "MultiPolygon", features, folder)}


def _read_zones(db: Connection, budget_km: float | None) -> pd.DataFrame:
    return read_table(db, _ZONES, km=budget_km).astype(dict.fromkeys(_SUMS, float))


def _shares(zones: pd.DataFrame) -> dict[str, Any]:
    return {
        "low_stress_share": _share(zones["low_stress_trips"], zones["trips"]),
        "residents_near_share": _share(zones["residents_near"], zones["residents"]),
    }


def _group_figures(group: pd.DataFrame, city: pd.DataFrame, *, is_plan: bool) -> dict[str, Any]:
    figures = _shares(group) | {
        "zones": int((group["zone"] != "").sum()),
        "trips": float(group["trips"].sum()),
        "residents": float(group["residents"].sum()) if city["residents"].notna().any() else None,
        "share_of_trips": _share(group["trips"], city["trips"]),
    }
    if not is_plan:
        return figures

    saved_m = group["today_cost_m"] - group["cost_m"]
    city_saved_m = city["today_cost_m"] - city["cost_m"]
    saves = city_saved_m.sum() > _NO_SAVING * city["today_cost_m"].sum()
    return figures | {
        "cost_saved": _share(saved_m, group["today_cost_m"]),
        "share_of_saving": _share(saved_m, city_saved_m) if saves else None,
    }


def _share(part: pd.Series, whole: pd.Series) -> float | None:
    return float(part.sum() / whole.sum()) if whole.sum() > 0 else None
