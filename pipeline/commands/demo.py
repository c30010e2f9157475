"""`demo`: a generated town, through the same stages as a real one."""

from pathlib import Path

from pipeline.commands.demo_town import write_town
from pipeline.commands.run import run
from pipeline.console import say
from pipeline.words import _

STUDY = """\
# A generated town: nothing here is real. Change a setting, and run `ciclovias run` on this file.
name = "demo"
credits = "A generated town: its streets, zones, trips, prices and values are not real."

[streets]
path = "streets.shp"
name = "name"

[[streets.rules]]
where = { name = "*" }
stress = 2    # the level of traffic stress, from 1 to 4

[[streets.rules]]
where = { name = ["Diagonal *", "Rambla *", "Calle 4", "Calle 16"] }
stress = 3

[[streets.rules]]
where = { name = "Avenida del Puente *" }
stress = 4

[zones]
path = "zones.shp"
id = "zone"

[trips]
path = "trips.xlsx"    # a square matrix, origins in rows
days = 1    # the file holds one day, so flows are riders a day

# What may be built. Every penalty and price is an assumption.
[[treatments]]
name = "track"    # separated from the traffic
where = { stress = [3, 4] }

[[treatments]]
name = "calming"    # slower and less traffic
where = { stress = 2 }
penalty = 1.15    # riding then costs this times the length
build_cost = 0.2    # metres of budget for a metre

[crossings]
by_stress = { 3 = 80, 4 = 300 }    # metres of riding, to cross a road of that stress with no signals
treated_m = 25    # the same once a crossing is built
build_m = 400    # the metres of budget that one uses

[candidates]    # a footbridge that does not exist yet
path = "footbridge.shp"
name = "name"
cost = "cost"

[appraisal]    # these values are invented, and are no guide to your country's
value_of_hour = 5
value_of_life = 1_000_000    # of a statistical life
value_of_tonne = 50    # of CO2
upkeep = 0.01    # a share of the cost of building, each year

[plan]
budgets_km = [5, 10, 20]    # of track, or what else that money buys
cost_per_km = 500_000
currency = "$"
min_piece_m = 500
seconds = 15
share = 0.95    # stop once a plan is proved to achieve 95 % of the best possible saving
"""


def demo(out: Path | None) -> None:
    """Generate the town beside its results, unless it is there, and run it.

    Args:
        out: The output folder, or None for out/demo.
    """
    out = out or Path("out") / "demo"
    study_file = out / "input" / "demo.toml"
    if not study_file.exists():
        write_town(study_file.parent)
        study_file.write_text(STUDY, encoding="utf-8")

    message = _("This town is generated, not real. Its files and its study are in {folder}.")
    say(message.format(folder=study_file.parent))
    run(study_file, out)
