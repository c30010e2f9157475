"""The QGIS project, written as XML, since the product does not depend on QGIS."""

import uuid
import zipfile
from pathlib import Path
from typing import NamedTuple

from pyproj import CRS

from pipeline.outputs import qgis_background as background
from pipeline.outputs.layers import Layer
from pipeline.outputs.qgis_expressions import number
from pipeline.outputs.qgis_layouts import LOCATION_RULES, SHOWN_KINDS, layouts_of
from pipeline.outputs.qgis_rules import FIRST_PROJECTS
from pipeline.outputs.qgis_styles import style_of
from pipeline.outputs.rendering import render
from pipeline.outputs.results import Results


class Group(NamedTuple):
    """A group of the layer tree. The layers of one with no name stand at the top level."""

    name: str
    layers: list[Layer]
    is_shown: bool


def write_project(results: Results, path: Path, package: str) -> None:
    """Write the project, which opens on the middle budget's plan, or on today if there is no budget.

    The view is in the system that the study was measured in, since degrees stretch a city and its scale bar.

    Args:
        results: What to show.
        path: The .qgz file to write.
        package: The name of the GeoPackage beside it, which holds the layers.

    """
    project = render(
        "project.qgs",
        title=results.title,
        credits=results.credits,
        canvas_credits=background.canvas_credits(results),
        system=_described(results.frame.original),
        view_system=_described(results.frame.metric),
        extent=results.view_bounds.tolist(),
        package=package,
        groups=_groups(results),
        shown_kinds=SHOWN_KINDS,
        styles=[style_of(layer, results) for layer in results.layers],
        background=background,
        background_system=_described(CRS(background.SYSTEM)),
        layouts=layouts_of(results),
        item_id=_item_id,
        location_rules=LOCATION_RULES,
        first_projects=FIRST_PROJECTS,
        length_km=number('"length_m" / 1000', results.words.language, decimals=1),
        names=_layer_names(results),
        text=results.qgis_phrases["text"],
    )
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(f"{path.stem}.qgs", project)


def _groups(results: Results) -> list[Group]:
    """The layer tree from the top down: the data's problems, each budget, today, and the streets and zones."""
    names = results.words.layer
    plans = results.summary["plans"]
    middle = (len(plans) - 1) // 2
    context = dict(results.context)

    groups = [Group("", [context.pop("problems")], is_shown=False)]
    for position, plan in enumerate(plans):
        name = names["budget"].format(budget=results.words.budget(plan))
        groups.append(Group(name, list(results.plans[plan["folder"]].values()), is_shown=position == middle))
    groups.append(Group(names["today"], list(results.today.values()), is_shown=not plans))
    groups.append(Group(names["context"], list(context.values()), is_shown=True))
    return groups


def _layer_names(results: Results) -> dict[str, str]:
    """Each layer's name, by its table. A plan's layers carry its budget, so that no two have the same name."""
    kind_names = results.words.layer
    names = {layer.table: kind_names[layer.kind] for layer in results.layers}
    for plan in results.summary["plans"]:
        # QGIS parts a list of layers' names at this sign, which a currency could hold.
        budget = results.words.budget(plan).replace("|", " ")
        for layer in results.plans[plan["folder"]].values():
            names[layer.table] += f" · {budget}"
    return names


def _item_id(layout_name: str, item_name: str) -> str:
    """The identifier by which a layout's items refer to each other. It is the same in every run."""
    return f"{{{uuid.uuid5(uuid.NAMESPACE_OID, f'{layout_name}/{item_name}')}}}"


def _described(system: CRS) -> dict[str, object]:
    code = ":".join(system.to_authority() or ())
    return {"wkt": system.to_wkt(), "code": code, "name": system.name, "is_geographic": system.is_geographic}
