"""Runs the stages that are stale, and says why they are."""

import time
from collections.abc import Callable, Sequence
from contextlib import nullcontext

from sqlalchemy import Connection

from pipeline.console import command_line, say
from pipeline.errors import StudyError
from pipeline.running.compiling import compiling
from pipeline.running.inputs import tables_read
from pipeline.running.one_step import Cause, run_search, run_step
from pipeline.running.preloading import preloading
from pipeline.running.steps import STAGES, STEPS, Step
from pipeline.running.workspace import Workspace
from pipeline.words import _, number


def staleness(workspace: Workspace) -> dict[str, list[str]]:
    """For each stage, the reasons to run it; none if it is fresh."""
    reasons: dict[str, list[str]] = {stage: [] for stage in STAGES}
    # The tables that a stale step would write again, each with that step's stage.
    about_to_change: dict[str, str] = {}

    with workspace.schema.transaction() as db:
        for step in STEPS:
            reads = tables_read(step, workspace.recorded(db, step))
            feeding_stages = [stage for table, stage in about_to_change.items() if table in reads]
            found = _reasons_to_run(step, workspace.why_stale(db, step), feeding_stages)

            reasons[step.stage] = list(dict.fromkeys(reasons[step.stage] + found))
            if found or feeding_stages:
                about_to_change |= dict.fromkeys(step.writes, step.stage)
    return reasons


def _reasons_to_run(step: Step, own: list[str], feeding_stages: list[str]) -> list[str]:
    """A step's own reasons, or else the stale stages that feed it."""
    waiting = [_("{stage} must run first").format(stage=stage) for stage in feeding_stages if stage != step.stage]

    # Export reads the whole study, so its own reasons would repeat those of the stages before it.
    if step.stage == "export":
        return waiting or own
    return own or waiting


def stages_between(only: str | None, start: str | None) -> Sequence[str]:
    """The stages that --only and --from ask for."""
    if only and start:
        raise StudyError(_("--only and --from do not go together. Give one of them."))

    first = only or start or STAGES[0]
    if first not in STAGES:
        message = _("There is no stage {stage!r}. Choose one of: {stages}.")
        raise StudyError(message.format(stage=first, stages=", ".join(STAGES)))
    return [only] if only else STAGES[STAGES.index(first) :]


def run_stages(workspace: Workspace, stages: Sequence[str], *, force: bool = False, named: bool = False) -> None:
    """Run stages where they are stale, and print a line for each.

    Args:
        workspace: The study, its tables and its output folder.
        stages: Consecutive stages, in their order.
        force: Run fresh stages too, and replace tables edited by hand after copying them. Default: no.
        named: The user asked for these stages by name, so they run even if fresh. Default: no.
    """
    require_fresh_input(workspace, stages[0])
    output_claim = workspace.output.claimed(force=force) if "export" in stages else nullcontext()
    compiler = compiling() if "optimize" in stages else nullcontext(lambda: None)

    with output_claim, compiler as finish_compiling:
        for place, stage in enumerate(stages):
            began = time.perf_counter()
            ran = _run_stage(workspace, stages[place:], finish_compiling, force=force, named=named)

            seconds = number(time.perf_counter() - began, 1)
            state = _("done in {seconds} s").format(seconds=seconds) if ran else _("fresh")
            say(f"{stage:9}{state}")


def require_fresh_input(workspace: Workspace, stage: str) -> None:
    """Refuse to start at a stage if one of the steps that feed it, directly or not, is stale."""
    steps_so_far = [step for step in STEPS if STAGES.index(step.stage) <= STAGES.index(stage)]
    needed_tables: set[str] = set()
    message = None

    # Going backwards finds the steps that feed it indirectly, and leaves the message of the earliest stale one.
    with workspace.schema.transaction() as db:
        for step in reversed(steps_so_far):
            if step.stage != stage and needed_tables.isdisjoint(step.writes):
                continue
            needed_tables |= tables_read(step, workspace.recorded(db, step))

            if step.stage != stage and (reasons := workspace.why_stale(db, step)):
                message = _(
                    "{stage} needs {earlier}, which is stale: {reasons}. Run {earlier} first, or all that is stale "
                    "with: {command}"
                ).format(
                    stage=stage,
                    earlier=step.stage,
                    reasons="; ".join(reasons),
                    command=command_line("run", workspace.study_file),
                )

    if message:
        raise StudyError(message)


def run_preparation(workspace: Workspace) -> None:
    """Run whatever is stale of the steps that come before the search."""
    run_stages(workspace, STAGES[: STAGES.index("optimize")])
    with workspace.schema.transaction() as db:
        for step in STEPS:
            if step.stage == "optimize" and not step.searches and workspace.why_stale(db, step):
                run_step(workspace, db, step, Cause.STALE)


def _run_stage(
    workspace: Workspace, stages: Sequence[str], finish_compiling: Callable[[], None], *, force: bool, named: bool
) -> bool:
    """Run the first of the stages. Its steps share one transaction, but a search holds none. Gives whether any ran."""
    stage, *later = stages
    steps = [step for step in STEPS if step.stage == stage]

    with workspace.schema.transaction() as db:
        if force:
            cause = Cause.FORCED
        elif any(workspace.why_stale(db, step) for step in steps):
            cause = Cause.STALE
        elif named:
            cause = Cause.ASKED
        else:
            return False

        for step in steps:
            if not step.searches and _is_due(workspace, db, step, cause):
                with preloading(stage, later) if stage == "split" else nullcontext():
                    run_step(workspace, db, step, cause)

    for search in (step for step in steps if step.searches):
        with workspace.schema.transaction() as db:
            is_due = _is_due(workspace, db, search, cause)
        # A result that is fresh may still have come from a stored one.
        if is_due or (named and search.resumes):
            finish_compiling()
            run_search(workspace, search, cause, afresh=force or named)
    return True


def _is_due(workspace: Workspace, db: Connection, step: Step, cause: Cause) -> bool:
    """Of a stale stage only the stale steps run. Of one that was asked for or forced, all do."""
    return cause != Cause.STALE or bool(workspace.why_stale(db, step))
