"""The treatments and crossings that `init` proposes: separation where stress is high, calming where it is low."""

import json
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import pandas as pd

from pipeline.city.osm import USUAL_PENALTY, osm_traits, tags_used
from pipeline.study.proposal import Proposal
from pipeline.study.settings import Osm

_PREFACE = (
    "# What may be built. Every penalty and price here is an assumption: put in your city's own.",
    "# `penalty` is the riding cost afterwards, times the length. `build_cost` is the metres of budget for a metre.",
)
_CROSSINGS = (
    "by_stress = { 3 = 80, 4 = 300 }    # assumed: metres of riding, to cross a road of that stress with no signals",
    "treated_m = 25    # the same with signals, or once a crossing is built",
    "build_m = 400    # the metres of budget that one crossing uses",
)
_HIGH_STRESS = [3, 4]


class _Kind(NamedTuple):
    name: str
    remark: str
    where: Mapping[str, Sequence[object]]
    settings: tuple[str, ...]

    def lines(self) -> list[str]:
        """As the study file has it."""
        where = ", ".join(f"{column} = {json.dumps(values)}" for column, values in self.where.items())
        return ["[[treatments]]", f'name = "{self.name}"    # {self.remark}', f"where = {{ {where} }}", *self.settings]


_TRACK = _Kind("track", "separated from the traffic", {"stress": _HIGH_STRESS}, ("build_cost = 1",))
_MAIN_ROADS = ["trunk*", "primary*", "secondary*", "tertiary*"]
_PROTECTED_LANE = _Kind(
    "protected lane",
    "light separation on a main road that is slow, or has paint already",
    {"stress": [2], "highway": _MAIN_ROADS},
    ("penalty = 1.1", "build_cost = 0.5"),
)
_CALMING = _Kind(
    "calming",
    "slower and less traffic on a side street",
    {"stress": [2], "highway": ["residential", "unclassified", "living_street", "service", "road"]},
    ("penalty = 1.15", "build_cost = 0.2"),
)
_CONTRAFLOW = _Kind(
    "contraflow",
    "signs that open a quiet one-way street both ways, but no roundabout",
    {"stress": [1, 2], "oneway": ["yes", "true", "1", "-1", "reverse"], "junction": [""]},
    ("penalty = 1.5", "build_cost = 0.1", "alone = true    # useful however short"),
)
_PATH = _Kind(
    "path",
    "opens a footway to bicycles",
    {"highway": ["footway", "pedestrian", "path", "bridleway"]},
    ("penalty = 1.1", "build_cost = 0.5", "alone = true    # a short cut between two streets is useful however short"),
)


def propose_menu(study: Proposal) -> None:
    """Add the kinds that would help on the study's streets. Where their stress is unknown, offer them as comments."""
    if study.street_tags is None:
        _offer(
            study, "# To choose among kinds of work, give streets a `stress` from 1 to 4 in [[streets.rules]], and add:"
        )
        return

    streets = _judged(study.street_tags)
    kinds = [kind for kind in (_TRACK, _PROTECTED_LANE, _CALMING, _CONTRAFLOW, _PATH) if _helps(kind, streets)]
    if not kinds:
        _offer(study, "# These streets are calm already. Where some are not, a plan can choose among kinds of work:")
        return

    study.note("treatments", *_PREFACE)
    for kind in kinds:
        study.note("treatments", "", *kind.lines())

    least, most = streets["road_stress"].agg(["min", "max"])
    if most in _HIGH_STRESS and least < most:
        study.note("crossings", *_CROSSINGS)


def _offer(study: Proposal, reason: str) -> None:
    lines = [*_TRACK.lines(), *_CALMING._replace(where={"stress": [2]}).lines(), "[crossings]", *_CROSSINGS]
    study.note("treatments", reason, *(f"# {line}" for line in lines))


def _judged(street_tags: Sequence[Mapping[str, str]]) -> pd.DataFrame:
    """Each distinct set of tags that can be ridden, with its traits."""
    tags = pd.DataFrame(list(street_tags), columns=tags_used(), dtype=object).fillna("").astype(str)
    tags = tags.drop_duplicates(ignore_index=True)
    traits = osm_traits(tags, Osm(lanes="by_stress"), USUAL_PENALTY)
    # A treatment goes by the stress after paint, and a crossing by that of the road itself.
    traits = traits.assign(road_stress=traits["stress"], stress=traits[["stress_along", "stress_against"]].max(axis=1))
    return traits.assign(highway=tags["highway"], oneway=tags["oneway"], junction=tags["junction"])[traits["rideable"]]


def _helps(kind: _Kind, streets: pd.DataFrame) -> bool:
    helped = streets["buildable"] & ~streets["existing"]
    for column, values in kind.where.items():
        helped &= streets[column].astype(str).str.fullmatch("|".join(str(value).replace("*", ".*") for value in values))

    if kind is _CONTRAFLOW:
        helped &= streets["walk_along"] != streets["walk_against"]
    if kind is _PATH:
        helped &= streets["walk"] > 1
    return bool(helped.any())
