import numpy as np
import pandas as pd

from pipeline.city.building_order import building_order
from pipeline.city.model import Saving


def ranked(vertices, saving, phase=0, unweighted=None):
    passes = []

    def saving_of(built, project):
        passes.append(project)
        is_this = np.arange(len(built)) == project
        return Saving(*(total(built | is_this) - total(built & ~is_this) for total in (saving, unweighted or saving)))

    totals = pd.DataFrame({"phase": phase, "spent_m": 500, "saving": np.ones(len(vertices))})
    totals["vertices"] = vertices
    return building_order(totals, saving_of), len(passes)


def test_weights_decide_the_order_but_not_the_savings_shown():
    order, _ = ranked([{0}, {1}], lambda on: on @ [1, 9], unweighted=lambda on: on @ [5, 3])
    assert list(order.index) == [1, 0]
    assert order.to_numpy().tolist() == [[3, 3, 3], [5, 5, 5]]


def test_a_rival_falls_back_and_a_partner_moves_up():
    # 0 and 1 serve the same riders, and 3, which touches 0, is worth 60 more once that is built.
    order, _ = ranked(
        [{0}, {1}, {2}, {0}], lambda on: max(100 * on[0], 90 * on[1]) + 40 * on[2] + 5 * on[3] + 60 * (on[0] & on[3])
    )
    assert list(order.index) == [0, 3, 2, 1]
    assert order.to_numpy().tolist() == [[100, 100, 70], [65, 5, 65], [40, 40, 40], [0, 90, 0]]


def test_unrelated_projects_take_three_passes_each_and_keep_their_phases():
    order, passes = ranked([{one} for one in range(20)], lambda on: on @ np.arange(20), phase=np.arange(20) // 10)
    assert list(order.index) == [*range(9, -1, -1), *range(19, 9, -1)]
    assert passes <= 3 * 20
