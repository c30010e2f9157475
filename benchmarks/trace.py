"""Run as a script under either program: solves an instance file, and prints how the run stood at each moment."""

import json
import sys
import time

import numpy as np

import optimizer


def main(path: str, options: str) -> None:
    """Print the baseline, and rows of seconds, objective and bound. `options` is JSON for `solve`."""
    if path.endswith(".npz"):
        instance = optimizer.Instance.from_arrays(**np.load(path))
    else:
        instance = optimizer.read_instance(path)

    # This loads the kernels, which is not to be timed.
    optimizer.solve(instance, budget=0, method="busiest")

    rows = []
    began = time.perf_counter()

    def record(progress: optimizer.Progress) -> None:
        rows.append((time.perf_counter() - began, progress.objective, progress.lower_bound))

    plan = optimizer.solve(instance, progress=record, **json.loads(options))
    rows.append((plan.seconds, plan.objective, plan.lower_bound))
    json.dump({"baseline": plan.baseline, "rows": rows}, sys.stdout)


if __name__ == "__main__":
    main(*sys.argv[1:])
