"""The QGIS project, written without QGIS."""

import zipfile
from pathlib import Path

import shapely

from pipeline.outputs.maps import view_bounds
from pipeline.outputs.rendering import render
from pipeline.outputs.results import Results
from pipeline.outputs.styles import rules_for

SHOWN_AT_FIRST = ("cycleways", "flows", "existing", "blocks", "zones")


def write_project(results: Results, path: Path, package: str) -> None:
    """A project over the GeoPackage beside it, with a group for each budget. It opens on the middle one."""
    words, plans, context = results.words, results.summary["plans"], dict(results.context)
    groups = [
        {"name": "", "layers": [context.pop("problems")]},
        *(
            {
                "name": words.layer["budget"].format(km=words.number(plan["budget_km"], None)),
                "shown": index == (len(plans) - 1) // 2,
                "layers": list(results.plans[plan["folder"]].values()),
            }
            for index, plan in enumerate(plans)
        ),
        {"name": words.layer["context"], "shown": True, "layers": list(context.values())},
    ]
    project = render(
        "project.qgs",
        title=words.report["title"].format(name=results.study.name),
        system=results.frame.original,
        extent=shapely.total_bounds(results.frame.to_original(shapely.box(*view_bounds(results)[:, None]))).tolist(),
        groups=groups,
        names=words.layer,
        shown=SHOWN_AT_FIRST,
        package=package,
        rules={layer.table: rules_for(layer, results) for layer in results.layers},
    )
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(f"{path.stem}.qgs", project)
