"""Which tag each column of an export holds. A column's name may have lost its colons, and all past ten letters."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from gis_loader.values import one_of
from translation import _

_SHAPEFILE_LETTERS = 10
_SIDES = ("cycleway:both", "cycleway:left", "cycleway:right")
_DIRECTED = ("bicycle", "vehicle", "access", "motor_vehicle", "maxspeed", "lanes", "cycleway", "foot")
# Of tags that are cut to the same name, the commoner comes first.
_LONG_TAGS = (
    *_SIDES,
    "oneway:bicycle", "bicycle_road", "cyclestreet", "motor_vehicle", "traffic_calming", "sac_scale", "mtb:scale",
    "mtb:scale:uphill", "mtb:scale:imba", "trail_visibility", "zone:maxspeed", "zone:traffic", "maxspeed:type",
    "source:maxspeed", "ramp:bicycle", "construction", "cycleway:oneway", "cycleway:lane", "lcn_ref", "priority_road",
    "rcn_ref",
    *(f"{side}:oneway" for side in _SIDES),
    *(f"{tag}:{direction}" for tag in _DIRECTED for direction in ("forward", "backward")),
)  # fmt: skip
_ALIASES = {"osmid": "osm_id", "fclass": "highway"}
_ONE_WAY_VALUES = {"yes", "no", "-1", "1"}
_LANE_KINDS = {"exclusive", "advisory", "pictogram"}
_CYCLEWAY_VALUE = re.compile(r"no|none|lane|track|separate|opposite.*|share.*")


class Reading(NamedTuple):
    """The tag of each column that is not named as its tag, and what the user should know of doubtful ones."""

    tags: dict[str, str]
    warnings: list[str]


def read_columns(columns: Mapping[str, list[str]]) -> Reading:
    """Tell the tags by the columns' names, and by their values where several tags are cut to one name."""
    tags = {}
    for name, values in columns.items():
        tag = _tag_by_name(name, values)
        if tag:
            tags[name] = tag

    warnings = []
    for name in columns:
        candidates = _renumbered(name, columns, tags)
        if len(candidates) == 1:
            tags[name] = candidates[0]
            warning = _("the column {column} has a shortened name, and was read as {tag}")
            warnings.append(warning.format(column=name, tag=candidates[0]))
        elif candidates:
            warning = _("the column {column} was not read, since it may be {tags}")
            warnings.append(warning.format(column=name, tags=one_of(candidates)))
    return Reading(tags, warnings)


def _tag_by_name(name: str, values: list[str]) -> str | None:
    """The tag whose whole name the column has; or else one that is cut to it, by preference one that fits."""
    plain = _plain(name)
    whole = [tag for tag in _LONG_TAGS if _plain(tag) == plain]
    cut = [tag for tag in _LONG_TAGS if _cut(tag) == plain]
    found = whole or [tag for tag in cut if _fits(tag, values)] or cut
    return found[0] if found else _ALIASES.get(plain)


def _renumbered(name: str, columns: Mapping[str, list[str]], tags: Mapping[str, str]) -> list[str]:
    """The tags that a column such as `cycleway_1` may hold: GDAL numbers one whose cut name is taken."""
    numbered = re.fullmatch(r"(.{8})(_\d|\d\d)", _plain(name))
    values = columns[name]
    if not numbered or not any(values):
        return []

    names_taken = set(map(_plain, columns))
    clashing = [tag for tag in _LONG_TAGS if _plain(tag).startswith(numbered[1]) and _cut(tag) in names_taken]
    candidates = [tag for tag in clashing if tag not in tags.values() and _fits(tag, values)]
    filled_rows = [row for row, value in enumerate(values) if value]

    def goes_with_its_parent(tag: str) -> bool:
        """`cycleway:left:oneway` is set where `cycleway:left` is."""
        parents = [columns[other] for other, held in tags.items() if tag.startswith(f"{held}:")]
        return any(all(parent[row] for row in filled_rows) for parent in parents)

    return list(filter(goes_with_its_parent, candidates)) or candidates


def _fits(tag: str, values: list[str]) -> bool:
    """Whether most of a column's values are ones that the tag takes."""
    given = [value for value in values if value]
    if tag.endswith(":oneway"):
        return sum(value in _ONE_WAY_VALUES for value in given) > len(given) / 2
    if tag == "cycleway:lane":
        return not _LANE_KINDS.isdisjoint(given)
    if tag.startswith("cycleway:"):
        return "-1" not in given and any(map(_CYCLEWAY_VALUE.fullmatch, given))
    return True


def _plain(name: str) -> str:
    return re.sub(r"[:.]", "_", name.lower())


def _cut(tag: str) -> str:
    return _plain(tag)[:_SHAPEFILE_LETTERS]
