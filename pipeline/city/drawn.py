"""Lines that a planner drew, as works."""

from collections.abc import Mapping

import numpy as np

from gis_loader.errors import InputError
from gis_loader.layers import Layer
from pipeline.city.arrays import Ints
from pipeline.city.model import Model
from pipeline.city.works import NOTHING, Works
from pipeline.study.settings import CYCLEWAY, NEW_LINK, Study
from pipeline.words import _

# A line that names no treatment gets the one that is best for riders.
BEST = -2
_USUAL_COLUMN = "treatment"


def drawn_kinds(layer: Layer, study: Study, column: str | None) -> Ints:
    """Give, for each line, its treatment's place in the study's menu, or BEST.

    Args:
        layer: The drawn lines.
        study: The study whose treatments they may name.
        column: The column of names. With None it is `treatment`, if the layer has that and the study has treatments.
    """
    if column is None and study.treatments:
        column = next((name for name in layer.features if str(name).lower() == _USUAL_COLUMN), None)
    if column is None:
        return np.full(len(layer.features), BEST)

    names = [kind.name for kind in study.treatments] or [CYCLEWAY]
    places = {name.casefold(): place for place, name in enumerate(names)} | {"": BEST, NEW_LINK: BEST}

    kinds = []
    for feature, name in zip(layer.features.index, layer.column(column), strict=True):
        kind = places.get(name.strip().casefold())
        if kind is None:
            message = _(
                "{file}, feature {feature}: the study has no treatment {name!r}. "
                "In the column {column!r}, write one of {names}, or leave it blank."
            )
            raise InputError(
                message.format(file=layer.path, feature=feature, name=name, column=column, names=", ".join(names))
            )
        kinds.append(kind)
    return np.array(kinds)


def drawn_works(model: Model, blocks_by_kind: Mapping[int, list[int]], paths: list[int]) -> Works:
    """Give the works that the lines stand for. Where lines overlap, the better treatment counts.

    Args:
        model: The study's model.
        blocks_by_kind: The ids of the matched blocks, under each value that `drawn_kinds` gave.
        paths: The ids of the blocks that were added for lines which follow no street.
    """
    menu = model.menu
    drawn = np.zeros_like(menu.offered)
    for kind, block_ids in [*blocks_by_kind.items(), (BEST, paths)]:
        rows = np.flatnonzero(np.isin(model.city.block_id, block_ids))
        takes_the_best = (kind == BEST) | menu.is_link[rows]
        drawn[rows, np.where(takes_the_best, menu.best()[rows], kind)] = True

    is_new = drawn.any(axis=1) & ~model.costs["existing"].to_numpy()
    best_drawn = np.where(drawn, menu.forth + menu.back, np.inf).argmin(axis=1)
    return Works(np.where(is_new, best_drawn, NOTHING), np.zeros_like(model.committed.crossings))
