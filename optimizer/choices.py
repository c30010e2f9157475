"""A plan as a caller gives it, by ids and numbers, turned into arrays."""

from collections.abc import Hashable, Iterable, Mapping

import numpy as np

from optimizer.compiled import Flags, Ints
from optimizer.errors import InstanceError
from optimizer.instance import Instance
from optimizer.options import NOTHING


def treatment_of_arcs(instance: Instance, built: Iterable[Hashable]) -> Ints:
    """Each arc's treatment or NOTHING, from ids, or from a mapping of ids to treatments."""
    wanted = set(built) if not isinstance(built, Mapping) else built.keys()
    for name in set(wanted).difference(instance.arc_ids):
        raise InstanceError(f"The instance has no arc {name!r}. Give ids from its arc_ids.")
    if isinstance(built, Mapping):
        return np.array([built.get(name, NOTHING) for name in instance.arc_ids], np.int64)
    return np.where([name in wanted for name in instance.arc_ids], best_treatments(instance), NOTHING)


def best_treatments(instance: Instance) -> Ints:
    """For each arc, the treatment of its block that costs riders least."""
    costs = np.column_stack([np.bincount(instance.block, cost) for cost in instance.cost_by_kind.T])
    best: Ints = np.nan_to_num(costs, nan=np.inf).argmin(axis=1)[instance.block]
    return best


def check_offered(instance: Instance, treatment: Ints) -> None:
    """Refuse a treatment that an arc's block is not offered, and two treatments on one block."""
    block, kinds = instance.block, instance.cost_by_kind.shape[1]
    refused = np.column_stack([np.bincount(block, np.isnan(cost)) > 0 for cost in instance.cost_by_kind.T])
    of_block = np.full(len(refused), NOTHING)
    arcs = np.flatnonzero((treatment != NOTHING) & ~(np.bincount(block, instance.existing) > 0)[block])
    of_block[block[arcs]] = kind = treatment[arcs]

    wrong = (kind < 0) | (kind >= kinds) | refused[block[arcs], kind % kinds] | (kind != of_block[block[arcs]])
    for arc in arcs[wrong]:
        raise InstanceError(
            f"The arc {instance.arc_ids[arc]!r} cannot have the treatment {treatment[arc]}. "
            "Give one that it and its reverse are offered, and the same to both."
        )


def crossings_built(instance: Instance, numbers: Iterable[int]) -> Flags:
    """A flag for each crossing: whether it is among these, or committed."""
    built = instance.crossings.committed.copy()
    for number in numbers:
        if not 0 <= number < len(built):
            raise InstanceError(f"The instance has no crossing {number}. It has {len(built)}, numbered from 0.")
        built[number] = True
    return built
