from dataclasses import replace

import numpy as np
import pytest
from support.menus import random_menu_instance
from support.oracle import grid_instance, recompute

import optimizer
from optimizer.routing import rerouter
from optimizer.routing.router import Router


def walk(parts, random, steps):
    """Choices of parts as a ranking makes them: mostly one part from the last, and now and then any."""
    built = np.zeros(parts, bool)
    for step in range(steps):
        part = random.integers(parts)
        yield built.copy(), part
        if step % 10 == 9:
            built = random.random(parts) < 0.7
        elif random.random() < 0.5:
            built[part] = not built[part]


def assert_equals_full_rerouting(instance, part_of_arc, treatment, part_of_crossing, jump_penalty, steps):
    def pair_costs(built):
        arcs = np.flatnonzero((part_of_arc >= 0) & built[part_of_arc])
        works = dict(zip(arcs.tolist(), treatment[arcs].tolist(), strict=True))
        crossings = np.flatnonzero(built[part_of_crossing])
        return optimizer.evaluate(instance, works, jump_penalty=jump_penalty, crossings=crossings).pair_cost

    parts = 1 + max(part_of_arc.max(), part_of_crossing.max(initial=0))
    with optimizer.scoring(instance, jump_penalty=jump_penalty) as scorer:
        in_parts = scorer.in_parts(part_of_arc, treatment, part_of_crossing)
        for built, part in walk(parts, np.random.default_rng(0), steps):
            is_this = np.arange(parts) == part
            expected = pair_costs(built & ~is_this) - pair_costs(built | is_this)
            assert in_parts.saving(built, part) == pytest.approx(expected, abs=1e-7)


def streets_of_a_grid(instance, side):
    """Each half of every other row and column is a part."""
    row, column = np.divmod(np.minimum(instance.tail, instance.head), side)
    is_along = np.abs(instance.tail - instance.head) == 1
    street = np.where(is_along, row, side + column)
    is_second_half = np.where(is_along, column, row) >= side // 2
    return np.where(street % 2 == 0, street + is_second_half, -1)


@pytest.mark.parametrize("jump_penalty", [0, 60])
@pytest.mark.parametrize("hilly", [False, True])
@pytest.mark.parametrize("hubs_at_once", [2, 16])
def test_parts_of_a_grid_save_what_full_rerouting_gives(hilly, jump_penalty, hubs_at_once, monkeypatch):
    monkeypatch.setattr(rerouter, "HUBS_AT_ONCE", hubs_at_once)
    instance = grid_instance(12, 60)
    if hilly:
        instance = replace(instance, cost_off=instance.length * np.random.default_rng(1).uniform(0.9, 3, 528))

    part_of_arc = streets_of_a_grid(instance, 12)
    assert_equals_full_rerouting(instance, part_of_arc, np.zeros(528, int), np.zeros(0, int), jump_penalty, 20)


@pytest.mark.parametrize("seed", range(12))
def test_so_do_treatments_crossings_and_new_links(seed):
    instance = random_menu_instance(seed).uncommitted()
    is_offered = ~np.isnan(instance.cost_by_kind)
    part_of_arc = np.where(is_offered.any(axis=1), instance.block % 4, -1)
    part_of_crossing = np.arange(len(instance.crossings.price))
    assert_equals_full_rerouting(instance, part_of_arc, is_offered.argmax(axis=1), part_of_crossing, seed % 3, 12)


def test_short_trips_far_from_a_part_are_not_routed_again(monkeypatch):
    origin = np.flatnonzero(np.arange(380) % 20 < 18)
    instance = replace(grid_instance(20, 1), origin=origin, destination=origin + 22, trips=np.ones(len(origin)))
    part_of_arc = streets_of_a_grid(instance, 20)
    everything = np.ones(40, bool)

    routed = []
    costs_of = Router.costs_of
    monkeypatch.setattr(Router, "costs_of", lambda router, pairs: routed.append(len(pairs)) or costs_of(router, pairs))
    with optimizer.scoring(instance) as scorer:
        saving = scorer.in_parts(part_of_arc).saving(everything, 10)

    whole, rest = (np.flatnonzero(kept).tolist() for kept in (part_of_arc >= 0, ~np.isin(part_of_arc, (-1, 10))))
    assert saving.sum() == pytest.approx(
        recompute(instance, rest)["objective"] - recompute(instance, whole)["objective"]
    )
    assert 0 < np.count_nonzero(saving) <= sum(routed) < len(origin) / 8
