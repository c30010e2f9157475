"""Groups a plan's blocks into corridors, and puts those in an order in which to build."""

from collections import defaultdict
from collections.abc import Callable
from itertools import combinations

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame
from scipy.cluster.hierarchy import DisjointSet

from pipeline.city.arrays import Flags, Ints

# At a junction a corridor goes on along the straightest way up to this turn. Keeping its name counts as this much less.
MOST_TURN_DEG, SAME_NAME_DEG = 50, 45
# Nobody tenders less than this, or than this share of the plan: a shorter corridor joins one that it touches.
LEAST_M, LEAST_SHARE = 300, 1 / 45
# Every project has a cost of its own, in design and in tendering. So a shorter one is ranked as if it were this long.
RANKED_AS_M = 500
# Each takes about five passes of routing, so the rest follow by their share of the saving.
MOST_SCORED = 120
AT_CROSSING_M = 30


def group_corridors(built: GeoDataFrame) -> Ints:
    """A number for each block. A corridor is continuous and lies in one `phase`."""
    lines, length_m = built["geom"].to_numpy(), built["length_m"].to_numpy()
    ends = [shapely.get_coordinates(shapely.line_interpolate_point(lines, at)) @ [1, 1j] for at in (0, 15, -15, np.inf)]
    leaving, names = (ends[1] - ends[0], ends[2] - ends[3]), built["name"].tolist()
    meeting = defaultdict(list)
    for side, end in enumerate(("source", "target")):
        for row, place in enumerate(zip(built[end], built["phase"], strict=True)):
            meeting[place].append((row, leaving[side][row]))
    corridors = DisjointSet(range(len(built)))
    for legs in meeting.values():
        turns = sorted(
            (
                180
                - abs(np.angle(out * other_out.conjugate(), deg=True))
                - SAME_NAME_DEG * (names[row] == names[other] != ""),
                row,
                other,
            )
            for (row, out), (other, other_out) in combinations(legs, 2)
        )
        taken: set[int] = set()
        for turn, row, other in turns:
            if (turn <= MOST_TURN_DEG or len(turns) == 1) and taken.isdisjoint((row, other)):
                corridors.merge(row, other)
                taken |= {row, other}
    touching = [(one[0], other[0]) for legs in meeting.values() for one, other in combinations(legs, 2)]
    _absorb_short(corridors, touching, length_m)
    return np.unique([corridors[row] for row in range(len(built))], return_inverse=True)[1]


def _absorb_short(corridors: DisjointSet, touching: list[tuple[int, int]], length_m: np.ndarray) -> None:
    """The shortest goes first, and joins its shortest neighbour, so that no corridor grows into a whole network."""
    least_m = max(LEAST_M, LEAST_SHARE * length_m.sum())
    lengths = {corridors[next(iter(rows))]: length_m[list(rows)].sum() for rows in corridors.subsets()}
    while pairs := {
        (corridors[one], corridors[other]) for one, other in touching if not corridors.connected(one, other)
    }:
        one, other = min(pairs, key=lambda pair: (*sorted(map(lengths.__getitem__, pair)), pair))
        if min(lengths[one], lengths[other]) >= least_m:
            return
        corridors.merge(one, other)
        lengths[corridors[one]] = lengths[one] + lengths[other]


def _corridors_of_crossings(built: GeoDataFrame, corridor: Ints, crossings: GeoDataFrame) -> Ints:
    """A crossing joins the nearest corridor of its phase, if one comes up to it. Otherwise it stands alone."""
    own: Ints = corridor.max(initial=-1) + 1 + np.arange(len(crossings))
    for row, (point, phase) in enumerate(zip(crossings["geom"], crossings["phase"], strict=True)):
        apart_m = np.where(built["phase"] == phase, shapely.distance(built["geom"].to_numpy(), point), np.inf)
        if apart_m.min(initial=np.inf) <= AT_CROSSING_M:
            own[row] = corridor[apart_m.argmin()]
    return own


def building_order(built: GeoDataFrame, crossings: GeoDataFrame, objective: Callable[[Flags], float]) -> pd.DataFrame:
    """The rows of `projects`. `objective` takes a flag for each built block, followed by one for each crossing.

    Within a phase, the next project is the one that adds most for its budget to those before it. What each would add is
    worked out again when it comes to the top, and when one that it touches is chosen.
    """
    of_blocks = group_corridors(built) if len(built) else np.zeros(0, np.int64)
    corridor = np.unique(np.r_[of_blocks, _corridors_of_crossings(built, of_blocks, crossings)], return_inverse=True)[1]
    of_blocks, of_crossings = np.split(corridor, [len(built)])
    works = pd.concat([table[["phase", "spent_m", "saving"]].astype(float) for table in (built, crossings)])
    sums = works.groupby(corridor).agg(phase=("phase", "min"), price=("spent_m", "sum"), shared=("saving", "sum"))
    price, phase = sums["price"].clip(lower=RANKED_AS_M).to_numpy(), sums["phase"].to_numpy()
    vertices = [set(built.loc[of_blocks == one, ["source", "target"]].to_numpy().ravel()) for one in sums.index]
    scored = set(np.argsort(-sums["shared"].to_numpy() / price, kind="stable")[:MOST_SCORED].tolist())
    done = np.zeros(len(corridor), np.bool_)
    cost, whole = objective(done), objective(~done)
    alone = {one: cost - objective(corridor == one) for one in scored}
    adds, fresh, rows = dict(enumerate(sums["shared"])) | alone, set(scored), list[tuple[object, ...]]()
    while adds:
        best = min(adds, key=lambda one: (phase[one], one not in scored, -adds[one] / price[one]))
        if best in scored and best not in fresh:
            cost = objective(done) if np.isnan(cost) else cost
            adds[best] = cost - objective(done | (corridor == best))
            fresh.add(best)
            continue
        added, done = adds.pop(best), done | (corridor == best)
        figures = (added, alone[best], objective(corridor != best) - whole) if best in scored else (None, None, None)
        ids = built["block_id"][of_blocks == best].tolist(), crossings["crossing_id"][of_crossings == best].tolist()
        rows.append((len(rows) + 1, *ids, *figures))
        cost, fresh = cost - added if best in scored else np.nan, set()
        adds |= {one: np.inf for one in scored & adds.keys() if vertices[one] & vertices[best]}
    return pd.DataFrame(
        rows, columns=["rank", "block_ids", "crossing_ids", "saving_added", "saving_alone", "saving_last"], dtype=object
    )
