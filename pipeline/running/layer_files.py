"""The files that make up a layer, and those that GIS programs keep beside it."""

import sqlite3
from collections.abc import Iterable
from contextlib import closing
from pathlib import Path

from gis_loader.files import data_files, source_files
from pipeline.words import _

_INDEXES = {
    ".shp": (".qix", ".sbn", ".sbx"),
    ".gpkg": (".gpkg-wal", ".gpkg-shm"),
    ".png": (".png.aux.xml",),
}
_SHAPEFILE_PARTS = {".shp", ".shx", ".dbf", ".prj", ".cpg", ".qml"}


def files_read(sources: Iterable[Path]) -> set[Path]:
    """Every file that is read for these inputs, and their styles."""
    found: list[Path] = []
    for source in filter(Path.exists, sources):
        found += parts_of(source)
        found += source_files(source)
    return {file.resolve() for file in found}


def parts_of(path: Path) -> list[Path]:
    """The files that hold a layer, and its style."""
    shapes = path.with_suffix(".shp")
    if path.suffix.lower() in _SHAPEFILE_PARTS and shapes.exists():
        style = path.with_suffix(".qml")
        return [*data_files(shapes), style] if style.exists() else data_files(shapes)
    return data_files(path) if path.exists() else []


def indexes_of(paths: Iterable[Path]) -> set[Path]:
    """What GIS programs have put beside these files. It would be wrong for new files of the same names."""
    possible = {path.with_suffix(suffix) for path in paths for suffix in _INDEXES.get(path.suffix, ())}
    return set(filter(Path.exists, possible))


def flush_geopackage(package: Path) -> None:
    """Bring the edits in a GeoPackage's log into the file itself. Raises OSError for one that is being edited."""
    logs = [package.with_name(package.name + ending) for ending in ("-wal", "-journal")]
    if not any(log.exists() for log in logs):
        return

    try:
        with closing(sqlite3.connect(package, timeout=1)) as database:
            # This fails if another program is in the middle of writing.
            database.execute("BEGIN IMMEDIATE")
            database.execute("ROLLBACK")
            busy = database.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchone()[0]
    except sqlite3.OperationalError:
        busy = True
    except sqlite3.DatabaseError:
        # It is no longer a GeoPackage, so it has no log to bring in.
        return

    if busy:
        raise OSError(0, _("another program is writing to it"), str(package))
