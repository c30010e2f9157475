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

    Args:
        study: The study file.
        out: The output folder. Default: `out/<name>` under the working folder.
        only: One of `load`, `split`, `snap`, `optimize` and `export`, to run that stage alone, even if it is fresh.
            Default: every stage that is stale.
        force: Whether to run fresh stages too. Tables edited by hand are copied, and then replaced. Default: no.

    Returns:
        The results in the output folder. With `only`, they are those of the last export, or None if there is none.

    Raises:
        StudyError: The study cannot go on until something in it is changed.
        InputError: One of its files cannot be used.
        ServerError: The database cannot be reached or used.
    """
    stages = stages_between(only, None)

    def work(workspace: Workspace) -> Path:
        run_stages(workspace, stages, force=force, named=bool(only))
        return workspace.output.path

    chosen_folder = None if out is None else Path(out)
    folder = in_workspace(Path(study), chosen_folder, work)
    return read(folder) if (folder / "summary.json").exists() else None
