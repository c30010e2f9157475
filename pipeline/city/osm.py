"""What OpenStreetMap's tags mean to a rider. The rules are in osm_rules.txt and osm_quiet_rules.txt."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from pipeline.city.arrays import Floats
from pipeline.city.tag_rules import apply_rules, numbers_in, read_rules, tags_named
from pipeline.study.settings import Osm

RULES = Path(__file__).with_name("osm_rules.txt")
QUIET_RULES = Path(__file__).with_name("osm_quiet_rules.txt")
# Carrying a bicycle on steps costs this many times as much as walking it.
STEPS_FACTOR = 2
# `penalties` hold as they are under this `[plan] penalty`. Another scales what they add to the length.
USUAL_PENALTY = 1.5
_BEFORE_ANY_RULE = {
    "use": "none", "kind": "", "stress": "1", "traffic": "both", "along": "ridden", "against": "ridden",
    "cycleway": "no", "left": "no", "right": "no", "contraflow": "no", "buildable": "yes", "may_start": "yes",
    "steps": "no", "rough": "no", "painted": "1",
}  # fmt: skip
_LANE_TAGS = ("lanes", "lanes:forward", "lanes:backward")
_SPEED_TAGS = ("maxspeed", "maxspeed:forward", "maxspeed:backward", "zone:maxspeed", "maxspeed:type", "source:maxspeed")
_NAMED_SPEEDS_KMH = {
    "walk": 6,
    "living": 10,
    "bicycle_road": 30,
    "urban": 50,
    "rural": 80,
    "nsl": 96,
    "motorway": 120,
    "none": 130,
}
# 20 mph is read as 30 km/h, 25 mph as 40, 30 mph as 50, and 35 mph as 60.
_SPEED_BANDS_KMH = {"30": 33, "40": 42, "50": 52, "60": 62, "more": np.inf}
_LANE_BANDS = {"2": 2, "3": 3, "more": np.inf}
_KMH_A_MPH = 1.609


def tags_used() -> list[str]:
    """The tags that the rules look at."""
    return sorted({*tags_named(read_rules(RULES) + read_rules(QUIET_RULES)), *_SPEED_TAGS, *_LANE_TAGS})


def osm_access(tags: pd.DataFrame) -> pd.DataFrame:
    """The traits that no setting changes, for each row of `tags`, which has a column for each of `tags_used`."""
    return _access(_results(tags))


def osm_traits(tags: pd.DataFrame, settings: Osm, penalty: float) -> pd.DataFrame:
    """Give all the traits of each street. street_rules.py says what they mean.

    Args:
        tags: A row for each street, and a column of text for each of `tags_used`.
        settings: The study's [streets.osm].
        penalty: The study's `[plan] penalty`, a factor on the length.
    """
    found = _results(tags if settings.lanes is True else _without_paint(tags))
    if settings.signed_routes:
        found["stress"] = _stress_on_quiet_routes(tags, found)

    stress = found["stress"].astype(int)
    walked = found["use"] == "walked"
    walked_along = found["along"] == "walked"
    walked_against = found["against"] == "walked"

    lane_along, lane_against = _lanes(found, settings.drive_on)
    lanes_suffice = (lane_along | lane_against) & (lane_along | walked_along) & (lane_against | walked_against)
    has_cycleway = (found["cycleway"] == "yes") | lanes_suffice
    steps_factor = np.where(found["steps"] == "yes", STEPS_FACTOR, 1)

    traits = _access(found).assign(
        penalty=stress_penalties(settings, penalty)[stress - 1],
        walk=np.where(walked, settings.walk_factor * steps_factor, 1.0),
        walk_along=np.where(walked_along, settings.walk_factor, 1.0),
        walk_against=np.where(walked_against, settings.walk_factor, 1.0),
        has_cycleway=has_cycleway,
        existing=has_cycleway & ~walked,
        lane_along=lane_along,
        lane_against=lane_against,
        buildable=found["buildable"] == "yes",
        stress=stress,
        stress_along=stress,
        stress_against=stress,
        motorway=tags["highway"].isin(["motorway", "motorway_link"]) | (tags["motorroad"] == "yes"),
        roundabout=tags["junction"].isin(["roundabout", "circular"]),
        slip_road=tags["highway"].str.endswith("_link"),
        traffic=found["traffic"].map({"along": 1, "both": 0, "against": -1}),
    )

    if settings.lanes == "by_stress":
        painted = _results(tags)
        for way, has_lane in zip(("along", "against"), _lanes(painted, settings.drive_on), strict=True):
            in_lane = has_lane | (painted["cycleway"] == "yes")
            traits[f"stress_{way}"] = painted["painted"].astype(int).where(in_lane, stress)
    return traits


def stress_penalties(settings: Osm, penalty: float) -> Floats:
    """The factor on the length at each level of stress, under this `[plan] penalty`."""
    factors: Floats = 1 + (np.array(settings.penalties) - 1) * (penalty - 1) / (USUAL_PENALTY - 1)
    return factors


def speed_kmh(text: str) -> float:
    """The highest speed in a tag such as `30`, `20 mph`, `DE:zone30`, `walk` or `50;60`; NaN if it has none."""
    text = text.lower()
    unit = _KMH_A_MPH if "mph" in text or text.startswith(("gb:", "uk:", "us:")) else 1

    stated = [unit * float(number) for number in re.findall(r"\d+(?:\.\d+)?", text) if float(number)]
    named = [speed for word, speed in _NAMED_SPEEDS_KMH.items() if word in text]
    return max(stated or named, default=np.nan)


def _stress_on_quiet_routes(tags: pd.DataFrame, found: pd.DataFrame) -> pd.Series:
    before = {name: found[name].to_numpy() for name in found} | {"signed": "no", "calmed": "no", "quiet": "no"}
    return apply_rules(read_rules(QUIET_RULES), tags, before)["stress"]


def _without_paint(tags: pd.DataFrame) -> pd.DataFrame:
    """A painted lane still says which way one may ride."""
    unpainted = {"lane": "shared_lane", "opposite_lane": "opposite"}
    return tags.assign(**{name: tags[name].replace(unpainted) for name in tags if name.startswith("cycleway")})


def _access(found: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "is_street": found["use"] != "none",
            "rideable": found["use"].isin(["ridden", "walked"]),
            "may_start": found["may_start"] == "yes",
            "kind": found["kind"],
        }
    )


def _lanes(found: pd.DataFrame, drive_on: str) -> tuple[pd.Series, pd.Series]:
    """Whether there is a lane or track along the way, and whether there is one against it."""
    contraflow = found["contraflow"] == "yes"
    along = contraflow & (found["traffic"] == "against")
    against = contraflow & (found["traffic"] != "against")

    # Where there is one way to ride, or the other has its own lane, a usual lane goes that way on either side.
    marked_against = (found["left"] == "against") | (found["right"] == "against")
    only_along = (found["against"] == "walked") | ((found["traffic"] == "along") & (against | marked_against))
    only_against = (found["along"] == "walked") | along
    for side in ("left", "right"):
        usual = found[side] == "usual"
        usually_along = only_along | (~only_against & (side == drive_on))
        along = along | found[side].isin(["along", "both"]) | (usual & usually_along)
        against = against | found[side].isin(["against", "both"]) | (usual & ~usually_along)
    return along, against


def _results(tags: pd.DataFrame) -> pd.DataFrame:
    """What the rules in osm_rules.txt find for each row of `tags`."""
    stated_kmh, *implied_kmh = (numbers_in(tags[name], speed_kmh) for name in _SPEED_TAGS)
    speed = np.where(np.isnan(stated_kmh), np.fmax.reduce(implied_kmh), stated_kmh)

    total, forward, backward = (numbers_in(tags[name], _lane_count) for name in _LANE_TAGS)
    lanes = np.where(np.isnan(total), forward + backward, total)

    bands = {"speed": _band(speed, _SPEED_BANDS_KMH), "lanes": _band(lanes, _LANE_BANDS)}
    return apply_rules(read_rules(RULES), tags, _BEFORE_ANY_RULE | bands)


def _lane_count(text: str) -> float:
    return max(map(float, re.findall(r"\d+", text)), default=np.nan)


def _band(values: np.ndarray, bands: dict[str, float]) -> np.ndarray:
    """The name of the first band whose upper limit each value is within. NaN sorts last, and so gets a blank."""
    names = np.array([*bands, ""], object)
    return names[np.searchsorted(list(bands.values()), values)]
