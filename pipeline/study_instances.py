"""A study as the optimiser sees it, for the commands that leave its plans and outputs alone."""

from pathlib import Path

from optimizer import Instance
from pipeline.city import City
from pipeline.costs import block_costs
from pipeline.errors import StudyError
from pipeline.runner import in_workspace, run_stages
from pipeline.steps import STAGES
from pipeline.study import PlanSettings
from pipeline.workspace import Workspace


def prepared_city(workspace: Workspace) -> City:
    """The city, after running whichever stages before `optimize` are stale."""
    run_stages(workspace, STAGES[: STAGES.index("optimize")])
    return City(workspace.store)


def study_instances(study_file: Path, penalties: list[float | None]) -> tuple[PlanSettings, list[Instance]]:
    """The study's settings, and its instance under each penalty. None stands for the study's own."""
    if any(penalty is not None and not penalty >= 1 for penalty in penalties):
        raise StudyError(f"{study_file}: a study's penalty is 1 or more. Correct the penalties.")

    def work(workspace: Workspace) -> tuple[PlanSettings, list[Instance]]:
        study, city = workspace.study, prepared_city(workspace)
        plans = [study.plan.model_copy(update={"penalty": penalty or study.plan.penalty}) for penalty in penalties]
        costs = [block_costs(workspace.store, study.model_copy(update={"plan": plan}), city)[0] for plan in plans]
        return study.plan, list(map(city.instance, costs))

    return in_workspace(study_file, None, work)
