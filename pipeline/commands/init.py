"""`init`: a study file for a new city, from a look at its three files."""

import json
import os
from pathlib import Path

import shapely

from gis_loader.frames import choose_frame
from gis_loader.geometries import LINES, POINTS, POLYGONS
from gis_loader.guessing import street_name_column, trip_columns
from gis_loader.layers import Layer, LayerSource, read_layer
from gis_loader.sheets import read_sheets
from pipeline.console import say, show
from pipeline.errors import StudyError

BUDGET_SHARES = (0.02, 0.05, 0.15)

TEMPLATE = """\
# Written by `ciclovias init`. Check the lines marked "guessed". Paths are relative to this file.
name = {name}
# language = "es"

[streets]
{streets}

# [[streets.rules]]
# where = {{ COLUMN = ["a value", "a pattern *"] }}
# penalty = 2

[zones]
{zones}

[trips]
{trips}
# max_km = 8    # leave out trips too long to ride

# [existing]
# path = "cycleways.shp"

[plan]
budgets_km = {budgets}    # guessed: 2, 5 and 15 % of the {length_km:,.0f} km of streets
penalty = 1.5    # riding without a cycleway costs this many times the length
"""


def init(paths: tuple[Path, Path, Path], name: str | None, out: Path | None, crs: str | None) -> None:
    """Write a commented study file, and say what was guessed."""
    name = name or (out.stem if out else "study")
    out = out or Path(f"{name}.toml")
    if out.exists():
        raise StudyError(f"{out} exists already. Choose another file with --out.")
    (streets, street_lines), (zones, zone_lines) = (_layer(path, crs, out) for path in paths[:2])
    streets.expect("streets", LINES)
    zones.expect("zones", POLYGONS, POINTS)
    sheets = read_sheets(paths[2], None, None, [value for values in zones.columns.values() for value in values])
    guess = trip_columns(max(sheets, key=lambda sheet: len(sheet.rows)), zones)

    if names := street_name_column(streets):
        street_lines.append(_guessed("name", names, "the streets' names"))
    zone_lines.append(_guessed("id", guess.zone_id, f"it matches {guess.matched:.0%} of the zones in the trips file"))
    trip_lines = [_path(paths[2], out)]
    if guess.origin and guess.destination:
        trip_lines += [
            _guessed(end, getattr(guess, end), "its values are zone ids") for end in ("origin", "destination")
        ]
        if guess.count:
            trip_lines.append(_guessed("count", guess.count, "it looks like trips or a survey weight"))
        else:
            say("Guessed that each row is one trip: no column looks like a count.")
        trip_lines.append(
            "# keep = { COLUMN = [1, 2] }    # every row counts, of any mode, unless you choose some here"
        )
    else:
        say("Guessed that the trips are a square matrix, with origins in rows.")
        trip_lines.append("# guessed: a square matrix, with origins in rows")
    length_km = (
        shapely.length(choose_frame(streets).to_metres(streets)[shapely.is_geometry(streets.geometries)]).sum() / 1000
    )
    budgets = [float(f"{share * length_km:.2g}") for share in BUDGET_SHARES]
    say(f"Guessed budgets of {budgets} km, from {length_km:,.0f} km of streets.")
    sections = {"streets": street_lines, "zones": zone_lines, "trips": trip_lines}
    text = TEMPLATE.format(
        name=_quoted(name),
        budgets=budgets,
        length_km=length_km,
        **{key: "\n".join(lines) for key, lines in sections.items()},
    )
    out.parent.mkdir(parents=True, exist_ok=True)
    out.write_text(text, encoding="utf-8")
    show(f"Wrote {out}. Check the guesses in it, then: ciclovias run {out}")


def _layer(path: Path, crs: str | None, out: Path) -> tuple[Layer, list[str]]:
    layer = read_layer(LayerSource(path))
    if layer.crs is not None:
        return layer, [_path(path, out)]
    if crs is None:
        raise StudyError(
            f"{path} does not say its coordinate system (a shapefile's .prj). Give it, such as --crs EPSG:32721."
        )
    return read_layer(LayerSource(path, crs=crs)), [_path(path, out), f"crs = {_quoted(crs)}"]


def _path(path: Path, out: Path) -> str:
    return f"path = {_quoted(os.path.relpath(path.resolve(), out.resolve().parent))}"


def _guessed(key: str, column: str, reason: str) -> str:
    say(f"Guessed {key} = {column!r}: {reason}.")
    return f"{key} = {_quoted(column)}    # guessed: {reason}"


def _quoted(text: str) -> str:
    """JSON's strings are TOML's too."""
    return json.dumps(text, ensure_ascii=False)
