"""Instances from and to networkx graphs, such as those of OSMnx."""

from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from optimizer.errors import InstanceError
from optimizer.instance import Instance
from optimizer.plan import Plan

if TYPE_CHECKING:
    import networkx as nx


def from_networkx(  # noqa: PLR0913
    graph: "nx.Graph[Any]",
    trips: Mapping[tuple[Any, Any], float],
    *,
    budget: float | None = None,
    penalty: float = 1.5,
    length: str = "length",
    one_way: bool = False,
) -> Instance:
    """An instance from a graph and the trips for each (origin, destination).

    Edges need the attribute that `length` names, and may have `cost_on`, `cost_off`, `price`, `existing` and
    `buildable`. An undirected edge gives two arcs, and the budget counts both. Arc ids are the edges' own tuples.
    """
    number = {node: index for index, node in enumerate(graph)}
    directed: Any = graph.to_directed(as_view=True)
    edges = list(directed.edges(data=True, keys=True) if graph.is_multigraph() else directed.edges(data=True))
    for *edge, data in edges:
        if length not in data:
            raise InstanceError(f"The edge {tuple(edge)} has no {length!r}. Name the attribute with length=.")
    for node in (node for ends in trips for node in ends if node not in number):
        raise InstanceError(f"The trips name the node {node!r}, which the graph lacks. Add it, or remove its pairs.")
    attributes = [edge[-1] for edge in edges]
    cost_on = [data.get("cost_on", data[length]) for data in attributes]
    return Instance.from_arrays(
        tail=[number[edge[0]] for edge in edges],
        head=[number[edge[1]] for edge in edges],
        length=[data[length] for data in attributes],
        cost_on=cost_on,
        cost_off=[
            data.get("cost_off", penalty * np.nanmin(np.array(on, float)))
            for data, on in zip(attributes, cost_on, strict=True)
        ],
        price=[data.get("price", data[length]) for data in attributes],
        existing=[data.get("existing", False) for data in attributes],
        buildable=[data.get("buildable", True) for data in attributes],
        origin=[number[origin] for origin, _ in trips],
        destination=[number[destination] for _, destination in trips],
        trips=list(trips.values()),
        budget=budget,
        one_way=one_way,
        arc_ids=[tuple(edge[:-1]) for edge in edges],
        node_ids=tuple(number),
    )


def to_networkx(instance: Instance, plan: Plan | None = None) -> "nx.MultiDiGraph[Hashable]":
    """The instance's graph, keyed by arc id. With a plan, edges also have `built`, `treatment` and `flow`."""
    import networkx as nx  # noqa: PLC0415  (slow to import, and seldom needed)

    names = ("length", "cost_on", "cost_off", "price", "existing", "buildable")
    columns = {name: getattr(instance, name).tolist() for name in names}
    if plan is not None:
        columns |= {"built": plan.is_built.tolist(), "flow": plan.flow.tolist(), "treatment": plan.treatment.tolist()}
    graph: nx.MultiDiGraph[Hashable] = nx.MultiDiGraph()
    graph.add_nodes_from(instance.node_ids)
    for arc, (tail, head) in enumerate(zip(instance.tail.tolist(), instance.head.tolist(), strict=True)):
        attributes = {name: column[arc] for name, column in columns.items()}
        graph.add_edge(instance.node_ids[tail], instance.node_ids[head], instance.arc_ids[arc], **attributes)
    return graph
