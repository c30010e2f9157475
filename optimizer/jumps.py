"""The kernels for a jump penalty, which a rider pays on leaving a cycleway in mid-route.

Every node has two states, reached off a cycleway and reached on one. So every link has four arcs, one for each state
at its two ends, and a plan leaves two of the four open.
"""

import numpy as np

from optimizer.chains import Chains
from optimizer.compiled import Flags, Floats, Ints, kernel

OFF = 0
ON = 1
STATES = 2
ARCS_A_LINK = STATES * STATES
# A link's arc is one of these, plus the state at its head.
_FROM_OFF = STATES * OFF
_FROM_ON = STATES * ON
# So small a share of the penalty only breaks ties.
_TIE_BREAK = 1e-9


@kernel
def state_costs(start: Ints, on: Flags, is_gate: Flags, link_cost: Floats, penalty: float) -> Floats:
    """The costs of each link's four arcs. `on` and `is_gate` are for the arcs of the chains that begin at `start`."""
    cost = np.full(ARCS_A_LINK * len(link_cost), np.inf)
    for link in range(len(link_cost)):
        first = start[link]
        last = start[link + 1] - 1
        arcs = ARCS_A_LINK * link
        total = link_cost[link]
        if is_gate[first]:
            # A gate leaves the rider's state as it was.
            cost[arcs + _FROM_OFF + OFF] = total
            cost[arcs + _FROM_ON + ON] = total
            continue

        for member in range(first, last):
            if on[member] and not on[member + 1]:
                total += penalty
        state_at_head = ON if on[last] else OFF
        cost[arcs + _FROM_OFF + state_at_head] = total
        cost[arcs + _FROM_ON + state_at_head] = total if on[first] else total + penalty
    return cost


@kernel
def add_jump_values(  # noqa: PLR0913, PLR0917
    chains: Chains, on: Flags, tail: Ints, head: Ints, by_state: Floats, penalty: float, value: Floats
) -> None:
    """Building a link spares a jump to those who arrive on a cycleway, and gives one to those who go on without.

    The two are shared among the link's works by cost, so that a link tends to be built or dropped whole. `by_state`
    has a row for each link, with the flows on its four arcs.
    """
    nodes = max(tail.max(), head.max()) + 1 if len(tail) else 0
    arriving = np.zeros((nodes, STATES))
    leaving_off = np.zeros((nodes, STATES))
    for link in range(len(tail)):
        for state in range(STATES):
            arriving[head[link], state] += by_state[link, _FROM_OFF + state] + by_state[link, _FROM_ON + state]
            if not on[chains.start[link]]:
                from_state = STATES * state
                leaving_off[tail[link], state] += by_state[link, from_state + OFF] + by_state[link, from_state + ON]

    for link in range(len(tail)):
        flow = by_state[link].sum()
        if flow <= 0:
            continue
        first = chains.start[link]
        end = chains.start[link + 1]
        state_at_head = ON if on[end - 1] else OFF

        coming_from_cycleway = by_state[link, _FROM_ON + OFF] + by_state[link, _FROM_ON + ON]
        going_off = flow * min(1.0, leaving_off[head[link], state_at_head] / arriving[head[link], state_at_head])
        spared = penalty * (coming_from_cycleway - going_off)

        whole = chains.heft[first:end].sum()
        for member in range(first, end):
            share = chains.heft[member] / whole if whole > 0 else 1 / (end - first)
            # Of a link built in part, the start comes first: that joins the cycleway that leads to it.
            head_start = _TIE_BREAK * penalty * flow * share * (end - member)
            value[chains.work[member]] += spared * share + head_start
