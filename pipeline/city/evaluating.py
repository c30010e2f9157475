"""Remembers the last few plans that were scored, since several steps of a run ask for the same ones."""

import hashlib
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

import optimizer
from optimizer import Instance, Plan
from pipeline.city.works import Works

# Enough for today and a few budgets. A plan takes about 70 bytes for each block.
MOST_REMEMBERED = 8


@dataclass(frozen=True)
class _Question:
    """Two are equal if their digests are. `asked` is emptied once answered, so that no instance is kept."""

    digest: str
    jump_penalty_m: float
    asked: list[tuple[Instance, Works]] = field(compare=False)


def evaluate(instance: Instance, works: Works, jump_penalty_m: float) -> Plan:
    """`optimizer.evaluate` for some works, on an instance that has no budget and nothing committed."""
    key = instance_digest(instance) + digest_of(works.treatment, works.crossings)
    return _answer(_Question(key, jump_penalty_m, [(instance, works)]))


@lru_cache(MOST_REMEMBERED)
def _answer(question: _Question) -> Plan:
    instance, works = question.asked.pop()
    crossings = np.flatnonzero(works.crossings).tolist()
    return optimizer.evaluate(instance, works.by_arc(), jump_penalty=question.jump_penalty_m, crossings=crossings)


def instance_digest(instance: Instance) -> str:
    """Equal for two instances only if they differ in no more than the budget and what is committed."""
    crossings = instance.crossings
    return digest_of(
        *(instance.tail, instance.head, instance.length, instance.existing, instance.buildable),
        *(instance.cost_on, instance.cost_off, instance.price, instance.alone_by_kind),
        *(instance.origin, instance.destination, instance.trips),
        *(crossings.arc, crossings.crossing, crossings.saving, crossings.price),
    )


def digest_of(*arrays: NDArray[Any]) -> str:
    """A fingerprint of arrays of numbers."""
    digest = hashlib.sha256()
    for array in arrays:
        digest.update(f"{array.dtype}{array.shape}".encode())
        digest.update(array.tobytes())
    return digest.hexdigest()
