"""One subgradient step for every pair. Routes stay in the pair's region, where one sweep finds them with no heap."""

from typing import NamedTuple

import numpy as np

from optimizer.bound.tolls import Links, Regions, Tolls, with_room
from optimizer.compiled import Floats, Ints, kernel

FORGOTTEN_USE = 0.002
THIN_SHARE = 0.02
# Uses left to decay into subnormal numbers would slow every later step.
LEAST_USE = 1e-9


class Step(NamedTuple):
    """Tolls move by `size * cap * (use - fraction)`, within 0 and `cap`. Use keeps the share `memory`."""

    cap: Floats
    fraction: Floats
    size: float
    memory: float
    smoothing: float


class _Sweep(NamedTuple):
    """One thread's work space. Between pairs `cost` is infinite, and `share`, `toll` and `use` are zero."""

    cost: Floats
    share: Floats
    toll: Floats
    use: Floats
    ridden: Ints


@kernel
def take_step(arriving: Links, regions: Regions, trips: Floats, old: Tolls, step: Step, sums: Floats) -> Tolls:  # noqa: PLR0913, PLR0917
    """Move the tolls, route every pair under them, and give the new tolls.

    For each corridor, `sums` gets the tolls' revenue, the revenue after one more step at the same fraction, the trips
    that have a toll there, and the trips that use it.
    """
    nodes, corridors, cap = len(arriving.start) - 1, len(step.cap), step.cap
    toll, used = np.zeros(corridors, np.float32), np.zeros(corridors)
    sweep = _Sweep(np.full(nodes, np.inf), np.zeros(nodes), toll, used, np.empty(corridors + 1, np.uint32))
    start, size, filled = np.zeros_like(old.start), len(old.toll) * 17 // 16, 0
    places, tolls, uses = np.empty(size, np.uint32), np.empty(size, np.float32), np.empty(size, np.float32)
    sums[:] = 0.0
    for pair in range(len(trips)):
        begin, end = old.start[pair], old.start[pair + 1]
        for entry in range(begin, end):
            corridor = old.corridor[entry]
            moved = old.toll[entry] + step.size * cap[corridor] * (old.use[entry] - step.fraction[corridor])
            toll[corridor] = min(max(moved, 0.0), cap[corridor])
        ridden = _route(arriving, regions.node[regions.start[pair] : regions.start[pair + 1]], sweep, step)
        needed = filled + end - begin + ridden
        places, tolls, uses = (
            with_room(places, filled, needed),
            with_room(tolls, filled, needed),
            with_room(uses, filled, needed),
        )
        for entry in range(begin, end + ridden):
            corridor = old.corridor[entry] if entry < end else sweep.ridden[entry - end]
            use = (old.use[entry] * step.memory if entry < end else 0.0) + (1 - step.memory) * used[corridor]
            paid, toll[corridor], used[corridor] = toll[corridor], 0.0, 0.0
            if paid > 0 or use > FORGOTTEN_USE:
                places[filled], tolls[filled], uses[filled] = corridor, paid, use * (use > LEAST_USE)
                filled += 1
                moved = paid + step.size * cap[corridor] * (use - step.fraction[corridor])
                sums[corridor, 0] += trips[pair] * paid
                sums[corridor, 1] += trips[pair] * min(max(moved, 0.0), cap[corridor])
                sums[corridor, 2] += trips[pair]
                sums[corridor, 3] += trips[pair] * use
        start[pair + 1] = filled
    return Tolls(start, places[:filled], tolls[:filled], uses[:filled])


@kernel
def _route(arriving: Links, region: Ints, sweep: _Sweep, step: Step) -> int:
    """Share one trip among the routes within `step.smoothing` of the cheapest. Gives how many corridors it rides.

    On a grid, tolling only the cheapest route would just move the pair to the next street.
    """
    cost, share, toll, ridden = sweep.cost, sweep.share, sweep.toll, 0
    start, other, floor, gain = arriving.start, arriving.other, arriving.floor, arriving.gain
    cost[region[0]], share[region[-1]] = 0.0, 1.0
    for node in region[1:]:
        least = np.inf
        for link in range(start[node], start[node + np.uint32(1)]):
            least = min(least, cost[other[link]] + (floor[link] + min(toll[arriving.corridor[link]], gain[link])))
        cost[node] = least
    for node in region[:0:-1]:
        # Forgetting each cost on the way back leaves only earlier nodes to pass a share to.
        least, here, cost[node], share[node], total = cost[node], share[node], np.inf, 0.0, 0.0
        smoothing = step.smoothing * (here > THIN_SHARE) + 1e-12 * least + 1e-300
        for handing_over in range(2 * (here > 0)):
            for link in range(start[node], start[node + np.uint32(1)]):
                corridor = arriving.corridor[link]
                weight = 1 - (cost[other[link]] + (floor[link] + min(toll[corridor], gain[link])) - least) / smoothing
                if weight > 0 and not handing_over:
                    total += weight
                elif weight > 0:
                    share[other[link]] += here * weight / total
                    if gain[link] > toll[corridor] or toll[corridor] >= step.cap[corridor] > 0:
                        sweep.ridden[ridden] = corridor
                        ridden += sweep.use[corridor] == 0
                        sweep.use[corridor] += here * weight / total + LEAST_USE
    cost[region[0]], share[region[0]] = np.inf, 0.0
    return ridden
