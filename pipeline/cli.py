"""The command line: options and help. The work is in pipeline/commands.

Each command imports its module only when it runs, so that `--help` does not wait for the libraries.
"""

import gc
import os
import signal
import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any, NoReturn

import typer
from typer import Argument, Option

from pipeline import __version__, system
from pipeline.commands.driven import input_lines
from pipeline.commands.mistakes import explain
from pipeline.console import is_driven, say, show, show_cursor, tell_driver
from pipeline.words import _

# The exit code of a program that Ctrl-C stopped.
INTERRUPTED = 130

_PLAIN_HELP: dict[str, Any] = {
    "no_args_is_help": True,
    "rich_markup_mode": None,
    "add_completion": False,
    "pretty_exceptions_enable": False,
}
app = typer.Typer(context_settings={"help_option_names": ["-h", "--help"]}, **_PLAIN_HELP)
db = typer.Typer(**_PLAIN_HELP)

Stage = StrEnum("Stage", "load split snap optimize export")
Method = StrEnum("Method", "grasp classic exact busiest")

StudyFile = Annotated[Path, Argument(metavar="STUDY.toml", help="The study file.")]
Subject = Annotated[
    Path, Argument(metavar="INSTANCE-or-STUDY", help="A text instance, a TNTP net file or a study file.")
]
Out = Annotated[Path | None, Option(metavar="DIR", help="The output folder. Default: out/<name>.")]
Budget = Annotated[str | None, Option(metavar="X", help="A number, or a share of all arcs such as 15%.")]
Seconds = Annotated[float | None, Option(help="Search for this long, unless the plan is proved optimal.")]
Iterations = Annotated[int | None, Option(help="Stop after this many iterations.")]
Gap = Annotated[
    float | None, Option(help="Stop at this optimality gap, a fraction. Default without --seconds: 0.0005.")
]
Share = Annotated[float | None, Option(help="Stop once this share of the best possible saving is proved.")]
Seed = Annotated[int | None, Option(help="The seed of the search. Default: 0.")]
JumpPenalty = Annotated[float | None, Option(help="The cost of leaving a cycleway in mid-route. Default: 0.")]
OneWay = Annotated[bool, Option("--one-way", help="Build each arc on its own, not with its reverse.")]
TripsFile = Annotated[Path | None, Option(help="TNTP: the trips file. Default: the one beside the net file.")]
LengthColumn = Annotated[str | None, Option(help="TNTP: the column to take as length. Default: length.")]
Penalty = Annotated[
    float | None, Option(help="The cost without a cycleway over the cost with one. Default for TNTP: 2.")
]
AsJson = Annotated[bool, Option("--json", help="Print JSON.")]


def _example(arguments: str) -> str:
    return f"\b\nExample:\n  ciclovias {arguments}"


def _version(asked: bool) -> None:  # noqa: FBT001
    if asked:
        show(__version__)
        raise typer.Exit


@app.callback(epilog=_example("demo"))
def ciclovias(
    _asked: Annotated[bool, Option("--version", callback=_version, is_eager=True, help="Print the version.")] = False,
) -> None:
    """Choose where a city should build cycleways, and prove how close to the best the plan is."""


@app.command(epilog=_example("run studies/montevideo.toml --from optimize"))
def run(
    study: StudyFile,
    only: Annotated[Stage | None, Option(help="Run this stage alone.")] = None,
    start: Annotated[Stage | None, Option("--from", help="Run this stage and those after it.")] = None,
    force: Annotated[
        bool, Option("--force", help="Run fresh stages too. Tables edited by hand are copied, then replaced.")
    ] = False,
    out: Out = None,
) -> None:
    """Run the stages of a study that are stale."""
    from pipeline.commands import run

    run.run(study, out, only, start, force=force)


@app.command(epilog=_example("status studies/montevideo.toml"))
def status(study: StudyFile, out: Out = None) -> None:
    """Say which stages are fresh or stale, and why."""
    from pipeline.commands import run

    run.status(study, out)


@app.command(epilog=_example("demo --out out/demo"))
def demo(out: Out = None) -> None:
    """Generate a town and plan it. Nothing is downloaded."""
    from pipeline.commands import demo

    demo.demo(out)


@app.command(epilog=_example("init streets.shp zones.shp trips.csv --name mycity"))
def init(
    streets: Annotated[Path, Argument(help="The streets: an OpenStreetMap extract, or a layer of lines.")],
    zones: Annotated[
        Path | None,
        Argument(help="The zones: polygons, points or a table of coordinates. Or else trips with coordinates."),
    ] = None,
    trips: Annotated[Path | None, Argument(help="The trips between those zones: a list or a matrix.")] = None,
    more: Annotated[
        list[Path] | None,
        Argument(help="Counted riders, or a raster of residents or heights. These may stand anywhere after STREETS."),
    ] = None,
    name: Annotated[str | None, Option(help="The study's name. Default: that of --out, or study.")] = None,
    out: Annotated[Path | None, Option(metavar="FILE", help="The study file to write. Default: <name>.toml.")] = None,
    crs: Annotated[str | None, Option(help="The coordinate system of a layer that does not say its own.")] = None,
) -> None:
    """Write a study file for your own city's files."""
    from pipeline.commands import init

    paths = [streets, zones, trips, *(more or [])]
    init.init([path for path in paths if path], name, out, crs)


@app.command(epilog=_example("fetch montevideo --to data/montevideo"))
def fetch(
    city: str,
    to: Annotated[Path | None, Option(metavar="DIR", help="Where to put the files. Default: data/<city>.")] = None,
    folder: Annotated[
        Path | None, Option("--from", metavar="DIR", help="Take the files that this folder has from it.")
    ] = None,
) -> None:
    """Get the public data of montevideo, oslo or portland, with study files for it."""
    from pipeline.commands import fetch

    fetch.fetch_city(city, to, folder)


@app.command(epilog=_example("evaluate studies/montevideo.toml data/montevideo/bicicircuitos.geojson --keep TIPO=1,3"))
def evaluate(
    study: StudyFile,
    lines: Annotated[Path, Argument(metavar="LAYER", help="The cycleways drawn, as lines.")],
    keep: Annotated[
        list[str] | None, Option(metavar="COLUMN=A,B", help="Use only the lines with one of these values.")
    ] = None,
    layer: Annotated[str | None, Option(help="The layer, if the file has several.")] = None,
    crs: Annotated[str | None, Option(help="The coordinate system, if the file does not say it.")] = None,
    from_scratch: Annotated[bool, Option("--from-scratch", help="Leave out the study's existing cycleways.")] = False,
    off_street: Annotated[bool, Option("--off-street", help="Take lines that follow no street for new paths.")] = False,
    treatment: Annotated[
        str | None,
        Option(
            metavar="COLUMN", help="The column that names each line's treatment. Default: treatment, if there is one."
        ),
    ] = None,
    compare: Annotated[bool, Option(help="Also search for the best plan on the same budget.")] = True,
    as_json: AsJson = False,
) -> None:
    """Score a drawn network, alone or beside the best plan on its budget."""
    from gis_loader.layers import LayerSource
    from pipeline.commands import evaluate

    values_by_column = {}
    for choice in keep or []:
        column, _equals, values = choice.partition("=")
        values_by_column[column] = values.split(",")

    evaluate.evaluate(
        study,
        LayerSource(lines, layer, crs, keep=values_by_column),
        from_scratch=from_scratch,
        off_street=off_street,
        treatment_column=treatment,
        as_json=as_json,
        compare=compare,
    )


@app.command(hidden=True)
def describe(study: Annotated[Path | None, Argument(metavar="STUDY.toml")] = None) -> None:
    """For the QGIS plugin: print what it must know before a run, as JSON."""
    from pipeline.commands import describe

    describe.describe(study)


@app.command(hidden=True)
def serve(study: StudyFile) -> None:
    """For the QGIS plugin: stay up, and score or mark the lines that arrive on the standard input."""
    from pipeline.commands import serve

    serve.serve(study)


@app.command(epilog=_example("solve SiouxFalls_net.tntp --length-column capacity --budget 15% --method exact"))
def solve(
    instance: Annotated[Path, Argument(help="A file in the thesis's text format, or a TNTP net file.")],
    budget: Budget = None,
    method: Method = Method.grasp,
    seconds: Seconds = None,
    iterations: Iterations = None,
    gap: Gap = None,
    share: Share = None,
    seed: Seed = None,
    jump_penalty: JumpPenalty = None,
    prove: Annotated[bool, Option(help="Without a proof, grasp finds a good plan much sooner.")] = True,
    yen_routes: Annotated[int | None, Option(help="classic: how many routes to pick among. Default: 10.")] = None,
    one_way: OneWay = False,
    trips: TripsFile = None,
    length_column: LengthColumn = None,
    penalty: Penalty = None,
    as_json: AsJson = False,
) -> None:
    """Solve an instance file, with no database."""
    from pipeline.commands import instances

    options = {
        "method": method,
        "seconds": seconds,
        "iterations": iterations,
        "gap": gap,
        "share": share,
        "seed": seed,
        "jump_penalty": jump_penalty,
        "yen_routes": yen_routes,
        "prove": prove,
    }
    source = instances.Source(instance, one_way, trips, length_column)
    instances.solve(source, budget, penalty, options, as_json=as_json)


@app.command(epilog=_example("convert studies/montevideo.toml montevideo.dat --budget 50"))
def convert(
    source: Subject,
    output: Annotated[Path, Argument(help="A .txt, .dat, .lp or .mps file.")],
    budget: Annotated[
        str | None, Option(metavar="X", help="A number (km, for a study), or a share such as 15%.")
    ] = None,
    jump_penalty: JumpPenalty = None,
    one_way: OneWay = False,
    trips: TripsFile = None,
    length_column: LengthColumn = None,
    penalty: Penalty = None,
) -> None:
    """Write an instance or a study for another solver."""
    from pipeline.commands import instances

    file = instances.Source(source, one_way, trips, length_column)
    instances.convert(file, output, budget, penalty, jump_penalty)


@app.command(epilog=_example("sweep studies/montevideo.toml --budgets 10,25,50,100 --penalties 1.25,1.5,2"))
def sweep(
    source: Subject,
    budgets: Annotated[str, Option(metavar="X,Y", help="Numbers (km, for a study), or shares such as 15%.")] = "",
    penalties: Annotated[str, Option(metavar="F,G", help="Default: the file's own.")] = "",
    out: Annotated[Path, Option(metavar="DIR", help="Where to write sweep.csv and sweep.png.")] = Path("out/sweep"),
    method: Method | None = None,
    seconds: Seconds = None,
    iterations: Iterations = None,
    gap: Gap = None,
    share: Share = None,
    seed: Seed = None,
    jump_penalty: JumpPenalty = None,
    one_way: OneWay = False,
    trips: TripsFile = None,
    length_column: LengthColumn = None,
) -> None:
    """Solve budgets x penalties, into a CSV and a chart."""
    from pipeline.commands import instances, sweep

    try:
        factors: list[float | None] = [float(word) for word in _listed(penalties)]
    except ValueError:
        remedy = _("write numbers with commas between, such as 1.5,2")
        raise typer.BadParameter(remedy, param_hint="--penalties") from None

    options = {
        "method": method,
        "seconds": seconds,
        "iterations": iterations,
        "gap": gap,
        "share": share,
        "seed": seed,
        "jump_penalty": jump_penalty,
    }
    file = instances.Source(source, one_way, trips, length_column)
    sweep.sweep(file, _listed(budgets), factors, options, out)


def _listed(text: str) -> list[str]:
    """The items of a list that has commas or spaces between them."""
    return text.replace(",", " ").split()


app.add_typer(db, name="db", help="Look after the database.", epilog=_example("db start"))


@db.command(epilog=_example("db install --user"))
def install(
    user: Annotated[
        bool, Option("--user", help="Install it for this user alone, from conda-forge. That needs no rights.")
    ] = False,
) -> None:
    """Install PostGIS if it is missing: with apt or Homebrew, or with no rights as --user does."""
    from pipeline.commands import db

    db.install(user=user)


@db.command(epilog=_example("db start"))
def start(
    port: Annotated[
        int | None, Option(min=1024, max=65535, help="Also listen on this port of 127.0.0.1, with a password: for WSL.")
    ] = None,
) -> None:
    """Keep the private database up, for QGIS or psql."""
    from pipeline.commands import db

    db.start(port)


@db.command(epilog=_example("db stop"))
def stop() -> None:
    """Stop the private database."""
    from pipeline.commands import db

    db.stop()


@db.command(epilog=_example("db url"))
def url() -> None:
    """Print the database's address."""
    from pipeline.commands import db

    db.url()


@db.command(epilog=_example("db adopt mycity.toml mycity"))
def adopt(study: StudyFile, schema: Annotated[str, Argument(help="The schema that holds its tables.")]) -> None:
    """Give a study that has moved its tables on a shared server."""
    from pipeline.commands import db

    db.adopt(study, schema)


def main() -> None:
    """Run the command, and turn a user's mistake into one message."""
    system.prepare_output()
    for name in system.STOP_SIGNALS:
        signal.signal(name, signal.default_int_handler)

    try:
        if is_driven():
            # From here on, the end of the standard input is Ctrl-C.
            input_lines()
        app(prog_name="ciclovias")
    except KeyboardInterrupt:
        _leave_at_once()
    except SystemExit as ending:
        # Typer turns Ctrl-C within a command into an exit.
        if ending.code == INTERRUPTED:
            _leave_at_once()
        raise
    except Exception as error:
        message = explain(error)
        if message is None:
            raise
        _fail(message)
    finally:
        # Or Python would search every library's objects for garbage on its way out.
        gc.freeze()


def _leave_at_once() -> NoReturn:
    """End after Ctrl-C, without waiting for the abandoned work."""
    show_cursor()
    say("")
    say(_("Stopped. The last good tables and layers are kept."))
    os._exit(INTERRUPTED)


def _fail(message: str) -> NoReturn:
    if is_driven():
        tell_driver(error=message)
    else:
        say(_("Error: {message}").format(message=message))
    sys.exit(1)
