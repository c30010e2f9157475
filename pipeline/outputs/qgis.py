"""The QGIS project, written without QGIS."""

import zipfile
from pathlib import Path

import shapely
from pyproj import CRS

from gis_loader.frames import Frame
from pipeline.outputs.rendering import render
from pipeline.outputs.results import Results
from pipeline.outputs.styles import rules_for

HALF_THE_WORLD_DEG = 180
SHOWN_AT_FIRST = ("cycleways", "flows", "existing", "ruled_out", "blocks", "zones")


def write_project(results: Results, path: Path, package: str) -> None:
    """A project over the GeoPackage beside it, with a group for each budget. It opens on the middle one."""
    words, plans, context = results.words, results.summary["plans"], dict(results.context)
    groups = [
        {"name": "", "layers": [context.pop("problems")]},
        *(
            {
                "name": words.layer["budget"].format(budget=words.budget(plan)),
                "shown": index == (len(plans) - 1) // 2,
                "layers": list(results.plans[plan["folder"]].values()),
            }
            for index, plan in enumerate(plans)
        ),
        {"name": words.layer["context"], "shown": True, "layers": list(context.values())},
    ]
    box, view = shapely.box(*results.view_bounds[:, None]), results.frame
    if not view.original.is_geographic or shapely.length(view.to_original(box))[0] > HALF_THE_WORLD_DEG:
        # The streets' own system may tear the city apart at longitude 180, or turn it on its head.
        view = Frame(view.metric, view.metric)
    project = render(
        "project.qgs",
        title=words.report["title"].format(name=results.study.name),
        system=_described(results.frame.original),
        view_system=_described(view.original),
        extent=shapely.total_bounds(view.to_original(box)).tolist(),
        credits=results.credits,
        groups=groups,
        names=words.layer,
        shown=SHOWN_AT_FIRST,
        package=package,
        rules={layer.table: rules_for(layer, results) for layer in results.layers},
    )
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(f"{path.stem}.qgs", project)


def _described(system: CRS) -> dict[str, object]:
    code = ":".join(system.to_authority() or ())
    return {"wkt": system.to_wkt(), "code": code, "name": system.name, "is_geographic": system.is_geographic}
