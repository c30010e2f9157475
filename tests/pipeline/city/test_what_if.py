from copy import copy
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
import shapely
from support.drawn_lines import drawn
from support.towns import EAST, NORTH, grid, line, square

import optimizer
from pipeline.city import what_if
from pipeline.city.planning import plan_budgets, search_options
from pipeline.city.what_if import WhatIf
from pipeline.city.works import Works
from pipeline.running.study_models import study_models
from pipeline.study.settings import PlanSettings

pytestmark = pytest.mark.slow

PLAN = "budgets_km = [0.6]\nshare = 0.999\nwhat_if_seconds = 0.2"
STARTED = "Started from the stored plan for 0.6 km"


@pytest.fixture
def city(town):
    """Ten trips cross a grid by any of its staircases. Each metre built on one saves them 5 m, of 18,000 m."""
    town.streets(grid(7))
    town.zones(A=square(0, 0), B=square(600, 600), C=square(0, 300), D=square(500, 0))
    town.trips(("A", "B", 10))
    return town


@pytest.fixture
def model(city):
    city.trips(("A", "B", 10), ("C", "D", 7), ("C", "B", 3))
    return study_models(city.write(plan=PLAN), [None])[0]


class Runs:
    """Plans a model again and again, each time with what the last run stored, and notes the optimiser's calls."""

    def __init__(self):
        self.stored = []
        self.calls = []

    def __call__(self, model, **changes):
        settings = PlanSettings(**{"budgets_km": [0.6], "seconds": 0.1, "what_if_seconds": 0.02} | changes)
        options = search_options(settings)
        resuming = WhatIf(model, settings, options, self.stored)
        self.calls = []

        def solve(instance, **given):
            self.calls.append((given["seconds"], given.get("prove", True)))
            return optimizer.solve(instance, **given)

        plans = plan_budgets(model, settings, lambda _: partial(solve, **options), what_if=resuming)
        self.stored = resuming.done
        return [found.plan for found in plans]


def excluding(model, *blocks):
    return replace(model, excluded=np.isin(np.arange(len(model.excluded)), blocks))


def committing(model, *blocks):
    treatment = np.where(np.isin(np.arange(len(model.excluded)), blocks), 0, -1)
    return replace(model, committed=Works(treatment, model.committed.crossings))


def with_trips_times(model, factor):
    city = copy(model.city)
    city.pairs = city.pairs.assign(trips=city.pairs["trips"] * factor)
    return replace(model, city=city)


def test_an_excluded_street_starts_from_the_stored_plan(city, capsys):
    (before,) = city.run(plan=PLAN).summary()["plans"]
    assert (before["objective"], before["from_stored_plan"]) == (pytest.approx(15_000), False)
    assert "stored plan" not in capsys.readouterr().err

    gone = city.layer("0.6km/cycleways").iloc[0]
    never = drawn(city, "never_build", shapely.affinity.translate(gone.geometry, -EAST, -NORTH))
    (after,) = city.run(more=never).summary()["plans"]
    assert STARTED in capsys.readouterr().err
    assert gone["name"] not in city.built()
    assert (after["objective"], after["from_stored_plan"]) == (pytest.approx(15_000), True)
    assert after["lower_bound"] == pytest.approx(before["lower_bound"], rel=1e-12)
    assert city.stale() == {}


def test_a_named_stage_force_and_fixed_iterations_search_in_full(city, capsys):
    def is_resumed(x, plan=PLAN, **options):
        city.run("snap", plan=plan, more=drawn(city, "never_build", line((x, 0), (x + 100, 0))))
        city.run("optimize", **options)
        return STARTED in capsys.readouterr().err

    assert not is_resumed(0)
    assert is_resumed(100)
    assert not is_resumed(200, only="optimize")
    assert not is_resumed(300, force=True)
    assert not is_resumed(400, plan=PLAN + "\niterations = 1")
    assert city.sql("TABLE plan_searches") == []


def test_resamples_keep_their_own_plans(city):
    city.trips(("A", "B", 10), ("C", "D", 7), ("C", "B", 3), ("A", "D", 4))
    resamples = "[demand]\nresamples = 2\n"
    before = city.run("optimize", plan=PLAN, more=resamples).sql("TABLE resample_plans")

    unbuilt = "SELECT ST_AsText(geom) FROM blocks WHERE block_id NOT IN (SELECT unnest(block_ids) FROM resample_plans)"
    block = shapely.affinity.translate(shapely.from_wkt(city.value(unbuilt)), -EAST, -NORTH)
    city.run("optimize", more=resamples + drawn(city, "never_build", block))
    assert city.sql("SELECT resumed FROM resample_searches") == [(True,), (True,)]
    assert sorted(city.sql("TABLE resample_plans")) == sorted(before)


def test_what_each_change_takes(model):
    full, short, short_with_proof = (0.1, True), (0.02, False), (0.02, True)
    run = Runs()
    (first,) = run(model)
    built = np.flatnonzero(Works.of(first).blocks)
    unbuilt = np.flatnonzero(~Works.of(first).blocks)

    (kept,) = run(excluding(model, unbuilt[0]))
    assert (run.calls, kept.built, kept.lower_bound) == ([], first.built, pytest.approx(first.lower_bound))

    run(excluding(model, built[0]))
    assert run.calls[0] == short
    (again,) = run(model)
    assert (run.calls, again.objective) == ([], pytest.approx(first.objective))

    run(with_trips_times(model, 1.01))
    assert run.calls == [short_with_proof]
    run(with_trips_times(model, 1.2))
    assert run.calls == [full]
    run(with_trips_times(model, 1.2), seed=1)
    assert run.calls == [full]
    run(with_trips_times(model, 1.2), seed=1, budgets_km=[0.6, 0.9])
    assert run.calls == [full]


def test_a_plan_that_loses_much_gets_a_full_search(model):
    run = Runs()
    run(model, budgets_km=[0.2])
    unridden = np.argmin(model.flows_today(0))

    run(committing(model, unridden), budgets_km=[0.2])
    assert run.calls == [(0.02, False), (0.1, True)]


def test_no_bound_is_false_and_every_plan_is_allowed(model, monkeypatch):
    # Every change counts as small, so that a bound that no longer holds would be far out.
    monkeypatch.setattr(what_if, "SMALL_CHANGE", 10)
    random = np.random.default_rng(0)
    busy = np.flatnonzero(model.flows_today(0) > 0)
    blocks = len(model.excluded)
    run = Runs()

    for _ in range(10):
        must, *never = random.permutation(busy)[:12]
        changed = with_trips_times(model, random.choice([1, 1, 1, 0.7]))
        changed = excluding(changed, *[[], never, range(0, blocks, 2)][random.integers(3)])
        if random.random() < 0.4 and not changed.excluded[must]:
            changed = committing(changed, must)
        budgets_km = [0.2, random.choice([0.4, 0.5])]

        plans = run(changed, budgets_km=budgets_km, phased=True)
        for budget_km, plan in zip(budgets_km, plans, strict=True):
            best = optimizer.solve(changed.instance(budget_km), iterations=2)
            works = Works.of(plan)
            assert plan.lower_bound <= best.objective * (1 + 1e-9)
            assert changed.spent_km(works) <= budget_km + 1e-9
            assert not (works.blocks & changed.excluded).any()
            assert works.blocks[changed.committed.blocks].all()
        assert Works.of(plans[1]).blocks[Works.of(plans[0]).blocks].all()
