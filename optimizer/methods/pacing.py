"""What a time limit leaves room for."""

from math import inf

from optimizer.bound.relaxation import Relaxation
from optimizer.methods.diving import DiveSchedule
from optimizer.methods.parameters import DIVE, SCHEDULE, SEARCH
from optimizer.run import Limits


class Pacing:
    """Turns the seconds that are left into work, at the `seconds_a_work` that the last round took.

    `pass_work` is that of routing all pairs once. With no time limit there is room for everything.
    """

    def __init__(self, limits: Limits, dives: DiveSchedule, pass_work: int) -> None:
        self._limits = limits
        self._dives = dives
        self._pass_work = pass_work
        self.seconds_a_work = 0.0

    @property
    def work_left(self) -> float:
        """How much work the time limit leaves room for."""
        if self._limits.seconds is None or not self.seconds_a_work:
            return inf
        return (self._limits.seconds - self._limits.elapsed) / self.seconds_a_work

    def room_before_last_dive(self, relaxation: Relaxation) -> float:
        """The work left, less that of a last dive after one more round, and of building a plan from it."""
        steps = self._dives.last_steps(relaxation, relaxation.round_steps)
        if not steps:
            return self.work_left
        needed = self._dives.work_of(relaxation, steps) + DIVE.passes * self._pass_work
        return self.work_left - DIVE.room_for_last * needed

    def has_room_for_round(self, relaxation: Relaxation) -> bool:
        """Whether a round fits whose steps are at least as much work as its proof."""
        return self.room_before_last_dive(relaxation) > 2 * relaxation.explore_work

    def would_crowd_out_dive(self, relaxation: Relaxation) -> bool:
        """Whether one long move of the search could take the time that the last dive needs."""
        longest_move = max(SEARCH.construction_passes) * self._pass_work
        return self._dives.last_steps(relaxation) > 0 and self.room_before_last_dive(relaxation) < longest_move

    def is_dear(self, sample: Relaxation) -> bool:
        """After a sample's first round: whether a plan from it would take much of the time that is left."""
        return SCHEDULE.sample_plan_rounds * sample.work > SCHEDULE.most_sample_time * self.work_left

    def has_room_for_all_pairs(self, sample: Relaxation, reduction: float) -> bool:
        """After a sample's first round: whether `reduction` times its pairs can be relaxed far enough for a dive."""
        return SCHEDULE.useful_rounds * sample.work * reduction < SCHEDULE.most_whole_time * self.work_left
