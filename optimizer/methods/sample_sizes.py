"""How many of an instance's pairs a sample and a dive take."""

from typing import NamedTuple

from optimizer.methods.parameters import QUICK_SAMPLES, SAMPLES


class Sampling(NamedTuple):
    """A sample has `pairs` pairs, is relaxed for `steps` steps, and its plan gets `passes` annealing passes.

    All pairs are `reduction` times as many.
    """

    pairs: int
    steps: int
    passes: int
    reduction: float
    is_worthwhile: bool
    dive_pairs: int

    @classmethod
    def of(cls, all_pairs: int, nodes: int, *, prove: bool) -> "Sampling":
        """The sizes for a run with or without a proof."""
        samples = SAMPLES if prove else QUICK_SAMPLES
        pairs = max(samples.pairs, int(samples.pairs_a_node * nodes))
        reduction = all_pairs / pairs
        if reduction <= samples.least_reduction:
            return cls(pairs, SAMPLES.steps, samples.passes, reduction, is_worthwhile=False, dive_pairs=all_pairs)

        dive_pairs = max(samples.dive_share_of_sample * pairs, samples.dive_share_of_all * all_pairs)
        return cls(pairs, samples.steps, samples.passes, reduction, is_worthwhile=True, dive_pairs=int(dive_pairs))

    def hurried(self) -> "Sampling":
        """The same sample, with no more work than a run with no proof gives one."""
        return self._replace(steps=QUICK_SAMPLES.steps, passes=QUICK_SAMPLES.passes)
