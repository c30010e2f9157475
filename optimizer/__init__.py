"""Chooses the cycleways that help riders most within a budget. It needs no GIS and no database.

The names listed here are the public interface; the modules behind them may change.
"""

from optimizer.crossings import Crossings
from optimizer.distances import shortest_lengths
from optimizer.errors import InstanceError
from optimizer.formats import read_instance, write_instance
from optimizer.graphs import from_networkx, to_networkx
from optimizer.instance import Instance
from optimizer.plan import Plan
from optimizer.route_sums import route_sums
from optimizer.run import Progress
from optimizer.scoring import scoring
from optimizer.solving import compile_kernels, evaluate, solve
from optimizer.workings import Workings

__all__ = [
    "Crossings",
    "Instance",
    "InstanceError",
    "Plan",
    "Progress",
    "Workings",
    "compile_kernels",
    "evaluate",
    "from_networkx",
    "read_instance",
    "route_sums",
    "scoring",
    "shortest_lengths",
    "solve",
    "to_networkx",
    "write_instance",
]
