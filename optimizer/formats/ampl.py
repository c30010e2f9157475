"""AMPL data for the model in ciclovias.mod, which says what each name means. Nodes and pairs count from 1."""

import math
import shutil
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from optimizer.blocks import first_arcs, pair_with_reverses
from optimizer.compiled import Ints
from optimizer.formats.plain import PlainInstance

MODEL_FILE = Path(__file__).with_name("ciclovias.mod")

# The values of the model's `status`.
_EXISTS = 1
_MAY_BE_BUILT = 0
_CANNOT_BE_BUILT = -1


def write_ampl(plain: PlainInstance, path: Path) -> None:
    """Write the data, and the model beside it unless there is one.

    Names that the thesis's model lacks appear only where the instance needs them.
    """
    arc_ids = np.array(plain.arc_ids, np.int64)
    statements = [
        "data;",
        *_sets(plain, arc_ids),
        *_arc_parameters(plain, arc_ids),
        *_pair_parameters(plain),
        f"param maxLargo := {plain.budget!r};",
        f"param Kmax := {math.ceil(plain.trips.sum())};",
        "end;",
    ]
    path.write_text("\n".join(statements) + "\n", encoding="ascii", newline="\n")

    model = path.with_name(MODEL_FILE.name)
    if not model.exists():
        shutil.copyfile(MODEL_FILE, model)


def _sets(plain: PlainInstance, arc_ids: Ints) -> Iterator[str]:
    yield _set("N", range(1, plain.nodes + 1))
    yield _set("A", arc_ids)
    yield _set("K", _pair_ids(plain))

    for name, end in (("outgoing", plain.tail), ("incoming", plain.head)):
        sorted_ids = arc_ids[np.argsort(end, kind="stable")]
        ids_by_node = np.split(sorted_ids, np.cumsum(np.bincount(end, minlength=plain.nodes)))
        for node in range(plain.nodes):
            yield _set(f"{name}[{node + 1}]", ids_by_node[node])


def _arc_parameters(plain: PlainInstance, arc_ids: Ints) -> Iterator[str]:
    if plain.jump_penalty:
        yield f"param jump_penalty := {plain.jump_penalty!r};"

    yield _parameter("origen_arista", arc_ids, plain.tail + 1)
    yield _parameter("destino_arista", arc_ids, plain.head + 1)
    yield _parameter("c", arc_ids, plain.cost_on)
    yield _parameter("c_p", arc_ids, plain.cost_off)
    yield _parameter("largo", arc_ids, plain.price)

    if plain.differs_from(_default_blocks(plain, arc_ids)):
        # The model knows a block by the id of its first arc.
        block_ids = arc_ids[first_arcs(plain.block)]
        yield _parameter("block", arc_ids, block_ids[plain.block])

    # Without jumps, that an arc cannot change is said by its two costs being equal.
    if plain.jump_penalty:
        status = np.select([plain.existing, plain.barred], [_EXISTS, _CANNOT_BE_BUILT], _MAY_BE_BUILT)
        yield _parameter("status", arc_ids, status)


def _pair_parameters(plain: PlainInstance) -> Iterator[str]:
    pair_ids = _pair_ids(plain)
    yield _parameter("R", pair_ids, plain.trips)
    yield _parameter("origin", pair_ids, plain.origin + 1)
    yield _parameter("destin", pair_ids, plain.destination + 1)


def _pair_ids(plain: PlainInstance) -> range:
    return range(1, len(plain.trips) + 1)


def _default_blocks(plain: PlainInstance, arc_ids: Ints) -> Ints:
    """The model's own pairing, which breaks ties between parallel arcs by id."""
    by_id = np.argsort(arc_ids)
    block = np.empty_like(arc_ids)
    block[by_id] = pair_with_reverses(plain.tail[by_id], plain.head[by_id], plain.price[by_id])
    return block


def _set(name: str, members: Iterable[object]) -> str:
    return f"set {name} := {' '.join(map(str, members))};"


def _parameter(name: str, keys: Iterable[object], values: NDArray[Any]) -> str:
    # The `repr` of a Python number reads back exactly.
    rows = "".join(f"\n{key} {value!r}" for key, value in zip(keys, values.tolist(), strict=True))
    return f"param {name} :={rows};"
