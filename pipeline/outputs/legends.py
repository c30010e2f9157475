"""The legends of the pictures and of the report."""

from typing import NamedTuple

from pipeline.outputs.colours import COLOURS, VERDICT_COLOURS
from pipeline.outputs.results import Results


class Entry(NamedTuple):
    """One entry of the legend of a map or of the report. `mark` is "line", "thin" or "point"."""

    label: str
    colour: str
    mark: str = "line"


def map_legend(results: Results) -> list[Entry]:
    """What is built, and then what is there today."""
    legend = results.words.legend
    entries = [Entry(treatment.label, treatment.colour) for treatment in results.treatments]
    if any(plan["held_out_saving"] is not None for plan in results.summary["plans"]):
        entries.append(Entry(legend["paler" if len(results.treatments) > 1 else "sensitive"], COLOURS["sensitive"]))
    if any("crossings" in layers for layers in results.plans.values()):
        entries.append(Entry(legend["crossing"], COLOURS["crossing"], "point"))
    return entries + _street_entries(results)


def today_legend(results: Results) -> list[Entry]:
    """What is there today, and how the counts compare."""
    verdicts = VERDICT_COLOURS if "counts" in results.today else {}
    sites = [Entry(results.words.legend[verdict], colour, "point") for verdict, colour in verdicts.items()]
    return sites + _street_entries(results)


def _street_entries(results: Results) -> list[Entry]:
    legend = results.words.legend
    entries = [Entry(legend[key], COLOURS[key]) for key in ("existing", "ruled_out") if results.blocks[key].any()]
    entries.append(Entry(legend["no_cycleway"], COLOURS["no_cycleway"]))
    entries.append(Entry(legend["street"], COLOURS["street"], "thin"))
    return entries
