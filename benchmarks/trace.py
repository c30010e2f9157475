"""Run as a script under either program: solves an instance file, and prints how the run stood at each moment."""

import json
import sys
import time

import numpy as np

import optimizer


def main(path: str, options: str) -> None:
    """Print the objective with nothing built, and rows of seconds, objective and bound."""
    instance = (
        optimizer.Instance.from_arrays(**np.load(path)) if path.endswith(".npz") else optimizer.read_instance(path)
    )
    rows = []
    optimizer.solve(instance, budget=0, method="busiest")
    began = time.perf_counter()
    plan = optimizer.solve(
        instance, progress=lambda now: rows.append((time.perf_counter() - began, *now[:2])), **json.loads(options)
    )
    json.dump(
        {"baseline": plan.baseline, "rows": [*rows, (plan.seconds, plan.objective, plan.lower_bound)]}, sys.stdout
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
