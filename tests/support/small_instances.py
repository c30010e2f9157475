"""Instances whose best plan can be found by hand."""

import networkx as nx

import optimizer
from optimizer import Instance


def street(lengths, pairs, **options):
    graph = nx.Graph((node, node + 1, {"length": length}) for node, length in enumerate(lengths))
    return optimizer.from_networkx(graph, pairs, penalty=2, **options)


def street_with_treatments(blocks=2, **more):
    """Blocks of 100 in a row, which cost 300 untreated, with 10 trips from end to end."""
    tail = [end for block in range(blocks) for end in (block, block + 1)]
    head = [end for block in range(blocks) for end in (block + 1, block)]
    ends = {"origin": [0], "destination": [blocks], "trips": [10]}
    return Instance.from_arrays(
        tail=tail, head=head, length=[100] * len(tail), **{"cost_off": [300] * len(tail)} | ends | more
    )
