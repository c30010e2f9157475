"""`serve`: stays up to answer the QGIS plugin's map tools, so that only the first answer waits for the libraries.

Each request is a line of JSON on the standard input, and gets a line of JSON on the standard output. Shapes are
well-known text in longitude and latitude.

    {"action": "score", "shape": LINE, "off_street": false}  ->  {"added": {...}, "sentences": [...], "shapes": [...]}
    {"action": "committed" | "excluded" | "unmark", "shape": LINE or POINT}  ->  {"sentences": [...], "marks": {...}}
    {"action": "prepare"}  ->  {"marks": {"committed": [...], "excluded": [...]}}

A user's mistake is answered with {"error": MESSAGE}. Between requests the study is free: no run has to wait.
"""

import json
from contextlib import ExitStack
from pathlib import Path
from queue import Empty
from typing import Any

import shapely
from geopandas import GeoDataFrame
from sqlalchemy import Connection

from gis_loader.files import source_files
from gis_loader.layers import GEOMETRY, Layer
from pipeline.city.model import Model
from pipeline.commands import marks
from pipeline.commands.driven import input_lines
from pipeline.commands.mistakes import explain
from pipeline.commands.scoring import Reading, Scorer, describe_added, lay_on_streets
from pipeline.console import show
from pipeline.database.connection import server
from pipeline.database.queries import execute, quoted
from pipeline.errors import StudyError
from pipeline.running.runner import run_preparation
from pipeline.running.steps import STEPS
from pipeline.running.workspace import Workspace, in_workspace
from pipeline.stages.load import place_on_streets
from pipeline.words import _, number

# The private database is kept up for this long after a request, since starting it takes longer than a score.
LINGER_S = 300
# A line's ends seldom fall on junctions. Less than this off the streets is not worth a remark.
NOTABLE_UNMATCHED_M = 50

Answer = dict[str, Any]


def serve(study_file: Path) -> None:
    """Answer requests about a study until the standard input ends."""
    session = Session(study_file)
    requests = input_lines()

    with ExitStack() as database:
        is_held = False
        idle_s = 0
        while True:
            try:
                # The wait is short so that Ctrl-C is prompt on Windows too.
                request = requests.get(timeout=1)
            except Empty:
                idle_s += 1
                if idle_s >= LINGER_S:
                    database.close()
                    is_held = False
                continue

            if request is None:
                return

            idle_s = 0
            try:
                if not is_held:
                    database.enter_context(server())
                    is_held = True
                answer = session.answer(json.loads(request))
            except Exception as error:
                message = explain(error)
                if message is None:
                    raise
                answer = {"error": message}
            show(json.dumps(answer))


class Session:
    """A study whose city is kept in memory, and read again whenever its files or tables change."""

    def __init__(self, study_file: Path) -> None:
        self._study_file = study_file
        self._scorer: Scorer | None = None
        self._state: object = None

    def answer(self, request: dict[str, Any]) -> Answer:
        """The answer to one request."""
        return in_workspace(self._study_file, None, lambda workspace: self._answer(workspace, request))

    def _answer(self, workspace: Workspace, request: dict[str, Any]) -> Answer:
        action = request["action"]
        if action == "score":
            reading = Reading(off_street=request.get("off_street", False))
            return self._score(workspace, _as_layer(request["shape"]), reading)
        if action == "prepare":
            return self._prepare(workspace)

        # Marks need only the blocks. They stay open to correction even when they stop the study's later steps.
        marks.prepare(workspace)
        with workspace.schema.transaction() as db:
            drawn = place_on_streets(db, _as_layer(request["shape"]))
            sentences = marks.change(db, workspace, action, drawn)
        return {"sentences": sentences, "marks": marks.shown(workspace.study_file)}

    def _prepare(self, workspace: Workspace) -> Answer:
        self._current_scorer(workspace).warm_up()
        return {"marks": marks.shown(workspace.study_file)}

    def _score(self, workspace: Workspace, layer: Layer, reading: Reading) -> Answer:
        usual = self._current_scorer(workspace)
        with workspace.schema.transaction() as db:
            drawing = lay_on_streets(db, workspace.study, layer, reading, usual)
            scorer = drawing.scorer
            block_ids = scorer.model.city.block_id[drawing.works.blocks].tolist()
            shapes = marks.blocks_in_degrees(db, block_ids).geometry.to_wkt().tolist()

        if not drawing.works.any():
            raise StudyError(
                _("This line adds no cycleway: it follows no street, or only existing cycleways. Draw along a street.")
            )

        added = scorer.added(drawing.works, scorer.plan_with(drawing.works))
        sentences = [*describe_added(added, workspace.study), *scorer.warnings(drawing.works)]
        if scorer.model.committed.any():
            sentences.append(_("These figures are on top of the committed schemes."))
        if drawing.unmatched_m >= NOTABLE_UNMATCHED_M:
            message = _("{metres} m of the line follow no street, and are left out.")
            sentences.append(message.format(metres=number(drawing.unmatched_m)))
        return {"added": added, "sentences": sentences, "shapes": shapes}

    def _current_scorer(self, workspace: Workspace) -> Scorer:
        files = _state_of_files(workspace)
        with workspace.schema.transaction() as db:
            if self._scorer and self._state == (workspace.study, files, _state_of_tables(db)):
                return self._scorer

        run_preparation(workspace)
        with workspace.schema.transaction() as db:
            tables = _state_of_tables(db)
            self._scorer = Scorer(Model.stored(db), workspace.study.plan)
        self._state = (workspace.study, files, tables)
        return self._scorer


def _as_layer(shape: str) -> Layer:
    features = GeoDataFrame({GEOMETRY: [shapely.from_wkt(shape)]}, index=[1], geometry=GEOMETRY, crs=marks.DEGREES)
    return Layer(Path(_("The drawn line")), features)


def _state_of_files(workspace: Workspace) -> list[tuple[Path, int, int]]:
    """When each of the study's files last changed, and its size. That is far quicker than its checksum."""
    sources = [path for path in workspace.study.files() if path.exists()]
    parts = {part: part.stat() for source in sources for part in source_files(source)}
    return [(part, status.st_mtime_ns, status.st_size) for part, status in parts.items()]


def _state_of_tables(db: Connection) -> list[tuple[object, ...]]:
    """Changes with any write to the tables that a score reads, since a row's `xmin` is the write that made it."""
    tables = [table for step in STEPS if not step.searches and step.stage != "load" for table in step.writes]
    query = "SELECT count(*), sum(xmin::text::bigint) FROM {table}"
    return [tuple(execute(db, query.format(table=quoted(db, table))).one()) for table in tables]
