"""Instances with every kind of decision, and their best plans by brute force. No code is shared with the optimiser."""

import heapq
import math
import random
from itertools import product

import numpy as np

from optimizer import Crossings, Instance
from support.oracle import blocks_of


def random_menu_instance(seed):
    """A ring with a chord. A treatment may help one direction alone, be free, or be a worse buy than a dearer one."""
    draw = random.Random(seed)
    nodes, kinds = 5, draw.randint(1, 3)
    symmetric, uniform = draw.random() < 0.35, draw.random() < 0.35
    factors = [(draw.uniform(0.3, 0.95), draw.uniform(0.1, 2)) for _ in range(kinds)]
    edges = [(node, (node + 1) % nodes, False) for node in range(nodes)]
    edges += [(*draw.sample(range(nodes), 2), draw.random() < 0.5)]

    def costs(length):
        off = 2 * length * (1 if uniform else draw.uniform(0.6, 1.5))
        return off, [off * (cost if uniform else draw.choice([cost, draw.uniform(0.2, 1.1), 1])) for cost, _ in factors]

    rows = []
    for a, b, is_new in edges:
        length = draw.uniform(1, 9)
        offered = [uniform or draw.random() < 0.8 for _ in factors]
        price = [length * (it if uniform else draw.choice([it, it, draw.uniform(0.1, 2), 0])) for _, it in factors]
        existing = not is_new and draw.random() < 0.08
        committed = (
            draw.choice([kind for kind in range(kinds) if offered[kind]] or [-1]) if draw.random() < 0.12 else -1
        )
        forth = costs(length)
        for ends, (off, on) in (((a, b), forth), ((b, a), forth if symmetric else costs(length))):
            on = [cost if there else math.nan for cost, there in zip(on, offered, strict=True)]  # noqa: PLW2901
            rows.append((*ends, length, math.inf if is_new else off, on, price, existing, committed))
    names = ("tail", "head", "length", "cost_off", "cost_on", "price", "existing", "committed")
    columns = {name: list(column) for name, column in zip(names, zip(*rows, strict=True), strict=True)}

    entries, prices = [], [draw.uniform(0, 6) for _ in range(draw.randint(0, 2))]
    for crossing in range(len(prices)):
        for edge in draw.sample(range(len(edges)), 2):
            saving = draw.uniform(0.5, 4)
            entries += [(2 * edge, crossing, saving), (2 * edge + 1, crossing, saving if symmetric else saving / 2)]
    for arc, _, saving in entries:
        columns["cost_off"][arc] += saving
        columns["cost_on"][arc] = [cost + saving for cost in columns["cost_on"][arc]]
    arc, crossing, saving = zip(*entries, strict=True) if entries else ((), (), ())

    pairs = [(*draw.sample(range(nodes), 2), draw.uniform(1, 20)) for _ in range(draw.randint(1, 5))]
    columns |= dict(zip(("origin", "destination", "trips"), zip(*pairs, strict=True), strict=True))
    paid = sum(price[kind] for price, kind in zip(columns["price"], columns["committed"], strict=True) if kind >= 0)
    return Instance.from_arrays(
        **columns,
        crossings=Crossings.from_arrays(arc=arc, crossing=crossing, saving=saving, price=prices),
        budget=paid + draw.uniform(0.05, 0.6) * sum(columns["length"]),
    )


def objective_of(instance, treatment, crossings, jump_penalty=0.0):
    """Dijkstra on nodes that are reached on a cycleway or off one."""
    leaving = {}
    saved = [0.0] * len(treatment)
    for arc, crossing, saving in zip(
        instance.crossings.arc, instance.crossings.crossing, instance.crossings.saving, strict=True
    ):
        saved[arc] += saving * crossings[crossing]
    for arc, kind in enumerate(treatment):
        offered = [cost for cost in instance.cost_on[arc].tolist() if not math.isnan(cost)]
        cost = instance.cost_on[arc, kind] if kind >= 0 else instance.cost_off[arc]
        cost = min(offered) if instance.existing[arc] and offered else cost
        on = bool(kind >= 0 or instance.existing[arc])
        leaving.setdefault(instance.tail[arc], []).append((instance.head[arc], cost - saved[arc], on))

    total = 0.0
    for origin, destination, trips in zip(instance.origin, instance.destination, instance.trips, strict=True):
        heap, settled = [(0.0, origin, False)], set()
        while (top := heapq.heappop(heap))[1] != destination:
            so_far, node, was_on = top
            if (node, was_on) not in settled:
                settled.add((node, was_on))
                for head, cost, on in leaving[node]:
                    heapq.heappush(heap, (so_far + cost + jump_penalty * (was_on and not on), head, on))
        total += trips * top[0]
    return total


def spent_on(instance, treatment, crossings):
    on_arcs = sum(instance.price[arc, kind] for arc, kind in enumerate(treatment) if kind >= 0)
    return on_arcs + float(instance.crossings.price @ np.array(crossings, float))


def best_objective(instance, jump_penalty=0.0):
    blocks = [sorted(block) for block in blocks_of(instance)]

    def choices(block):
        offered = [kind for kind, costs in enumerate(instance.cost_on[block].T) if not np.isnan(costs).any()]
        promised, price = instance.committed[block[0]], instance.price[block].sum(axis=0)
        if instance.existing[block].any():
            return [-1]
        return [-1, *offered] if promised < 0 else [kind for kind in offered if price[kind] >= price[promised]]

    best = math.inf
    for kinds in product(*map(choices, blocks)):
        of_arc = {arc: kind for block, kind in zip(blocks, kinds, strict=True) for arc in block}
        treatment = [of_arc[arc] for arc in range(len(of_arc))]
        for crossings in product((0, 1), repeat=len(instance.crossings.price)):
            if spent_on(instance, treatment, crossings) <= instance.budget:
                best = min(best, objective_of(instance, treatment, crossings, jump_penalty))
    return best
