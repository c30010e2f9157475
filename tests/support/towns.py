"""Small towns, written as a user's files and run through the real stages."""

import hashlib
import json
from contextlib import closing
from itertools import pairwise

import geopandas
import psycopg2
import shapely

from pipeline.database.connection import server
from pipeline.running.runner import run_stages, staleness
from pipeline.running.steps import STAGES
from pipeline.running.workspace import in_workspace

CRS, EAST, NORTH = "EPSG:32721", 500_000, 6_140_000


def line(*points):
    return shapely.LineString(points)


def grid(size=3, step=100, *, cut=True, at=(0, 0)):
    ticks = [index * step for index in range(size)]
    spans = list(pairwise(ticks)) if cut else [(0, ticks[-1])]
    lines = [line((a, c), (b, c)) for c in ticks for a, b in spans] + [
        line((c, a), (c, b)) for c in ticks for a, b in spans
    ]
    return [shapely.affinity.translate(street, *at) for street in lines]


def square(x, y, half=20):
    return shapely.box(x - half, y - half, x + half, y + half)


def write_layer(path, shapes, *, crs=CRS, options=None, **columns):
    placed = [shape and shapely.affinity.translate(shape, EAST, NORTH) for shape in shapes]
    frame = geopandas.GeoDataFrame(columns, geometry=placed, crs=CRS).to_crs(crs)
    frame.to_file(path, **options or {})
    return path


class Town:
    """By default a 3 x 3 grid of 100 m blocks, with 10 trips along its southern street."""

    def __init__(self, folder, name=None):
        folder.mkdir(exist_ok=True)
        self.folder, self.file, self.out = folder, folder / "town.toml", folder / "out"
        self.name = name or "t" + hashlib.sha256(bytes(folder)).hexdigest()[:10]
        self.sections = {"top": "", "streets": "", "zones": "", "trips": "", "plan": "budgets_km = [0.2]", "more": ""}
        self.streets(grid())
        self.zones(A=square(0, 0), B=square(200, 0))
        self.trips(("A", "B", 10))

    def streets(self, lines, *, file="streets.shp", **columns):
        self.streets_file = file
        columns.setdefault("name", [f"Street {index}" for index in range(len(lines))])
        write_layer(self.folder / file, lines, **columns)

    def zones(self, *pairs, crs=CRS, **shapes):
        ids, shapes = zip(*pairs, *shapes.items(), strict=True)
        write_layer(self.folder / "zones.gpkg", shapes, crs=crs, zone=ids)

    def trips(self, *rows):
        text = "from,to,trips\n" + "".join(",".join(map(str, row)) + "\n" for row in rows)
        (self.folder / "trips.csv").write_text(text, encoding="utf-8")

    def write(self, **sections):
        self.sections |= sections
        part = self.sections
        self.file.write_text(
            f"name = {json.dumps(self.name)}\n{part['top']}\n"
            f'[streets]\npath = "{self.streets_file}"\nname = "name"\n{part["streets"]}\n'
            f'[zones]\npath = "zones.gpkg"\nid = "zone"\n{part["zones"]}\n'
            f'[trips]\npath = "trips.csv"\norigin = "from"\ndestination = "to"\ncount = "trips"\n{part["trips"]}\n'
            f"[plan]\n{part['plan']}\n{part['more']}\n",
            encoding="utf-8",
        )
        return self.file

    def run(self, until="export", *, only=None, force=False, **sections):
        stages = [only] if only else STAGES[: STAGES.index(until) + 1]

        def work(workspace):
            self.schema = workspace.schema.name
            run_stages(workspace, stages, force=force, named=bool(only))

        in_workspace(self.write(**sections), self.out, work)
        return self

    def stale(self, **sections):
        return {stage: why for stage, why in in_workspace(self.write(**sections), self.out, staleness).items() if why}

    def sql(self, statement):
        with (
            server() as url,
            closing(psycopg2.connect(url.render_as_string(hide_password=False))) as connection,
            connection,
            connection.cursor() as cursor,
        ):
            cursor.execute(f"SET search_path = {getattr(self, 'schema', self.name)}, public; {statement}")
            return cursor.fetchall() if cursor.description else None

    def value(self, statement):
        return self.sql(statement)[0][0]

    def lengths(self):
        return sorted(round(length, 3) for (length,) in self.sql("SELECT length_m FROM blocks"))

    def networks(self):
        return self.value("SELECT count(DISTINCT network) FROM vertices")

    def problems(self, table="street_problems"):
        return dict(self.sql(f"SELECT kind, count(*) FROM {table} GROUP BY 1"))

    def built(self, budget="(SELECT max(budget_km) FROM plans)"):
        query = f"SELECT name FROM plan_blocks JOIN blocks USING (block_id) WHERE built AND budget_km = {budget}"
        return sorted(name for (name,) in self.sql(query))

    def objective(self):
        return self.value("SELECT objective FROM plans ORDER BY budget_km DESC")

    def summary(self):
        return json.loads((self.out / "summary.json").read_text(encoding="utf-8"))

    def layer(self, name):
        return geopandas.read_file(self.out / f"{name}.shp")

    def snapshot(self):
        files = (path for path in self.out.rglob("*") if path.is_file() and ".ciclovias-new" not in path.parts)
        return {path: path.read_bytes() for path in files}
