"""export: the layers, the QGIS project, the workbook, the maps and the report."""

from pathlib import Path

from sqlalchemy import Connection

from pipeline.outputs.charts import counts_chart
from pipeline.outputs.csv_files import write_csv
from pipeline.outputs.layer_files import write_layers
from pipeline.outputs.maps import MapPainter
from pipeline.outputs.qgis import write_project
from pipeline.outputs.report import write_report
from pipeline.outputs.results import Results
from pipeline.outputs.spending_chart import draw_spending
from pipeline.outputs.summary import write_summary
from pipeline.outputs.today import TODAY
from pipeline.outputs.workbook import write_workbook
from pipeline.study.settings import Study


def export(db: Connection, study: Study, folder: Path) -> None:
    """Write all outputs into an empty folder."""
    results, package = Results(db, study), f"{study.name}.gpkg"
    # GDAL goes first: it may not notice a disk that fills as it closes a file, and the writes after it will.
    write_layers(results, folder, package)
    write_project(results, folder / f"{study.name}.qgz", package)
    write_csv(folder / "pairs.csv", results.pairs)
    write_workbook(results, folder / f"{study.name}.xlsx")

    painter = MapPainter(results)
    painter.draw_today(folder / TODAY / "map.png")
    for plan in results.summary["plans"]:
        for name, table in results.tables[plan["folder"]].items():
            write_csv(folder / plan["folder"] / f"{name}.csv", table)
        painter.draw(plan, folder / plan["folder"] / "map.png")

    scatter = None
    if (counts := results.summary["counts"]) and counts["sites"]:
        scatter = folder / "counts.png"
        counts_chart(results.today["counts"].features, counts, results.words).savefig(scatter)

    write_report(results, folder / "report.html", scatter, draw_spending(results, folder / "spending.png"))
    write_summary(results.summary, folder / "summary.json")
