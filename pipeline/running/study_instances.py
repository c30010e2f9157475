"""A study as the optimiser sees it, for the commands that leave its plans and outputs alone."""

from pathlib import Path

from optimizer import Instance
from pipeline.city.costs import block_costs
from pipeline.city.instances import City, stored_costs
from pipeline.errors import StudyError
from pipeline.running.runner import run_preparation
from pipeline.running.workspace import Workspace, in_workspace
from pipeline.study.settings import PlanSettings


def study_instances(study_file: Path, penalties: list[float | None]) -> tuple[PlanSettings, list[Instance]]:
    """The study's settings, and its instance under each penalty. None stands for the study's own."""
    if any(penalty is not None and not penalty >= 1 for penalty in penalties):
        raise StudyError(f"{study_file}: a study's penalty is 1 or more. Correct the penalties.")

    def work(workspace: Workspace) -> tuple[PlanSettings, list[Instance]]:
        run_preparation(workspace)
        study = workspace.study
        with workspace.schema.transaction() as db:
            city = City(db)
            costs = [
                stored_costs(db) if penalty is None else block_costs(db, study.with_penalty(penalty)).blocks
                for penalty in penalties
            ]
        return study.plan, list(map(city.instance, costs))

    return in_workspace(study_file, None, work)
