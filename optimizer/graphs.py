"""Instances from and to networkx graphs, such as those of OSMnx."""

from collections.abc import Hashable, Mapping
from itertools import chain
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from optimizer.errors import InstanceError
from optimizer.instance import Instance
from optimizer.plan import Plan
from translation import _

if TYPE_CHECKING:
    import networkx as nx

_EDGE_ATTRIBUTES = ("length", "cost_on", "cost_off", "price", "existing", "buildable")


class _Arc(NamedTuple):
    """One direction of an edge, with the defaults filled in. Its `id` is the edge's tuple."""

    id: tuple[Hashable, ...]
    length: float
    cost_on: Any
    cost_off: float
    price: Any
    existing: bool
    buildable: bool


def from_networkx(  # noqa: PLR0913
    graph: "nx.Graph[Any]",
    trips: Mapping[tuple[Any, Any], float],
    *,
    budget: float | None = None,
    penalty: float = 1.5,
    length: str = "length",
    one_way: bool = False,
) -> Instance:
    """An instance from a graph and the trips on it.

    Args:
        graph: Any kind of networkx graph. Each edge needs a length, and may have the attributes `cost_on`, `cost_off`,
            `price`, `existing` and `buildable`, as in `Instance.from_arrays`. An undirected edge gives two arcs.
        trips: The number of trips for each `(origin, destination)`, which are nodes of the graph.
        budget: What may be spent, in the unit of `price`, which by default is that of the lengths. A block pays the
            price of both its arcs. Default: None, so that `solve` must be given one.
        penalty: On an edge with no `cost_off`, riding without a cycleway costs this factor times the least of its
            `cost_on`. Default: 1.5.
        length: The name of the attribute that holds an edge's length, in any unit. Default: "length".
        one_way: Whether each arc is built by itself, and not together with its reverse. Default: False.

    Returns:
        An instance whose arc ids are the edges' own tuples: `(from, to)`, or in a multigraph `(from, to, key)`.

    Raises:
        InstanceError: If an edge has no length, a value is out of range, or the trips name a node that the graph lacks.

    """
    directed: Any = graph.to_directed(as_view=True)
    edges = directed.edges(data=True, keys=True) if graph.is_multigraph() else directed.edges(data=True)
    arcs = [_arc_of(tuple(edge), attributes, length, penalty) for *edge, attributes in edges]

    node_number = {node: index for index, node in enumerate(graph)}
    for node in chain.from_iterable(trips):
        if node not in node_number:
            message = _("The trips name the node {node!r}, which the graph lacks. Add it, or remove its pairs.")
            raise InstanceError(message.format(node=node))

    return Instance.from_arrays(
        tail=[node_number[arc.id[0]] for arc in arcs],
        head=[node_number[arc.id[1]] for arc in arcs],
        length=[arc.length for arc in arcs],
        cost_on=[arc.cost_on for arc in arcs],
        cost_off=[arc.cost_off for arc in arcs],
        price=[arc.price for arc in arcs],
        existing=[arc.existing for arc in arcs],
        buildable=[arc.buildable for arc in arcs],
        origin=[node_number[origin] for origin, _destination in trips],
        destination=[node_number[destination] for _origin, destination in trips],
        trips=list(trips.values()),
        budget=budget,
        one_way=one_way,
        arc_ids=[arc.id for arc in arcs],
        node_ids=tuple(node_number),
    )


def to_networkx(instance: Instance, plan: Plan | None = None) -> "nx.MultiDiGraph[Hashable]":
    """An instance's graph, with or without a plan on it.

    Args:
        instance: The problem.
        plan: A plan for that instance. Default: None.

    Returns:
        A graph with an edge for each arc, whose key is the arc's id. Edges have `length`, `cost_on`, `cost_off`,
        `price`, `existing` and `buildable`, in the instance's units. With a plan they also have `built`, `treatment`
        (the column built, or -1) and `flow` (in trips).

    """
    import networkx as nx  # noqa: PLC0415  (slow to import, and seldom needed)

    columns = {name: getattr(instance, name).tolist() for name in _EDGE_ATTRIBUTES}
    if plan is not None:
        columns["built"] = plan.is_built.tolist()
        columns["flow"] = plan.flow.tolist()
        columns["treatment"] = plan.treatment.tolist()

    graph: nx.MultiDiGraph[Hashable] = nx.MultiDiGraph()
    graph.add_nodes_from(instance.node_ids)
    for arc, (tail, head) in enumerate(zip(instance.tail.tolist(), instance.head.tolist(), strict=True)):
        attributes = {name: column[arc] for name, column in columns.items()}
        graph.add_edge(instance.node_ids[tail], instance.node_ids[head], instance.arc_ids[arc], **attributes)
    return graph


def _arc_of(edge: tuple[Hashable, ...], attributes: Mapping[str, Any], length_name: str, penalty: float) -> _Arc:
    if length_name not in attributes:
        message = _("The edge {edge} has no {attribute!r}. Name the attribute with length=.")
        raise InstanceError(message.format(edge=edge, attribute=length_name))

    length = attributes[length_name]
    cost_on = attributes.get("cost_on", length)
    least_cost_on = np.nanmin(np.array(cost_on, float))
    return _Arc(
        id=edge,
        length=length,
        cost_on=cost_on,
        cost_off=attributes.get("cost_off", penalty * least_cost_on),
        price=attributes.get("price", length),
        existing=attributes.get("existing", False),
        buildable=attributes.get("buildable", True),
    )
