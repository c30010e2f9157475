"""`solve` and `convert`, which work on an instance file. `convert` takes a study too.

A study's part is imported only for a study, so that instance files need neither the GIS libraries nor a database.
"""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import optimizer
from optimizer import Instance, Plan
from pipeline.city.solving import solve_with_bar
from pipeline.console import say, show
from pipeline.errors import StudyError
from pipeline.running.interrupts import interruptibly
from pipeline.running.overwriting import refuse_to_overwrite
from pipeline.words import _, ngettext, terminal_words

_FIGURES = (
    "objective",
    "lower_bound",
    "gap",
    "budget",
    "built_length",
    "share_on_cycleway",
    "share_on_cycleway_by_arcs",
    "jumps",
    "jump_penalty",
    "seconds",
    "baseline",
    "share_of_best_saving",
    "proved_optimal",
    "thesis_objective",
)
_NAME_WIDTH = 27


@dataclass(frozen=True)
class Source:
    """An instance file or a study, and how to read it. The other fields are the options of the same names."""

    path: Path
    one_way: bool = False
    trips: Path | None = None
    length_column: str | None = None

    @property
    def is_study(self) -> bool:
        """Whether it is a study file."""
        return self.path.suffix.lower() == ".toml"

    def files(self) -> list[Path]:
        """All that is read for it."""
        if not self.is_study:
            return [self.path, self.trips] if self.trips else [self.path]

        has_options = self != Source(self.path)
        if has_options:
            message = _("{file} is a study: --one-way, --trips and --length-column are for instance files.")
            raise StudyError(message.format(file=self.path))

        from pipeline.study.reading import read_study

        return [self.path, *read_study(self.path).files()]

    def instances(self, penalties: list[float | None]) -> list[Instance]:
        """An instance file's instance under each penalty. None stands for the file's own costs."""
        instance = interruptibly(
            lambda: optimizer.read_instance(
                self.path, one_way=self.one_way, trips=self.trips, length_column=self.length_column
            )
        )
        return [instance if penalty is None else instance.with_penalty(penalty) for penalty in penalties]


def figures_of(plan: Plan) -> dict[str, Any]:
    """A plan's figures, by the names that the commands print."""
    return {name: getattr(plan, name) for name in _FIGURES}


def given(options: dict[str, Any]) -> dict[str, Any]:
    """The options that the user gave. The others keep the optimiser's or the study's defaults."""
    return {name: value for name, value in options.items() if value is not None}


def solve(source: Source, budget: str | None, penalty: float | None, options: dict[str, Any], *, as_json: bool) -> None:
    """Solve an instance file and print the plan.

    Args:
        source: The instance file.
        budget: A number in the file's unit of length, a share such as "15%", or None for the file's own.
        penalty: The cost without a cycleway over the cost with one, or None for the file's own costs.
        options: Arguments of `optimizer.solve`, with None for those not given.
        as_json: Whether to print JSON, which also lists the arcs built.
    """
    if source.is_study:
        message = _("{file} is a study. Use `ciclovias run`, or `ciclovias convert` it to an instance first.")
        raise StudyError(message.format(file=source.path))

    (instance,) = source.instances([penalty])
    plan = interruptibly(lambda: solve_with_bar(instance, source.path.name, budget=budget, **given(options)))
    if options["method"] == "exact" and not plan.proved_optimal:
        say(terminal_words().report["not_proved"])

    if as_json:
        show(json.dumps({"method": options["method"], **figures_of(plan), "built": plan.built}))
    else:
        _print_plan(plan)


def _print_plan(plan: Plan) -> None:
    figures = figures_of(plan)
    guarantee = terminal_words().guarantee(figures)
    if guarantee:
        show(guarantee)

    built = ngettext("{count} arc; --json lists it", "{count} arcs; --json lists them", len(plan.built))
    figures["built"] = built.format(count=len(plan.built))
    for name, value in given(figures).items():
        text = f"{value:.13g}" if isinstance(value, float) else str(value)
        show(name.ljust(_NAME_WIDTH) + text)


def convert(
    source: Source, output: Path, budget: str | None, penalty: float | None, jump_penalty: float | None
) -> None:
    """Write an instance, or a study at one budget, in another format.

    Args:
        source: The instance file or the study.
        output: The file to write, whose ending chooses the format.
        budget: A number (of km, for a study), a share such as "15%", or None for the source's own smallest.
        penalty: The cost without a cycleway over the cost with one, or None for the source's own costs.
        jump_penalty: The cost of leaving a cycleway in mid-route, or None for the study's own, or else 0.
    """
    refuse_to_overwrite([output], source.files(), _("Give the output another name."))

    if source.is_study:
        from pipeline.commands.study_as_instance import to_convert

        instance, own_jump_penalty = to_convert(source.path, budget, penalty)
    else:
        instance = source.instances([penalty])[0].with_budget(budget)
        own_jump_penalty = 0.0

    written_jump_penalty = own_jump_penalty if jump_penalty is None else jump_penalty
    interruptibly(lambda: optimizer.write_instance(instance, output, jump_penalty=written_jump_penalty))
    show(_("Wrote {file}.").format(file=output))
