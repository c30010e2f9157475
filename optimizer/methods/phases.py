"""A later phase's flows, from the relaxation of the same budget without the earlier works.

A dive in which those works are sure to be built takes a fraction of the time that a relaxation of its own would.
"""

import numpy as np

from optimizer.bound.relaxation import Relaxation
from optimizer.compiled import Flags, Floats
from optimizer.methods.diving import dive
from optimizer.methods.parameters import DIVE
from optimizer.methods.sample_sizes import Sampling
from optimizer.network import Network
from optimizer.options import NOTHING
from optimizer.run import Run

_SAME_ARRAYS = ("tail", "head", "origin", "destination", "trips")


def is_phase_of(phase: Network, free: Network) -> bool:
    """Whether a network has another's streets, trips, treatments and whole budget, with more of it committed."""
    if phase.instance.budget != free.instance.budget or phase.options.budget >= free.options.budget:
        return False
    if phase.options.works != free.options.works or phase.gain_by_kind.shape[1] != free.gain_by_kind.shape[1]:
        return False
    return all(np.array_equal(getattr(phase.instance, name), getattr(free.instance, name)) for name in _SAME_ARRAYS)


def values_of_phase(relaxation: Relaxation, run: Run) -> Floats:
    """The value of each of the run's options, after a dive in a relaxation of which its network is a phase."""
    free = relaxation.network
    phase = run.graph.network
    sizes = Sampling.of(len(relaxation.merged.trips), free.nodes, prove=True)
    favour = np.where(_finished_corridors(free, phase), DIVE.favour_of_earlier_works, 1.0)
    free_value = dive(relaxation, DIVE.useful_steps, sizes.dive_pairs, run, favour)

    by_kind = np.zeros((free.options.works, free.gain_by_kind.shape[1]))
    by_kind[free.options.work, free.options.kind] = free_value

    # An upgrade is worth only what it adds to the committed treatment.
    treated = np.flatnonzero(phase.options.committed_kind != NOTHING)
    by_kind[treated] -= by_kind[treated, phase.options.committed_kind[treated], None]
    return np.where(phase.buildable, by_kind[phase.options.work, phase.options.kind], 0.0)


def _finished_corridors(free: Network, phase: Network) -> Flags:
    """The free network's corridors on most of which the phase has nothing left to build."""
    is_finished = phase.options.existing & ~phase.options.of_works(phase.helps)
    price = np.where(free.helps, free.price, 0.0)
    finished_price = np.bincount(free.corridor_of_option, price * is_finished[free.options.work], free.corridors)
    is_mostly_finished: Flags = 2 * finished_price > np.bincount(free.corridor_of_option, price, free.corridors)
    return is_mostly_finished
