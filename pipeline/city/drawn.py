"""Lines that a planner drew, as works."""

from collections.abc import Mapping

import numpy as np

from gis_loader.errors import InputError
from gis_loader.layers import Layer
from pipeline.city.arrays import Ints
from pipeline.city.model import Model
from pipeline.city.works import NOTHING, Works
from pipeline.study.settings import CYCLEWAY, NEW_LINK, Study

# A line that names no treatment gets the one that is best for riders.
BEST = -2
_USUAL_COLUMN = "treatment"


def drawn_kinds(layer: Layer, study: Study, column: str | None) -> Ints:
    """For each line, its treatment's place in the study's menu, or BEST."""
    if column is None and study.treatments:
        column = next((name for name in layer.features if str(name).lower() == _USUAL_COLUMN), None)
    if column is None:
        return np.full(len(layer.features), BEST)

    names = [kind.name for kind in study.treatments] or [CYCLEWAY]
    places = {name.casefold(): place for place, name in enumerate(names)} | {"": BEST, NEW_LINK: BEST}
    kinds = []
    for feature, name in zip(layer.features.index, layer.column(column), strict=True):
        if name.strip().casefold() not in places:
            raise InputError(
                f"{layer.path}, feature {feature}: the study has no treatment {name!r}. "
                f"In the column {column!r}, write one of {', '.join(names)}, or leave it blank."
            )
        kinds.append(places[name.strip().casefold()])
    return np.array(kinds)


def drawn_works(model: Model, blocks_by_kind: Mapping[int, list[int]], paths: list[int]) -> Works:
    """The works on the matched blocks and on new paths. Where lines overlap, the better treatment counts."""
    menu = model.menu
    drawn = np.zeros_like(menu.offered)
    for kind, block_ids in [*blocks_by_kind.items(), (BEST, paths)]:
        rows = np.flatnonzero(np.isin(model.city.block_id, block_ids))
        drawn[rows, np.where((kind == BEST) | menu.is_link[rows], menu.best()[rows], kind)] = True

    new = drawn.any(axis=1) & ~model.costs["existing"].to_numpy()
    better = np.where(drawn, menu.forth + menu.back, np.inf).argmin(axis=1)
    return Works(np.where(new, better, NOTHING), np.zeros_like(model.committed.crossings))
