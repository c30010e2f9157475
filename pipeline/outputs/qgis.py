"""The QGIS project, written without QGIS."""

import zipfile
from pathlib import Path

from pyproj import CRS

from pipeline.outputs.rendering import render
from pipeline.outputs.results import Results
from pipeline.outputs.styles import rules_for

SHOWN_AT_FIRST = ("counts", "crossings", "cycleways", "flows", "existing", "ruled_out", "blocks", "zones")


def write_project(results: Results, path: Path, package: str) -> None:
    """A project over the GeoPackage beside it, with a group for today and each budget. It opens on the middle budget.

    The view is in the system that the study was measured in, since degrees stretch a city and its scale bar.
    """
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
        {"name": words.layer["today"], "shown": not plans, "layers": list(results.today.values())},
        {"name": words.layer["context"], "shown": True, "layers": list(context.values())},
    ]
    project = render(
        "project.qgs",
        title=results.title,
        system=_described(results.frame.original),
        view_system=_described(results.frame.metric),
        extent=results.view_bounds.tolist(),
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
