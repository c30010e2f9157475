"""Runs the stages that are stale, and says why they are."""

import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack, nullcontext

from pipeline.console import command_line, say
from pipeline.errors import StudyError
from pipeline.running.compiling import compiling
from pipeline.running.inputs import tables_read
from pipeline.running.one_step import Urge, run_search, run_step
from pipeline.running.preloading import preloading
from pipeline.running.steps import STAGES, STEPS
from pipeline.running.workspace import Workspace
from pipeline.words import _, number


def staleness(workspace: Workspace) -> dict[str, list[str]]:
    """For each stage, the reasons to run it; none if it is fresh."""
    reasons: dict[str, list[str]] = {stage: [] for stage in STAGES}
    about_to_change: dict[str, str] = {}
    with workspace.schema.transaction() as db:
        for step in STEPS:
            reads = tables_read(step, workspace.recorded(db, step))
            first = (stage for table, stage in about_to_change.items() if table in reads)
            waiting = [_("{stage} must run first").format(stage=stage) for stage in first if stage != step.stage]
            own = workspace.why_stale(db, step)
            # Export reads the whole study, so its own reasons would repeat those of the stages before it.
            found = (waiting or own) if step.stage == "export" else (own or waiting)
            reasons[step.stage] = list(dict.fromkeys(reasons[step.stage] + found))
            if found or about_to_change.keys() & reads:
                about_to_change |= dict.fromkeys(step.writes, step.stage)
    return reasons


def stages_between(only: str | None, start: str | None) -> Sequence[str]:
    """The stages that --only and --from ask for."""
    if only and start:
        raise StudyError("--only and --from do not go together. Give one of them.")
    if (first := only or start or STAGES[0]) not in STAGES:
        raise StudyError(f"There is no stage {first!r}. Choose one of: {', '.join(STAGES)}.")
    return [only] if only else STAGES[STAGES.index(first) :]


def run_stages(workspace: Workspace, stages: Sequence[str], *, force: bool = False, named: bool = False) -> None:
    """Run consecutive stages where they are stale. If `named`, the user asked for them, and they run even if fresh."""
    require_fresh_input(workspace, stages[0])
    with ExitStack() as held:
        if "export" in stages:
            held.enter_context(workspace.output.claimed(force=force))
        finish_compiling = held.enter_context(compiling()) if "optimize" in stages else lambda: None
        for place, stage in enumerate(stages):
            began = time.perf_counter()
            ran = _run_stage(workspace, stages[place:], finish_compiling, force=force, named=named)
            seconds = number(time.perf_counter() - began, 1)
            state = _("done in {seconds} s").format(seconds=seconds) if ran else _("fresh")
            say(f"{stage:9}{state}")


def require_fresh_input(workspace: Workspace, stage: str) -> None:
    """Refuse to start at a stage if one of the steps that feed it, directly or not, is stale."""
    needed: set[str] = set()
    culprit = None
    with workspace.schema.transaction() as db:
        for step in reversed([step for step in STEPS if STAGES.index(step.stage) <= STAGES.index(stage)]):
            if step.stage == stage or needed.intersection(step.writes):
                needed |= tables_read(step, workspace.recorded(db, step))
                if step.stage != stage and (reasons := workspace.why_stale(db, step)):
                    culprit = step.stage, reasons
    if culprit:
        raise StudyError(
            f"{stage} needs {culprit[0]}, which is stale: {'; '.join(culprit[1])}. "
            f"Run {culprit[0]} first, or all that is stale with: {command_line('run', workspace.study_file)}"
        )


def run_preparation(workspace: Workspace) -> None:
    """Run whatever is stale of the steps that come before the search."""
    run_stages(workspace, STAGES[: STAGES.index("optimize")])
    with workspace.schema.transaction() as db:
        for step in STEPS:
            if step.stage == "optimize" and not step.searches and workspace.why_stale(db, step):
                run_step(workspace, db, step, Urge.STALE)


def _run_stage(
    workspace: Workspace, stages: Sequence[str], finish_compiling: Callable[[], None], *, force: bool, named: bool
) -> bool:
    """Run the first of the stages. Its steps share one transaction, but a search holds none. Gives whether any ran."""
    stage, *later = stages
    steps = [step for step in STEPS if step.stage == stage]
    with workspace.schema.transaction() as db:
        stale = any(workspace.why_stale(db, step) for step in steps)
        if not (stale or force or named):
            return False
        urge = Urge.FORCED if force else Urge.STALE if stale else Urge.ASKED
        for step in steps:
            if not step.searches and (urge != Urge.STALE or workspace.why_stale(db, step)):
                with preloading(stage, later) if stage == "split" else nullcontext():
                    run_step(workspace, db, step, urge)

    for step in (step for step in steps if step.searches):
        with workspace.schema.transaction() as db:
            if urge == Urge.STALE and not workspace.why_stale(db, step):
                continue
        finish_compiling()
        run_search(workspace, step, urge)
    return True
