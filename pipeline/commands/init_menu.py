"""The treatments and crossings that `init` proposes: separation where stress is high, calming where it is low."""

import json
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import pandas as pd

from pipeline.city.osm import USUAL_PENALTY, osm_traits, tags_used
from pipeline.study.proposal import Proposal
from pipeline.study.settings import Osm
from pipeline.words import N_, _

_HIGH_STRESS = [3, 4]
_MAIN_ROADS = ["trunk*", "primary*", "secondary*", "tertiary*"]


class _Setting(NamedTuple):
    """A line of TOML, and a remark on it that is yet to be translated."""

    text: str
    remark: str = ""

    def line(self) -> str:
        return f"{self.text}    # {_(self.remark)}" if self.remark else self.text


class _Treatment(NamedTuple):
    name: str
    remark: str
    where: Mapping[str, Sequence[object]]
    settings: tuple[_Setting, ...]

    def lines(self) -> list[str]:
        """As the study file has it."""
        name = _Setting(f"name = {json.dumps(_(self.name), ensure_ascii=False)}", self.remark)
        tests = ", ".join(f"{column} = {json.dumps(values)}" for column, values in self.where.items())
        where = _Setting(f"where = {{ {tests} }}")
        return ["[[treatments]]", *_lines([name, where, *self.settings])]


_CROSSINGS = (
    _Setting(
        "by_stress = { 3 = 80, 4 = 300 }",
        N_("assumed: metres of riding, to cross a road of that stress with no signals"),
    ),
    _Setting("treated_m = 25", N_("the same with signals, or once a crossing is built")),
    _Setting("build_m = 400", N_("the metres of budget that one crossing uses")),
)
_TRACK = _Treatment(
    name=N_("track"),
    remark=N_("separated from the traffic"),
    where={"stress": _HIGH_STRESS},
    settings=(_Setting("build_cost = 1"),),
)
_PROTECTED_LANE = _Treatment(
    name=N_("protected lane"),
    remark=N_("light separation on a main road that is slow, or has paint already"),
    where={"stress": [2], "highway": _MAIN_ROADS},
    settings=(_Setting("penalty = 1.1"), _Setting("build_cost = 0.5")),
)
_CALMING = _Treatment(
    name=N_("calming"),
    remark=N_("slower and less traffic on a side street"),
    where={"stress": [2], "highway": ["residential", "unclassified", "living_street", "service", "road"]},
    settings=(_Setting("penalty = 1.15"), _Setting("build_cost = 0.2")),
)
_CONTRAFLOW = _Treatment(
    name=N_("contraflow"),
    remark=N_("signs that open a quiet one-way street both ways, but no roundabout"),
    where={"stress": [1, 2], "oneway": ["yes", "true", "1", "-1", "reverse"], "junction": [""]},
    settings=(
        _Setting("penalty = 1.5"),
        _Setting("build_cost = 0.1"),
        _Setting("alone = true", N_("useful however short")),
    ),
)
_PATH = _Treatment(
    name=N_("path"),
    remark=N_("opens a footway to bicycles"),
    where={"highway": ["footway", "pedestrian", "path", "bridleway"]},
    settings=(
        _Setting("penalty = 1.1"),
        _Setting("build_cost = 0.5"),
        _Setting("alone = true", N_("a short cut between two streets is useful however short")),
    ),
)
_TREATMENTS = (_TRACK, _PROTECTED_LANE, _CALMING, _CONTRAFLOW, _PATH)


def propose_menu(study: Proposal) -> None:
    """Add the treatments that would help on the study's streets. Where stress is unknown, offer some as comments."""
    if study.street_tags is None:
        reason = _("To choose among kinds of work, give streets a `stress` from 1 to 4 in [[streets.rules]], and add:")
        _offer_as_comments(study, reason)
        return

    streets = _judged(study.street_tags)
    helpful = [treatment for treatment in _TREATMENTS if _helps(treatment, streets)]
    if not helpful:
        reason = _("These streets are calm already. Where some are not, a plan can choose among kinds of work:")
        _offer_as_comments(study, reason)
        return

    preface = [
        _("What may be built. Every penalty and price here is an assumption: put in your city's own."),
        _(
            "`penalty` is the riding cost afterwards, times the length. "
            "`build_cost` is the metres of budget for a metre."
        ),
    ]
    study.note("treatments", *_as_comments(preface))
    for treatment in helpful:
        study.note("treatments", "", *treatment.lines())

    # A crossing leads from a quieter street over a stressful road, so there must be both.
    least_stress = streets["road_stress"].min()
    most_stress = streets["road_stress"].max()
    if most_stress in _HIGH_STRESS and least_stress < most_stress:
        study.note("crossings", *_lines(_CROSSINGS))


def _offer_as_comments(study: Proposal, reason: str) -> None:
    calming = _CALMING._replace(where={"stress": [2]})
    lines = [reason, *_TRACK.lines(), *calming.lines(), "[crossings]", *_lines(_CROSSINGS)]
    study.note("treatments", *_as_comments(lines))


def _lines(settings: Sequence[_Setting]) -> list[str]:
    return [setting.line() for setting in settings]


def _as_comments(lines: Sequence[str]) -> list[str]:
    return [f"# {line}" for line in lines]


def _judged(street_tags: Sequence[Mapping[str, str]]) -> pd.DataFrame:
    """Each distinct set of tags that can be ridden, with its traits."""
    tags = pd.DataFrame(list(street_tags), columns=tags_used(), dtype=object).fillna("").astype(str)
    tags = tags.drop_duplicates(ignore_index=True)
    traits = osm_traits(tags, Osm(lanes="by_stress"), USUAL_PENALTY)

    # A treatment goes by the stress after paint, and a crossing by that of the road itself.
    stress_after_paint = traits[["stress_along", "stress_against"]].max(axis=1)
    streets = traits.assign(road_stress=traits["stress"], stress=stress_after_paint)
    streets = streets.assign(highway=tags["highway"], oneway=tags["oneway"], junction=tags["junction"])
    return streets[streets["rideable"]]


def _helps(treatment: _Treatment, streets: pd.DataFrame) -> bool:
    """Whether any street could get a treatment and gain from it."""
    is_helped = streets["buildable"] & ~streets["existing"]
    for column, values in treatment.where.items():
        pattern = "|".join(str(value).replace("*", ".*") for value in values)
        is_helped &= streets[column].astype(str).str.fullmatch(pattern)

    # These two only spare a rider from walking.
    if treatment is _CONTRAFLOW:
        is_helped &= streets["walk_along"] != streets["walk_against"]
    if treatment is _PATH:
        is_helped &= streets["walk"] > 1
    return bool(is_helped.any())
