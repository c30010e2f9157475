"""What OpenStreetMap's tags mean to a rider. The rules are the table in osm_rules.txt."""

import re
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from gis_loader.values import matcher
from pipeline.city.arrays import Flags, Floats
from pipeline.study.settings import Osm

RULES = Path(__file__).with_name("osm_rules.txt")
STEPS_FACTOR = 2
# `penalties` hold as they are under this `[plan] penalty`. Another scales what they add to the length.
USUAL_PENALTY = 1.5
_BEFORE_ANY_RULE = {
    "use": "none", "kind": "", "stress": "1", "one_way": "no", "cycleway": "no", "buildable": "yes", "may_start": "yes",
    "steps": "no",
}  # fmt: skip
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
# 20 mph is read as 30 km/h, and 30 mph as 50.
_SPEED_BANDS_KMH = {"30": 33, "50": 52, "more": np.inf}
_LANE_BANDS = {"2": 2, "3": 3, "more": np.inf}
_KMH_A_MPH = 1.609

Condition = tuple[list[str], list[str]]


def rules() -> Iterator[list[list[Condition]]]:
    """Each rule's three cells, as lists of names and values."""
    for line in RULES.read_text(encoding="utf-8").splitlines()[2:]:
        parts = [
            [part.partition("=") for part in cell.split(";") if part.strip()] for cell in line.strip("|").split("|")
        ]
        yield [[(names.split(), values.split()) for names, _, values in cell] for cell in parts]


def tags_used() -> list[str]:
    """The tags that the rules look at."""
    named = {name for when, unless, _ in rules() for names, _ in when + unless for name in names if name[0] != "("}
    return sorted({*named, *_SPEED_TAGS, "lanes"})


def osm_traits(tags: pd.DataFrame, settings: Osm, penalty: float) -> pd.DataFrame:
    """The traits of each row of `tags`, which has a column of text for each of `tags_used`."""
    if not settings.lanes:
        painted = [name for name in tags if name.startswith("cycleway")]
        tags = tags.assign(
            **{name: tags[name].replace({"lane": "no", "opposite_lane": "opposite"}) for name in painted}
        )
    found = _apply_rules(tags)
    stress, walked, cycleway = found["stress"].astype(int), found["use"] == "walked", found["cycleway"]
    kerb, far_side = ("right", "left") if settings.drive_on == "right" else ("left", "right")
    backward = tags["oneway"] == "-1"
    return pd.DataFrame(
        {
            "is_street": found["use"] != "none",
            "rideable": found["use"].isin(["ridden", "walked"]),
            "penalty": stress_penalties(settings, penalty)[stress - 1],
            "walk": np.where(walked, settings.walk_factor * np.where(found["steps"] == "yes", STEPS_FACTOR, 1), 1.0),
            "walk_along": np.where(found["one_way"] == "against", settings.walk_factor, 1.0),
            "walk_against": np.where(found["one_way"] == "along", settings.walk_factor, 1.0),
            "existing": (cycleway == "both") & ~walked,
            "lane_along": (cycleway == kerb) | ((cycleway == "contraflow") & backward),
            "lane_against": (cycleway == far_side) | ((cycleway == "contraflow") & ~backward),
            "buildable": (found["buildable"] == "yes") & (cycleway != "both"),
            "may_start": found["may_start"] == "yes",
            "kind": found["kind"],
            "stress": stress,
        }
    )


def stress_penalties(settings: Osm, penalty: float) -> Floats:
    """The factor on the length at each level of stress, under this `[plan] penalty`."""
    factors: Floats = 1 + (np.array(settings.penalties) - 1) * (penalty - 1) / (USUAL_PENALTY - 1)
    return factors


def speed_kmh(text: str) -> float:
    """The highest speed in a tag such as `30`, `20 mph`, `DE:zone30`, `walk` or `50;60`; NaN if it has none."""
    text = text.lower()
    unit = _KMH_A_MPH if "mph" in text or text.startswith(("gb:", "uk:", "us:")) else 1
    speeds = [unit * float(number) for number in re.findall(r"\d+(?:\.\d+)?", text) if float(number)]
    return max(speeds or [speed for word, speed in _NAMED_SPEEDS_KMH.items() if word in text], default=np.nan)


def _apply_rules(tags: pd.DataFrame) -> pd.DataFrame:
    """Later rules win. A name in brackets is what earlier rules found, or a band of speeds or lanes."""
    speeds = [_each(tags[name], speed_kmh) for name in _SPEED_TAGS]
    speed = np.where(np.isnan(speeds[0]), np.fmax.reduce(speeds[1:]), speeds[0])
    lanes = _each(tags["lanes"], lambda text: max(map(int, re.findall(r"\d+", text)), default=np.nan))
    found = pd.DataFrame(_BEFORE_ANY_RULE, index=tags.index, dtype=object)
    found["speed"], found["lanes"] = _band(speed, _SPEED_BANDS_KMH), _band(lanes, _LANE_BANDS)

    def holds(condition: Condition) -> Flags:
        names, values = condition
        test = matcher(["" if value == "-" else value for value in values])
        columns = (found[name.strip("()")] if name[0] == "(" else tags[name] for name in names)
        met: Flags = np.any([_each(column, lambda text: any(map(test, text.split(";")))) for column in columns], axis=0)
        return met

    for when, unless, then in rules():
        rows = np.all([*map(holds, when), *(~holds(condition) for condition in unless)], axis=0)
        for (name,), (value,) in then:
            found.loc[rows, name] = value
    return found


def _each(column: pd.Series, judge: Callable[[str], object]) -> np.ndarray:
    codes, distinct = pd.factorize(column)
    judged: np.ndarray = np.array(list(map(judge, distinct)))[codes]
    return judged


def _band(values: np.ndarray, bands: dict[str, float]) -> np.ndarray:
    return np.array([*bands, ""], object)[np.searchsorted(list(bands.values()), values)]
