"""Follows each pair along its route, and adds up what lies on the way."""

from typing import NamedTuple

import numpy as np

from optimizer.chains import Chains
from optimizer.compiled import Flags, Floats, Ints, kernel

_NO_PAIR = -1


class Routes(NamedTuple):
    """The route of `pair[i]` is `link[start[i] : start[i + 1]]`."""

    pair: Ints
    start: Ints
    link: Ints


class ArcFacts(NamedTuple):
    """For each arc, its length and what the plan takes off its cost.

    `on_cycleway` is for the instance's own arcs, and `crossing_of_gate` for the gates that come after them.
    """

    length: Floats
    gain: Floats
    on_cycleway: Flags
    crossing_of_gate: Ints


class Tally(NamedTuple):
    """Sums for each arc, each of the instance's own arcs, each crossing and each pair, as in `Plan`."""

    flow: Floats
    saving: Floats
    jump_trips: Floats
    crossing_trips: Floats
    pair_length: Floats


@kernel
def follow_routes(  # noqa: PLR0913, PLR0917
    chains: Chains, routes: Routes, arcs: ArcFacts, trips: Floats, pair_saving: Floats, tally: Tally
) -> int:
    """Add the routes to the tally, and count their jumps. A pair's saving is shared among its arcs by their gain."""
    own_arcs = len(arcs.on_cycleway)
    last_to_cross = np.full(len(tally.crossing_trips), _NO_PAIR)
    jumps = 0

    for index, pair in enumerate(routes.pair):
        links = routes.link[routes.start[index] : routes.start[index + 1]]
        route_gain = _gain_along(chains, links, arcs.gain)

        was_on_cycleway = False
        for link in links:
            for member in range(chains.start[link], chains.start[link + 1]):
                arc = chains.arc[member]
                tally.flow[arc] += trips[pair]
                tally.pair_length[pair] += arcs.length[arc]
                if arcs.gain[arc] > 0:
                    tally.saving[arc] += pair_saving[pair] * (arcs.gain[arc] / route_gain)

                if arc >= own_arcs:
                    crossing = arcs.crossing_of_gate[arc - own_arcs]
                    if last_to_cross[crossing] != pair:
                        last_to_cross[crossing] = pair
                        tally.crossing_trips[crossing] += trips[pair]
                    continue

                if was_on_cycleway and not arcs.on_cycleway[arc]:
                    tally.jump_trips[arc] += trips[pair]
                    jumps += 1
                was_on_cycleway = arcs.on_cycleway[arc]
    return jumps


@kernel
def _gain_along(chains: Chains, links: Ints, gain: Floats) -> float:
    total = 0.0
    for link in links:
        for member in range(chains.start[link], chains.start[link + 1]):
            total += gain[chains.arc[member]]
    return total
