"""The output folder. A manifest has the checksums of our files, so that stale ones go and the user's work stays."""

import json
import os
import shutil
import sqlite3
import time
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import Any

from gis_loader.files import data_files, sha256, source_files
from pipeline.console import say
from pipeline.errors import StudyError
from pipeline.running.locks import exclusively
from pipeline.words import _

MANIFEST = ".ciclovias.json"
STAGING = ".ciclovias-new"
REPLACED = ".ciclovias-old"
# What GIS programs put beside a layer, and what would describe the old one.
_INDEXES = {
    ".shp": (".qix", ".sbn", ".sbx"),
    ".gpkg": (".gpkg-wal", ".gpkg-shm"),
    ".png": (".png.aux.xml",),
}
_LAYER_PARTS = {".shp", ".shx", ".dbf", ".prj", ".cpg", ".qml"}
# A manifest with no checksums was written within this long of its last file.
_CLOCK_SLACK_S = 0.05


class OutputFolder:
    """New files are written aside. They replace the old all together, or not at all."""

    def __init__(self, path: Path, study_file: Path) -> None:
        self.path = path
        self._study = os.path.relpath(study_file, path.resolve())

    def inputs(self) -> dict[str, str] | None:
        """What the files were made from, if this study made them and got to the end."""
        manifest = self._manifest()
        return manifest.get("inputs") if manifest.get("study") == self._study else None

    def missing(self) -> list[Path]:
        """Our files that are gone."""
        return [path for path in self._files() if not path.exists()]

    @contextmanager
    def claimed(self, *, force: bool) -> Iterator[None]:
        """Have the folder for a whole run. One that holds another study's results is refused before any work."""
        with exclusively(self.path, _("Another run is writing to {folder}.").format(folder=self.path)):
            owner = self._manifest().get("study", self._study)
            if owner != self._study and not force and (other := (self.path.resolve() / owner).resolve()).exists():
                raise StudyError(
                    f"{self.path} holds the results of another study file, {other}. "
                    "Give this study another `name` or --out, or replace those results with --force."
                )
            yield

    @contextmanager
    def replacing(self, inputs: dict[str, str], sources: Iterable[Path]) -> Iterator[Path]:
        """A folder in which to write the new output. It replaces the old if the block ends well, bar the `sources`.

        `inputs` is read only then, so the block may still add to it.
        """
        staging = self.path / STAGING
        try:
            try:
                shutil.rmtree(staging, ignore_errors=True)
                staging.mkdir(parents=True)
                yield staging
                self._move_in(staging, inputs, files_read(sources))
            finally:
                shutil.rmtree(staging, ignore_errors=True)
        except OSError as error:
            raise StudyError(
                f"{error.filename or self.path} cannot be written: {error.strerror or error}. The last output is kept. "
                "Close it in QGIS, free some space or mend its permissions, or choose another folder with --out."
            ) from None

    def _move_in(self, staging: Path, inputs: dict[str, str], sources: set[Path]) -> None:
        ours = {path for path in self._files() if os.path.lexists(path)}
        new = {self.path / file.relative_to(staging): file for file in sorted(staging.rglob("*")) if file.is_file()}
        for path in new:
            if path.resolve() in sources:
                raise StudyError(
                    f"{path} is an input of this study, and the new output would overwrite it. "
                    "Copy it out of the output folder and correct its `path`, or use --out."
                )
            if path not in ours and os.path.lexists(path):
                raise StudyError(f"{path} was not written by this program and is in the way. Move it, or use --out.")
        # An old output that the study now reads is the user's from here on.
        old = {path for path in ours if path.resolve() not in sources}
        edited = self._edited(old)
        kept = self._names_to_keep(edited)
        indexes = {path.with_suffix(index) for path in old for index in _INDEXES.get(path.suffix, ())}
        leaving = sorted(old | {index for index in indexes if index.exists()})
        moves = [(path, kept.get(path) or self.path / REPLACED / path.relative_to(self.path)) for path in leaving]
        checksums = {self._name(path): sha256(file) for path, file in new.items()}
        before = self._manifest()
        # Claimed first, so that after a kill during the moves the next run knows them all for its own.
        self._write_manifest(sorted({*map(self._name, old), *checksums}), None, before.get("sha256", {}), checksums)
        try:
            _move_all([*moves, *((file, path) for path, file in new.items())])
        except BaseException:
            self._write_manifest(before.get("files", []), before.get("inputs"), before.get("sha256", {}))
            raise
        self._write_manifest(sorted(checksums), inputs, checksums)
        shutil.rmtree(self.path / REPLACED, ignore_errors=True)
        for folder in {path.parent for path in old} - {self.path}:
            with suppress(OSError):
                folder.rmdir()
        for path in edited:
            message = _("{path} was changed since it was written. Your version is kept as {kept}.")
            say(message.format(path=path, kept=kept[path].name))

    def _edited(self, paths: set[Path]) -> list[Path]:
        manifest, edited = self._manifest(), []
        for path in sorted(paths):
            if path.suffix == ".gpkg":
                _settle(path)
            known = {manifest.get(key, {}).get(self._name(path)) for key in ("sha256", "arriving")} - {None}
            if known:
                changed = sha256(path) not in known
            else:
                changed = path.stat().st_mtime > (self.path / MANIFEST).stat().st_mtime + _CLOCK_SLACK_S
            edited += [path] * changed
        return edited

    def _names_to_keep(self, edited: list[Path]) -> dict[Path, Path]:
        """A new name for each edited file, and for the other parts of an edited shapefile."""
        parts = {part for path in edited for part in _with_parts(path)}
        stamp = time.strftime("%Y%m%d-%H%M%S")
        for turn in count():
            names = {part: part.with_stem(f"{part.stem}-edited-{stamp}{f'-{turn}' if turn else ''}") for part in parts}
            if not any(map(os.path.lexists, names.values())):
                break
        return names

    def _name(self, path: Path) -> str:
        return str(path.relative_to(self.path))

    def _files(self) -> list[Path]:
        names = [Path(name) for name in self._manifest().get("files", [])]
        return [self.path / name for name in names if not name.is_absolute() and ".." not in name.parts]

    def _manifest(self) -> dict[str, Any]:
        try:
            return dict(json.loads((self.path / MANIFEST).read_text(encoding="utf-8")))
        except (OSError, ValueError):
            return {}

    def _write_manifest(
        self,
        files: list[str],
        inputs: dict[str, str] | None,
        checksums: dict[str, str],
        arriving: dict[str, str] | None = None,
    ) -> None:
        manifest = {"format": 1, "study": self._study, "files": files, "inputs": inputs, "sha256": checksums}
        draft = self.path / f"{MANIFEST}.new"
        draft.write_text(json.dumps(manifest | ({"arriving": arriving} if arriving else {})), "utf-8")
        draft.replace(self.path / MANIFEST)


def files_read(sources: Iterable[Path]) -> set[Path]:
    """Every file that is read for these inputs, and their styles."""
    there = [source for source in sources if source.exists()]
    return {part.resolve() for source in there for part in (*_with_parts(source), *source_files(source))}


def _with_parts(path: Path) -> list[Path]:
    """The files that hold a layer, and its style."""
    if path.suffix.lower() in _LAYER_PARTS and (shapes := path.with_suffix(".shp")).exists():
        return [*data_files(shapes), *filter(Path.exists, [path.with_suffix(".qml")])]
    return data_files(path) if path.exists() else []


def _settle(package: Path) -> None:
    """Bring the edits in a GeoPackage's log into the file itself, and refuse one that is being edited."""
    if not any(package.with_name(package.name + end).exists() for end in ("-wal", "-journal")):
        return
    try:
        with closing(sqlite3.connect(package, timeout=1)) as database:
            database.execute("BEGIN IMMEDIATE").execute("ROLLBACK")
            busy = database.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchone()[0]
    except sqlite3.OperationalError:
        busy = True
    except sqlite3.DatabaseError:
        return
    if busy:
        raise OSError(0, "another program is writing to it", str(package))


def _move_all(moves: list[tuple[Path, Path]]) -> None:
    """Rename every file, or after a failure put back those that were."""
    done = []
    try:
        for source, target in moves:
            target.parent.mkdir(parents=True, exist_ok=True)
            source.replace(target)
            done.append((source, target))
    except BaseException:
        for source, target in reversed(done):
            target.replace(source)
        raise
