"""The output folder. Its manifest has the checksums of our files, so that stale ones go and the user's work stays."""

import os
import shutil
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import count
from pathlib import Path

from gis_loader.files import sha256
from pipeline import system
from pipeline.console import say
from pipeline.errors import StudyError
from pipeline.running.layer_files import files_read, flush_geopackage, indexes_of, parts_of
from pipeline.running.locks import exclusively
from pipeline.running.manifest import FILE_NAME, Manifest
from pipeline.words import _, ngettext

STAGING = ".ciclovias-new"
REPLACED = ".ciclovias-old"
# A manifest with no checksums was written within this long of its last file.
_CLOCK_SLACK_S = 0.05
_MOST_FILES_NAMED = 5

Move = tuple[Path, Path]


class OutputFolder:
    """New files are written aside. They replace the old all together, or not at all."""

    def __init__(self, path: Path, study_file: Path) -> None:
        self.path = path
        self._study = system.path_from(path.resolve(), study_file)

    def inputs(self) -> dict[str, str] | None:
        """What the files were made from, if this study made them and got to the end."""
        manifest = Manifest.read(self.path)
        return manifest.inputs if manifest.study == self._study else None

    def missing(self) -> list[Path]:
        """Our files that are gone."""
        return [path for path in Manifest.read(self.path).paths(self.path) if not path.exists()]

    @contextmanager
    def claimed(self, *, force: bool) -> Iterator[None]:
        """Have the folder for a whole run. One that holds another study's results is refused, unless by `force`."""
        with exclusively(self.path, _("Another run is writing to {folder}.").format(folder=self.path)):
            if not force:
                self._refuse_another_study()
            yield

    @contextmanager
    def replacing(self, inputs: dict[str, str], sources: Iterable[Path]) -> Iterator[Path]:
        """A folder in which to write the new output. It replaces the old if the block ends well.

        Args:
            inputs: The fingerprints of what the output is made from. The block may still add to them.
            sources: The study's own files, which are never replaced or removed.
        """
        staging = self.path / STAGING
        try:
            shutil.rmtree(staging, ignore_errors=True)
            staging.mkdir(parents=True)
            yield staging
            self._move_in(staging, inputs, files_read(sources))
        except OSError as error:
            message = _(
                "{file} cannot be written: {cause}. The last output is kept. Close it in QGIS or Excel, free some "
                "space or mend its permissions, or choose another folder with --out."
            )
            raise StudyError(message.format(file=error.filename or self.path, cause=error.strerror or error)) from None
        finally:
            shutil.rmtree(staging, ignore_errors=True)

    def _refuse_another_study(self) -> None:
        owner = Manifest.read(self.path).study
        if owner in {None, self._study}:
            return

        other_study = (self.path.resolve() / str(owner)).resolve()
        if other_study.exists():
            message = _(
                "{folder} holds the results of another study file, {other}. Give this study another `name` or --out, "
                "or replace those results with --force."
            )
            raise StudyError(message.format(folder=self.path, other=other_study))

    def _move_in(self, staging: Path, inputs: dict[str, str], sources: set[Path]) -> None:
        before = Manifest.read(self.path)
        ours = {path for path in before.paths(self.path) if os.path.lexists(path)}
        written = filter(Path.is_file, sorted(staging.rglob("*")))
        arrivals = [(file, self.path / file.relative_to(staging)) for file in written]
        _refuse_to_replace_users_files([place for _file, place in arrivals], ours, sources)

        # An old output that the study now reads is the user's from here on.
        old = {path for path in ours if path.resolve() not in sources}
        self._refuse_open_files(old)
        edited = [path for path in sorted(old) if self._is_edited(path, before)]
        kept_as = _names_to_keep(edited)
        departures = [
            (path, kept_as.get(path) or self.path / REPLACED / self._name(path))
            for path in sorted(old | indexes_of(old))
        ]

        # The old and the new files are all claimed first, so that after a kill the next run knows them for its own.
        checksums = {self._name(place): sha256(file) for file, place in arrivals}
        both = sorted({*map(self._name, old), *checksums})
        Manifest(self._study, both, checksums=before.checksums, arriving=checksums).write(self.path)
        try:
            _move_all(departures + arrivals)
        except BaseException:
            replace(before, study=before.study or self._study).write(self.path)
            raise
        Manifest(self._study, sorted(checksums), inputs, checksums).write(self.path)

        self._clear_away(old)
        for path in edited:
            message = _("{path} was changed since it was written. Your version is kept as {kept}.")
            say(message.format(path=path, kept=kept_as[path].name))

    def _refuse_open_files(self, paths: set[Path]) -> None:
        held = [self._name(path) for path in system.held_open(sorted(paths))]
        if not held:
            return

        names = held if len(held) <= _MOST_FILES_NAMED else [*held[:_MOST_FILES_NAMED], "..."]
        message = ngettext(
            "In {folder}, {files} is open in another program, such as QGIS or Excel. Close it and run again. The last "
            "output is kept, and the new plans are stored, so only the export is repeated.",
            "In {folder}, these files are open in another program, such as QGIS or Excel: {files}. Close them and run "
            "again. The last output is kept, and the new plans are stored, so only the export is repeated.",
            len(held),
        )
        raise StudyError(message.format(folder=self.path, files=", ".join(names)))

    def _is_edited(self, path: Path, manifest: Manifest) -> bool:
        if path.suffix == ".gpkg":
            flush_geopackage(path)

        if known := manifest.known_checksums(self._name(path)):
            return sha256(path) not in known
        return path.stat().st_mtime > (self.path / FILE_NAME).stat().st_mtime + _CLOCK_SLACK_S

    def _clear_away(self, old: set[Path]) -> None:
        """Delete the files that were replaced, and the folders that this leaves empty."""
        shutil.rmtree(self.path / REPLACED, ignore_errors=True)
        for folder in {path.parent for path in old} - {self.path}:
            with suppress(OSError):
                folder.rmdir()

    def _name(self, path: Path) -> str:
        return path.relative_to(self.path).as_posix()


def _refuse_to_replace_users_files(places: list[Path], ours: set[Path], sources: set[Path]) -> None:
    for path in places:
        if path.resolve() in sources:
            message = _(
                "{file} is an input of this study, and the new output would overwrite it. Copy it out of the output "
                "folder and correct its `path`, or use --out."
            )
            raise StudyError(message.format(file=path))

        if path not in ours and os.path.lexists(path):
            message = _("{file} was not written by this program and is in the way. Move it, or use --out.")
            raise StudyError(message.format(file=path))


def _names_to_keep(edited: list[Path]) -> dict[Path, Path]:
    """A free name for each edited file, and for the other parts of an edited shapefile."""
    parts = {part for path in edited for part in parts_of(path)}
    now = time.strftime("%Y%m%d-%H%M%S")

    for attempt in count():
        stamp = f"{now}-{attempt}" if attempt else now
        names = {part: part.with_stem(f"{part.stem}-edited-{stamp}") for part in parts}
        if not any(map(os.path.lexists, names.values())):
            break
    return names


def _move_all(moves: list[Move]) -> None:
    """Rename every file, or after a failure put back those that were."""
    done = []
    try:
        for source, target in moves:
            target.parent.mkdir(parents=True, exist_ok=True)
            system.rename(source, target)
            done.append((source, target))
    except BaseException:
        for source, target in reversed(done):
            system.rename(target, source)
        raise
