"""AMPL data for the model in ciclovias.mod."""

import math
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from optimizer.compiled import Ints
from optimizer.formats.plain import PlainInstance
from optimizer.instance import pair_with_reverses

MODEL_FILE = Path(__file__).with_name("ciclovias.mod")


def write_ampl(plain: PlainInstance, path: Path) -> None:
    """Write the data. Names that the thesis's model lacks appear only where the instance needs them."""
    path.write_text("\n".join(_statements(plain)) + "\n", encoding="ascii")


def _statements(plain: PlainInstance) -> Iterator[str]:
    arcs, pairs = np.array(plain.arc_ids, np.int64), range(1, len(plain.trips) + 1)
    yield "data;"
    yield _set("N", range(1, plain.nodes + 1))
    yield _set("A", arcs)
    yield _set("K", pairs)
    for name, ends in (("outgoing", plain.tail), ("incoming", plain.head)):
        by_node = np.split(arcs[np.argsort(ends, kind="stable")], np.cumsum(np.bincount(ends, minlength=plain.nodes)))
        yield from (_set(f"{name}[{node + 1}]", by_node[node]) for node in range(plain.nodes))
    of_arcs = {"origen_arista": plain.tail + 1, "destino_arista": plain.head + 1}
    of_arcs |= {"c": plain.cost_on, "c_p": plain.cost_off, "largo": plain.price}
    if plain.differs_from(_default_blocks(plain, arcs)):
        of_arcs["block"] = arcs[np.unique(plain.block, return_index=True)[1]][plain.block]
    if plain.jump_penalty:
        yield f"param jump_penalty := {plain.jump_penalty!r};"
        of_arcs["status"] = plain.existing.astype(np.int64) - plain.barred
    yield from (_parameter(name, arcs, values.tolist()) for name, values in of_arcs.items())
    for name, values in (("R", plain.trips), ("origin", plain.origin + 1), ("destin", plain.destination + 1)):
        yield _parameter(name, pairs, values.tolist())
    yield f"param maxLargo := {plain.budget!r};"
    yield f"param Kmax := {math.ceil(plain.trips.sum())};"
    yield "end;"


def _default_blocks(plain: PlainInstance, arcs: Ints) -> Ints:
    """The model's own pairing, which breaks ties between parallel arcs by id."""
    order, block = np.argsort(arcs), np.empty_like(arcs)
    block[order] = pair_with_reverses(plain.tail[order], plain.head[order], plain.price[order])
    return block


def _set(name: str, members: Iterable[object]) -> str:
    return f"set {name} := {' '.join(map(str, members))};"


def _parameter(name: str, keys: Iterable[object], values: Sequence[float]) -> str:
    return f"param {name} :=" + "".join(f"\n{key} {value!r}" for key, value in zip(keys, values, strict=True)) + ";"
