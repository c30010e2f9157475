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
    results = Results(db, study)
    package = f"{study.name}.gpkg"

    # GDAL goes first: it may not notice a disk that fills as it closes a file, and the writes after it will.
    write_layers(results, folder, package)
    write_project(results, folder / f"{study.name}.qgz", package)
    _write_tables(results, folder)
    write_workbook(results, folder / f"{study.name}.xlsx")

    _draw_maps(results, folder)
    counts_picture = _draw_counts(results, folder / "counts.png")
    spending_picture = draw_spending(results, folder / "spending.png")

    write_report(results, folder / "report.html", counts_picture, spending_picture)
    write_summary(results.summary, folder / "summary.json")


def _write_tables(results: Results, folder: Path) -> None:
    write_csv(folder / "pairs.csv", results.pairs)
    for plan_folder, tables in results.tables.items():
        for name, table in tables.items():
            write_csv(folder / plan_folder / f"{name}.csv", table)


def _draw_maps(results: Results, folder: Path) -> None:
    painter = MapPainter(results)
    painter.draw_today(folder / TODAY / "map.png")
    for plan in results.summary["plans"]:
        painter.draw(plan, folder / plan["folder"] / "map.png")


def _draw_counts(results: Results, path: Path) -> Path | None:
    """Draw the counts against the model and give the picture's path, unless no site can be compared."""
    counts = results.summary["counts"]
    if not counts or not counts["sites"]:
        return None

    counts_chart(results.today["counts"].features, counts, results.words).savefig(path)
    return path
