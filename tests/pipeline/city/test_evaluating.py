import numpy as np

from optimizer import Instance
from pipeline.city.evaluating import evaluate
from pipeline.city.works import Works


def test_only_the_same_question_gets_a_remembered_answer():
    def plan(treatment=(0, -1), trips=10, jump_penalty_m=0.0):
        works = Works(np.array(treatment), np.zeros(0, bool))
        arcs = {"tail": [0, 1, 1, 2], "head": [1, 0, 2, 1], "length": [100, 100, 200, 200]}
        street = Instance.from_arrays(**arcs, origin=[0], destination=[2], trips=[trips], penalty=2)
        return evaluate(street, works, jump_penalty_m)

    assert plan() is plan()
    assert plan().objective == 10 * (100 + 400)
    assert plan(treatment=(-1, 0)).objective == 10 * (200 + 200)
    assert plan(trips=20).objective == 20 * (100 + 400)
    assert plan(jump_penalty_m=7.0).objective == 10 * (100 + 7 + 400)
