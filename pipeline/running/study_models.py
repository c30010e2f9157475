"""A study's model, for the commands that leave its plans and outputs alone."""

from pathlib import Path

from pipeline.city.costs import block_costs
from pipeline.city.model import Model
from pipeline.errors import StudyError
from pipeline.running.runner import run_preparation
from pipeline.running.workspace import Workspace, in_workspace
from pipeline.words import _


def study_models(study_file: Path, penalties: list[float | None]) -> list[Model]:
    """The study's model under each penalty. None stands for the study's own."""
    if any(penalty is not None and not penalty >= 1 for penalty in penalties):
        message = _("{file}: a study's penalty is 1 or more. Correct the penalties.")
        raise StudyError(message.format(file=study_file))

    def work(workspace: Workspace) -> list[Model]:
        run_preparation(workspace)
        study = workspace.study
        with workspace.schema.transaction() as db:
            return [
                Model.stored(db, None if penalty is None else block_costs(db, study.with_penalty(penalty)).blocks)
                for penalty in penalties
            ]

    return in_workspace(study_file, None, work)
