from support.small_instances import street

from optimizer import Instance, solve


def test_classic_charges_a_jump_once_in_its_own_score():
    plan = solve(street([10, 10], {(0, 2): 10}, budget=20), method="classic", iterations=2, jump_penalty=5)
    assert (plan.thesis_objective, plan.objective, plan.lower_bound) == (305, 350, None)


def test_classic_scores_the_route_it_picked_not_the_cheapest():
    instance = Instance.from_arrays(
        tail=[0, 0], head=[1, 1], length=[1, 3], origin=[0], destination=[1], trips=[1], budget=0
    )

    def scores(routes):
        return {
            solve(instance, method="classic", iterations=1, yen_routes=routes, seed=seed).thesis_objective
            for seed in range(20)
        }

    assert (scores(1), scores(10)) == ({1.5}, {1.5, 4.5})
