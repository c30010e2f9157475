"""A plan as a caller gives it, by ids and numbers, turned into arrays."""

from collections.abc import Hashable, Iterable, Mapping

import numpy as np

from optimizer.compiled import Flags, Floats, Ints
from optimizer.errors import InstanceError
from optimizer.instance import Instance
from optimizer.options import NOTHING
from translation import _


def treatment_of_arcs(instance: Instance, built: Iterable[Hashable]) -> Ints:
    """Each arc's treatment or NOTHING, from a mapping of ids to treatments. Bare ids get their best treatments."""
    named = set(built)
    unknown = named.difference(instance.arc_ids)
    if unknown:
        raise InstanceError(_("The instance has no arc {arc!r}. Give ids from its arc_ids.").format(arc=unknown.pop()))

    if isinstance(built, Mapping):
        return np.array([built.get(arc_id, NOTHING) for arc_id in instance.arc_ids], np.int64)

    is_named = [arc_id in named for arc_id in instance.arc_ids]
    return np.where(is_named, best_treatments(instance), NOTHING)


def best_treatments(instance: Instance) -> Ints:
    """For each arc, the treatment of its block that costs riders least."""
    best_of_block = np.nan_to_num(_block_costs(instance), nan=np.inf).argmin(axis=1)
    best: Ints = best_of_block[instance.block]
    return best


def check_offered(instance: Instance, treatment: Ints) -> None:
    """Refuse a treatment that an arc's block is not offered, and two treatments on one block.

    A block that has a cycleway already may be given anything, since nothing is built on it.
    """
    has_cycleway = np.bincount(instance.block, instance.existing) > 0
    arcs = np.flatnonzero((treatment != NOTHING) & ~has_cycleway[instance.block])
    block = instance.block[arcs]
    kind = treatment[arcs]

    offered = ~np.isnan(_block_costs(instance))
    is_column = (kind >= 0) & (kind < offered.shape[1])
    is_offered = is_column & offered[block, np.where(is_column, kind, 0)]

    # Where a block's two arcs differ, the last one stays here, and the other then disagrees with it.
    kind_of_block = np.full(len(offered), NOTHING)
    kind_of_block[block] = kind
    agrees_with_reverse = kind == kind_of_block[block]

    wrong = arcs[~(is_offered & agrees_with_reverse)]
    if len(wrong):
        message = _(
            "The arc {arc!r} cannot have the treatment {treatment}. "
            "Give one that it and its reverse are offered, and the same to both."
        )
        raise InstanceError(message.format(arc=instance.arc_ids[wrong[0]], treatment=treatment[wrong[0]]))


def crossings_built(instance: Instance, numbers: Iterable[int]) -> Flags:
    """A flag for each crossing: whether it is among these, or committed."""
    built = instance.crossings.committed.copy()
    for crossing in numbers:
        if not 0 <= crossing < len(built):
            message = _("The instance has no crossing {crossing}. It has {count}, numbered from 0.")
            raise InstanceError(message.format(crossing=crossing, count=len(built)))
        built[crossing] = True
    return built


def _block_costs(instance: Instance) -> Floats:
    """By block and treatment, the cost of riding all the block's arcs. NaN if one of them is not offered it."""
    return np.column_stack([np.bincount(instance.block, cost) for cost in instance.cost_by_kind.T])
