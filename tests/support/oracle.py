"""The model worked out with networkx and brute force, sharing no code with the optimiser."""

import random
from collections import defaultdict
from itertools import combinations, pairwise, zip_longest

import networkx as nx

from optimizer import Instance


def random_instance(seed, *, nodes=6, extra=3, symmetric=None, one_way=None, fixed=False):
    """A ring with chords and a dead end; parallel arcs, lone arcs, free arcs and harmful cycleways all occur."""
    draw = random.Random(seed)
    symmetric = draw.random() < 0.4 if symmetric is None else symmetric
    one_way = draw.random() < 0.25 if one_way is None else one_way
    ring = [(node, (node + 1) % (nodes - 1)) for node in range(nodes - 1)]
    chords = [tuple(draw.sample(range(nodes - 1), 2)) for _ in range(0 if one_way and nodes < 7 else extra)]
    arcs, uniform = [], draw.random() < 0.4

    def costs(length):
        on = length * (1 if uniform else draw.uniform(0.8, 1.3))
        return on, on * (2 if uniform else draw.choice([draw.uniform(1.1, 3)] * 5 + [1, 0.8]))

    for index, (a, b) in enumerate([(0, nodes - 1), *ring, *chords]):
        length = draw.uniform(1, 9)
        arcs.append((a, b, length, *costs(length)))
        if symmetric or index == 0 or draw.random() < 0.7:
            arcs.append((b, a, length, *(arcs[-1][3:] if symmetric else costs(length))))
    pairs = [(*draw.sample(range(nodes), 2), draw.uniform(1, 20)) for _ in range(draw.randint(1, nodes))]
    columns = dict(zip(("tail", "head", "length", "cost_on", "cost_off"), zip(*arcs, strict=True), strict=True))
    columns |= dict(zip(("origin", "destination", "trips"), zip(*pairs, strict=True), strict=True))
    if fixed:
        columns |= {"existing": [draw.random() < 0.1 for _ in arcs], "buildable": [draw.random() < 0.9 for _ in arcs]}
    return Instance.from_arrays(**columns, one_way=one_way, budget=draw.uniform(0.05, 0.7) * sum(columns["length"]))


def blocks_of(instance):
    if instance.one_way:
        return [{arc} for arc in range(len(instance.tail))]
    between = defaultdict(list)
    for arc in sorted(range(len(instance.tail)), key=lambda arc: instance.length[arc]):
        between[instance.tail[arc], instance.head[arc]].append(arc)
    ends = {(min(ends), max(ends)) for ends in between}
    return [set(twins) - {None} for a, b in sorted(ends) for twins in zip_longest(between[a, b], between[b, a])]


def recompute(instance, built, jump_penalty=0.0):
    """Every figure of the plan that builds the arcs at these positions."""
    on = set(built).union(*(block for block in blocks_of(instance) if any(instance.existing[arc] for arc in block)))
    graph = nx.DiGraph()
    for arc, (tail, head) in enumerate(zip(instance.tail, instance.head, strict=True)):
        for was_on in (False, True):
            cost = instance.cost_on[arc] if arc in on else instance.cost_off[arc] + jump_penalty * was_on
            edge = (tail, was_on), (head, arc in on)
            if not graph.has_edge(*edge) or cost < graph.edges[edge]["weight"]:
                graph.add_edge(*edge, weight=cost, arc=arc)
    objective, jumps, flow = 0.0, 0, [0.0] * len(instance.tail)
    for origin, destination, trips in zip(instance.origin, instance.destination, instance.trips, strict=True):
        costs, paths = nx.single_source_dijkstra(graph, (origin, False))
        end = min((state for state in ((destination, False), (destination, True)) if state in costs), key=costs.get)
        route = [graph.edges[edge]["arc"] for edge in pairwise(paths[end])]
        objective += trips * costs[end]
        jumps += sum(a in on and b not in on for a, b in pairwise(route))
        for arc in route:
            flow[arc] += trips
    ridden = flow * instance.length
    return {
        "objective": objective,
        "jumps": jumps,
        "flow": flow,
        "built_length": sum(instance.length[arc] for arc in built),
        "share_on_cycleway": sum(ridden[arc] for arc in on) / sum(ridden),
        "share_on_cycleway_by_arcs": sum(flow[arc] for arc in on) / sum(flow),
    }


def brute_force(instance, jump_penalty=0.0):
    blocks = [
        block
        for block in blocks_of(instance)
        if all(instance.buildable[arc] and not instance.existing[arc] for arc in block)
    ]
    plans = (set().union(*choice) for size in range(len(blocks) + 1) for choice in combinations(blocks, size))
    affordable = (plan for plan in plans if sum(instance.price[arc] for arc in plan) <= instance.budget)
    return min(recompute(instance, plan, jump_penalty)["objective"] for plan in affordable)


def grid_instance(side, pairs, seed=0):
    draw, graph = random.Random(seed), nx.convert_node_labels_to_integers(nx.grid_2d_graph(side, side))
    arcs = [
        arc for a, b in graph.edges for length in [draw.uniform(50, 150)] for arc in ((a, b, length), (b, a, length))
    ]
    ends = [draw.sample(range(side * side), 2) for _ in range(pairs)]
    tail, head, length = zip(*arcs, strict=True)
    origin, destination = zip(*ends, strict=True)
    trips = [draw.uniform(1, 50) for _ in ends]
    return Instance.from_arrays(
        tail=tail, head=head, length=length, origin=origin, destination=destination, trips=trips
    )
