"""The demo's plans after a fixed number of iterations. `python -m support.demo_plans FOLDER` makes them there."""

import json
import re
import sys
from pathlib import Path

import pyogrio

from support.processes import succeed

ITERATIONS = 20


def plan_the_demo(folder):
    """Run the demo as it comes, and then again with no limit that depends on the clock."""
    succeed("demo", "--out", folder)

    study = folder / "input" / "demo.toml"
    text, changes = re.subn(r"(?m)^seconds = .*", f"iterations = {ITERATIONS}", study.read_text(encoding="utf-8"))
    assert changes == 1
    study.write_text(re.sub(r"(?m)^share = .*", "gap = 0", text), encoding="utf-8")
    succeed("demo", "--out", folder)


def summaries(folder):
    return json.loads((folder / "summary.json").read_text(encoding="utf-8"))["plans"]


def works(folder, plan):
    """Each block that a plan builds with its treatment, and the place of each crossing to the millimetre."""
    cycleways = pyogrio.read_dataframe(folder / plan["folder"] / "cycleways.shp")
    crossings = pyogrio.read_dataframe(folder / plan["folder"] / "crossings.shp")
    places = crossings.get_coordinates().round(3).to_numpy().tolist()
    return dict(zip(cycleways.block_id, cycleways.treatment, strict=True)), sorted(places)


if __name__ == "__main__":
    plan_the_demo(Path(sys.argv[1]))
