"""The output folder. A manifest lists the files that are ours, so that stale ones go and the user's stay."""

import fcntl
import json
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from pipeline.errors import StudyError

MANIFEST = ".ciclovias.json"
STAGING = ".ciclovias-new"
# What GIS programs put beside a layer, and what would describe the old one.
_INDEXES = {
    ".shp": (".qix", ".sbn", ".sbx", ".shp.xml"),
    ".gpkg": (".gpkg-wal", ".gpkg-shm"),
    ".png": (".png.aux.xml",),
}


class OutputFolder:
    """New files are written aside, and moved into place only when all of them are whole."""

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

    def check_usable(self, *, force: bool) -> None:
        """Refuse, before any work is done, a folder that holds another study's results."""
        owner = self._manifest().get("study", self._study)
        if owner != self._study and not force and (other := (self.path.resolve() / owner).resolve()).exists():
            raise StudyError(
                f"{self.path} holds the results of another study file, {other}. "
                "Give this study another `name` or --out, or replace those results with --force."
            )

    @contextmanager
    def replacing(self) -> Iterator[Path]:
        """A folder in which to write the new output. It replaces the old if the block ends well."""
        staging = self.path / STAGING
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            lock = os.open(self.path, os.O_RDONLY)
            try:
                fcntl.flock(lock, fcntl.LOCK_EX)
                shutil.rmtree(staging, ignore_errors=True)
                staging.mkdir()
                yield staging
                self._move_in(staging)
            finally:
                shutil.rmtree(staging, ignore_errors=True)
                os.close(lock)
        except OSError as error:
            raise StudyError(
                f"{self.path} cannot be written: {error.strerror or error}. The last output is kept. "
                "Free some space or mend the folder's permissions, or choose another with --out."
            ) from None

    def record(self, inputs: dict[str, str]) -> None:
        """Mark the output as complete."""
        self._write_manifest(self._manifest()["files"], inputs)

    def _move_in(self, staging: Path) -> None:
        old = set(self._files())
        new = {self.path / file.relative_to(staging): file for file in sorted(staging.rglob("*")) if file.is_file()}
        for path in new.keys() - old:
            if os.path.lexists(path):
                raise StudyError(f"{path} was not written by this program and is in the way. Move it, or use --out.")
        for path in new:
            path.parent.mkdir(exist_ok=True)
        # Claimed first, so that after a kill during the moves the next run knows them all for its own.
        self._write_manifest(self._names(old | new.keys()), None)
        for path, file in new.items():
            file.replace(path)
        indexes = {path.with_suffix(index) for path in old for index in _INDEXES.get(path.suffix, ())}
        for path in indexes | (old - new.keys()):
            path.unlink(missing_ok=True)
        for folder in {path.parent for path in old} - {self.path}:
            with suppress(OSError):
                folder.rmdir()
        self._write_manifest(self._names(set(new)), None)

    def _names(self, paths: set[Path]) -> list[str]:
        return sorted(str(path.relative_to(self.path)) for path in paths)

    def _files(self) -> list[Path]:
        names = [Path(name) for name in self._manifest().get("files", [])]
        return [self.path / name for name in names if not name.is_absolute() and ".." not in name.parts]

    def _manifest(self) -> dict[str, Any]:
        try:
            return dict(json.loads((self.path / MANIFEST).read_text(encoding="utf-8")))
        except (OSError, ValueError):
            return {}

    def _write_manifest(self, files: list[str], inputs: dict[str, str] | None) -> None:
        draft = self.path / f"{MANIFEST}.new"
        draft.write_text(json.dumps({"format": 1, "study": self._study, "files": files, "inputs": inputs}), "utf-8")
        draft.replace(self.path / MANIFEST)
