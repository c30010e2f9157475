import numpy as np
from support.small_instances import street

from pipeline.city.evaluating import evaluate
from pipeline.city.works import Works


def test_only_the_same_question_gets_a_remembered_answer():
    def plan(treatment=(0, -1), trips=10, jump_penalty_m=0.0):
        works = Works(np.array(treatment), np.zeros(0, bool))
        return evaluate(street([100, 200], [(0, 2, trips)]), works, jump_penalty_m)

    assert plan() is plan()
    assert plan().objective == 10 * (100 + 400)
    assert plan(treatment=(-1, 0)).objective == 10 * (200 + 200)
    assert plan(trips=20).objective == 20 * (100 + 400)
    assert plan(jump_penalty_m=7.0).objective == 10 * (100 + 7 + 400)
