"""Streets that the planner marks on the map as committed or excluded.

The marks are two GeoJSON files beside the study file, which names them under [must_build] and [never_build]. So they
count in every run, from QGIS or from the terminal.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
import shapely
from geopandas import GeoDataFrame, GeoSeries
from sqlalchemy import Connection

from gis_loader.frames import Frame, crs_of
from pipeline.city.matching import match_lines, match_whole_streets
from pipeline.commands.study_edits import replace_file, set_section
from pipeline.database.queries import execute
from pipeline.database.tables import read_layer, stored_frame
from pipeline.errors import StudyError
from pipeline.running.runner import run_stages
from pipeline.running.workspace import Workspace
from pipeline.study.reading import read_study
from pipeline.study.settings import Drawn, LayerFile, Study
from pipeline.study.sources import read
from pipeline.words import _, ngettext, number

DEGREES = "EPSG:4326"
SECTIONS = {"committed": "must_build", "excluded": "never_build"}
# A block that was marked before lies on its mark, but for the rounding of a change of coordinate system.
SAME_PLACE_M = 0.5

_NEAREST_BLOCK = """
SELECT block_id FROM blocks, ST_SetSRID(ST_Point(:x, :y), (SELECT ST_SRID(geom) FROM blocks LIMIT 1)) AS click
WHERE rideable AND ST_DWithin(geom, click, :within_m) ORDER BY ST_Distance(geom, click), block_id LIMIT 1
"""
_BLOCKS = "SELECT name, geom FROM blocks WHERE block_id = ANY(:ids) ORDER BY block_id"


@dataclass
class _Marks:
    """The marks of one kind. `features` are in degrees, and may still be those of the planner's own layer."""

    kind: str
    study_file: Path
    section: Drawn | None
    features: GeoDataFrame

    @classmethod
    def of(cls, kind: str, study: Study, study_file: Path) -> "_Marks":
        section: Drawn | None = getattr(study, SECTIONS[kind])
        if section is None:
            return cls(kind, study_file, None, GeoDataFrame(geometry=[], crs=DEGREES))

        layer = read(section)
        shapes = GeoSeries(shapely.force_2d(layer.geometries), crs=crs_of(layer).to_2d()).to_crs(DEGREES)
        features = GeoDataFrame(layer.columns, geometry=shapes)
        return cls(kind, study_file, section, features[shapes.notna() & ~shapes.is_empty])

    def in_metres(self, frame: Frame) -> GeoSeries:
        return self.features.geometry.to_crs(frame.metric).make_valid()

    def save(self, features: GeoDataFrame) -> list[str]:
        """Make these the study's marks. Gives what the planner should know of it."""
        is_ours = self.section is not None and self.section.path in self._names()
        file = self.section.path if self.section and is_ours else self._free_name()

        if features.empty:
            set_section(self.study_file, SECTIONS[self.kind], None)
            if is_ours:
                file.unlink()
        else:
            replace_file(file, features.to_json(drop_id=True, na="drop").encode())
            if not is_ours:
                self._name_in_study(file)

        if self.section is None or is_ours:
            return []
        message = _(
            "The study now reads a copy of {old} with your changes, so later edits of {old} do not count. "
            "Its former settings are kept in the study file as comments."
        )
        return [message.format(old=self.section.path.name)]

    def _name_in_study(self, file: Path) -> None:
        settings: dict[str, Any] = {"path": file.name}
        if self.section:
            settings |= self.section.model_dump(exclude=set(LayerFile.model_fields), exclude_defaults=True)

        try:
            set_section(self.study_file, SECTIONS[self.kind], settings)
        except BaseException:
            file.unlink()
            raise

    def _names(self) -> list[Path]:
        """The names that a file of these marks may have. A later one is taken where an earlier is another file's."""
        endings = ["", *(f"-{turn}" for turn in range(2, 100))]
        stem = f"{self.study_file.stem}-marked-{self.kind}"
        return [self.study_file.with_name(f"{stem}{ending}.geojson") for ending in endings]

    def _free_name(self) -> Path:
        return next(name for name in self._names() if not name.exists())


def prepare(workspace: Workspace) -> None:
    """Have the study's streets split into blocks."""
    run_stages(workspace, ("load", "split"))


def shown(study_file: Path) -> dict[str, list[str]]:
    """The study's committed schemes and excluded streets, as well-known text in degrees."""
    study = read_study(study_file)
    return {kind: _Marks.of(kind, study, study_file).features.geometry.to_wkt().tolist() for kind in SECTIONS}


def blocks_in_degrees(db: Connection, block_ids: list[int]) -> GeoDataFrame:
    """These blocks, with their streets' names."""
    blocks = read_layer(db, _BLOCKS, ids=block_ids)
    shapes = GeoSeries(blocks["geom"].to_numpy(), crs=stored_frame(db).metric)
    return GeoDataFrame({"name": blocks["name"].to_numpy()}, geometry=shapes.to_crs(DEGREES))


def change(db: Connection, workspace: Workspace, action: str, drawn: GeoDataFrame) -> list[str]:
    """Mark the streets under a line or at a point, or remove their marks. Gives sentences that say what was done.

    Args:
        db: A transaction on the study.
        workspace: The study.
        action: `committed`, `excluded` or `unmark`.
        drawn: One line or point, in metres.

    """
    marks = {kind: _Marks.of(kind, workspace.study, workspace.study_file) for kind in SECTIONS}
    if action == "unmark":
        return _unmark(list(marks.values()), drawn["geom"].iloc[0], stored_frame(db))

    own = marks.pop(action)
    (opposite,) = marks.values()
    blocks = blocks_in_degrees(db, _blocks_under(db, drawn, own))
    return _mark(own, opposite, blocks, stored_frame(db))


def _blocks_under(db: Connection, drawn: GeoDataFrame, marks: _Marks) -> list[int]:
    tolerances = marks.section or Drawn(path=marks.study_file)
    shape = drawn["geom"].iloc[0]

    if isinstance(shape, shapely.Point):
        nearest = execute(db, _NEAREST_BLOCK, x=shape.x, y=shape.y, within_m=tolerances.within_m)
        block_ids = list(nearest.scalars())
    else:
        match = match_lines if marks.kind == "committed" else match_whole_streets
        block_ids = match(db, drawn, tolerances.within_m, tolerances.angle_deg).block_ids

    if not block_ids:
        raise StudyError(_("No street that can be ridden lies there. Click on a street, or draw along one."))
    return block_ids


def _mark(own: _Marks, opposite: _Marks, blocks: GeoDataFrame, frame: Frame) -> list[str]:
    """Add the blocks to one kind of marks. A block cannot be both committed and excluded, so the newer mark wins."""
    in_metres = blocks.geometry.to_crs(frame.metric)
    is_replaced = opposite.in_metres(frame).within(_close_around(in_metres))
    if _lying_on(in_metres, opposite.in_metres(frame)[~is_replaced]).any():
        raise StudyError(
            _("A street there cannot be both committed and excluded. Remove the mark that it has, and try again.")
        )

    remarks = opposite.save(opposite.features[~is_replaced]) if is_replaced.any() else []
    is_new = ~_lying_on(in_metres, own.in_metres(frame))
    if is_new.any():
        remarks += own.save(pd.concat([own.features, blocks[is_new]], ignore_index=True))

    if own.kind == "committed":
        message = _("{metres} m of streets are marked as committed. Plan again to see the effect.")
    else:
        message = _("{metres} m of streets are marked as excluded. Plan again to see the effect.")
    return [message.format(metres=number(in_metres.length.sum())), *remarks]


def _unmark(all_marks: list[_Marks], drawn: shapely.Geometry, frame: Frame) -> list[str]:
    removed = 0
    remarks = []
    for marks in all_marks:
        if marks.section is None:
            continue
        is_hit = _hit(marks.in_metres(frame), drawn, marks.section.within_m)
        if is_hit.any():
            removed += int(is_hit.sum())
            remarks += marks.save(marks.features[~is_hit])

    if not removed:
        raise StudyError(_("There is no mark there. Click on a marked street, or draw along one."))

    message = ngettext(
        "{count} mark is removed. Plan again to see the effect.",
        "{count} marks are removed. Plan again to see the effect.",
        removed,
    )
    return [message.format(count=number(removed)), *remarks]


def _hit(shapes: GeoSeries, drawn: shapely.Geometry, within_m: float) -> pd.Series:
    """The mark nearest to a click, or those that a line follows and does not merely cross."""
    if isinstance(drawn, shapely.Point):
        away_m = shapes.distance(drawn)
        return (away_m == away_m.min()) & (away_m <= within_m)

    is_followed = shapes.intersection(drawn.buffer(within_m)).length > shapes.length / 2
    follows_it = shapes.buffer(within_m).intersection(drawn).length > max(drawn.length / 2, 3 * within_m)
    return is_followed | follows_it


def _close_around(shapes: GeoSeries) -> shapely.Geometry:
    return shapely.union_all(shapes.buffer(SAME_PLACE_M).to_numpy())


def _lying_on(blocks: GeoSeries, shapes: GeoSeries) -> pd.Series:
    """Which blocks lie mostly on these shapes. One that only meets them at a junction does not."""
    covered_m = blocks.intersection(_close_around(shapes)).length
    return covered_m > blocks.length / 2 + SAME_PLACE_M
