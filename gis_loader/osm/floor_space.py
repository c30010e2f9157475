"""How many residents and jobs a building holds. docs/demand.md gives the sources."""

import re
from collections.abc import Mapping

# These are assumptions. Floor area for each resident and each job, and the floors of a building that does not say.
HOME_M2 = 50
JOB_M2 = 40
USUAL_FLOORS = 2
# A building of no stated kind is taken to be this much home, and the rest work.
HOME_SHARE = 0.7
# Sheds have one floor unless they say otherwise.
_SHED_JOB_M2 = {
    "factory": 47, "manufacture": 47, "industrial": 95,
    "warehouse": 140, "storage": 140, "depot": 140, "hangar": 140, "data_center": 140,
}  # fmt: skip
_HOMES = {
    "house", "detached", "semidetached_house", "terrace", "apartments", "residential", "dormitory", "bungalow", "farm",
    "semi", "flats", "static_caravan", "houseboat",
}  # fmt: skip
_EMPTY = {
    "no", "garage", "garages", "shed", "roof", "carport", "parking", "greenhouse", "glasshouse", "hut", "ruins",
    "construction", "service", "barn", "farm_auxiliary", "agricultural", "cowshed", "stable", "sty", "livestock",
    "chicken_coop", "silo", "storage_tank", "tank", "slurry_tank", "digester", "transformer_tower", "water_tower",
    "bunker", "container", "boathouse", "allotment_house", "outbuilding", "grandstand", "bridge", "abandoned",
}  # fmt: skip
# What a building of no stated kind is, by the land that it stands on.
KIND_ON_LAND = {
    "industrial": "industrial", "port": "warehouse", "harbour": "warehouse", "depot": "warehouse",
    "logistics": "warehouse", "garages": "garages", "farmyard": "barn", "greenhouse_horticulture": "greenhouse",
}  # fmt: skip
# A smaller one may be a house or an office among the sheds.
LEAST_SHED_M2 = 300


def people_in(tags: Mapping[str, str], ground_m2: float, *, is_destination: bool) -> tuple[float, float]:
    """Residents and jobs. A building that `is_destination`, as a shop or a school is, is no home unless tagged so."""
    kind = tags.get("building", "no")
    if kind in _EMPTY or (kind == "yes" and tags.get("amenity") == "parking"):
        return 0, 0

    stated_floors = re.match(r"\d{1,2}", tags.get("building:levels", ""))
    usual_floors = 1 if kind in _SHED_JOB_M2 else USUAL_FLOORS
    floor_m2 = ground_m2 * (int(stated_floors[0]) if stated_floors else usual_floors)

    home_share = _home_share(kind, is_destination=is_destination)
    residents = home_share * floor_m2 / HOME_M2
    jobs = (1 - home_share) * floor_m2 / _SHED_JOB_M2.get(kind, JOB_M2)
    return residents, jobs


def _home_share(kind: str, *, is_destination: bool) -> float:
    if kind in _HOMES:
        return 1
    return HOME_SHARE if kind == "yes" and not is_destination else 0
