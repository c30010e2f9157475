"""How many of an instance's pairs a sample and a dive take."""

from typing import NamedTuple

from optimizer.methods.parameters import DIVE, SCHEDULE


class Sampling(NamedTuple):
    """A sample has `pairs` pairs, and is relaxed for `steps` steps. All pairs are `reduction` times as many."""

    pairs: int
    steps: int
    reduction: float
    is_worthwhile: bool
    dive_pairs: int

    @classmethod
    def of(cls, all_pairs: int, nodes: int, *, prove: bool) -> "Sampling":
        """A run with no proof takes smaller samples, and takes them sooner."""
        wanted = SCHEDULE.sample_pairs if prove else SCHEDULE.quick_sample_pairs
        pairs = max(wanted, int(SCHEDULE.sample_pairs_a_node * nodes))
        reduction = all_pairs / pairs
        is_worthwhile = reduction > (SCHEDULE.least_reduction if prove else SCHEDULE.least_quick_reduction)

        thinned_pairs = max(DIVE.least_samples * pairs, DIVE.share_of_pairs * all_pairs)
        return cls(
            pairs=pairs,
            steps=SCHEDULE.sample_steps if prove else SCHEDULE.quick_sample_steps,
            reduction=reduction,
            is_worthwhile=is_worthwhile,
            dive_pairs=int(thinned_pairs) if is_worthwhile else all_pairs,
        )
