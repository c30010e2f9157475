"""export: the layers, the QGIS project, the maps and the report."""

from pipeline.outputs.csv_files import write_csv
from pipeline.outputs.layer_files import write_layers
from pipeline.outputs.maps import draw_map
from pipeline.outputs.qgis import write_project
from pipeline.outputs.report import write_report
from pipeline.outputs.results import Results
from pipeline.outputs.summary import write_summary
from pipeline.workspace import Workspace


def export(workspace: Workspace) -> None:
    """Replace the output folder's files."""
    name, results = workspace.study.name, Results(workspace.store, workspace.study)
    with workspace.output.replacing() as folder:
        # GDAL goes first: it may not notice a disk that fills as it closes a file, and the writes after it will.
        write_layers(results, folder, f"{name}.gpkg")
        write_project(results, folder / f"{name}.qgz", f"{name}.gpkg")
        write_csv(folder / "pairs.csv", results.pairs)
        for plan in results.summary["plans"]:
            projects = results.plans[plan["folder"]]["projects"].columns
            columns = {key: values.tolist() for key, values in projects.items() if key != "geom"}
            write_csv(folder / plan["folder"] / "projects.csv", columns)
            draw_map(results, plan, folder / plan["folder"] / "map.png")
        write_report(results, folder / "report.html")
        write_summary(results.summary, folder / "summary.json")
