import random
from itertools import product

import numpy as np
import pytest
from support.small_instances import street_with_treatments

from optimizer.menu_knapsack import Knapsack
from optimizer.options import Options


@pytest.mark.parametrize("seed", range(30))
def test_the_knapsack_against_brute_force(seed):
    draw = random.Random(seed)
    price = np.array([[draw.uniform(1, 9) for _ in range(3)] for _ in range(5)])
    value = np.array([draw.uniform(-1, 9) for _ in range(15)])
    options = Options(street_with_treatments(5, cost_on=np.ones((10, 3)), price=price.repeat(2, axis=0) / 2))
    plans = [[3 * work + kind for work, kind in enumerate(kinds) if kind < 3] for kinds in product(range(4), repeat=5)]
    best = max(value[plan].sum() for plan in plans if price.ravel()[plan].sum() <= 12)
    built = Knapsack(options).fill(value, 12, 5000)
    assert built.reshape(5, 3).sum(axis=1).max() == 1 and options.price[built].sum() <= 12
    assert value[built].sum() == pytest.approx(best)
