"""Run a study from Python, and read its results as GeoDataFrames.

The names listed here are the public interface. docs/python.md has an example.
"""

import os
from pathlib import Path

from ciclovias.results import PlanLayers, Result, read
from gis_loader.errors import InputError
from pipeline import __version__
from pipeline.errors import ServerError, StudyError
from pipeline.running.runner import run_stages, stages_between
from pipeline.running.workspace import Workspace, in_workspace

__all__ = ["InputError", "PlanLayers", "Result", "ServerError", "StudyError", "__version__", "read", "run"]


def run(
    study: str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    only: str | None = None,
    force: bool = False,  # noqa: FBT001, FBT002
) -> Result | None:
    """Run the stages of a study file that are stale, as `ciclovias run` does, and give its results.

    With `only`, that stage alone runs. The results are then those of the last export, or None if there is none.
    """
    stages = stages_between(only, None)

    def work(workspace: Workspace) -> Path:
        run_stages(workspace, stages, force=force, named=bool(only))
        return workspace.output.path

    folder = in_workspace(Path(study), None if out is None else Path(out), work)
    return read(folder) if (folder / "summary.json").exists() else None
