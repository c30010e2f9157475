"""The list of the files that a run wrote in an output folder. It tells them from the user's own."""

import json
from dataclasses import dataclass, field
from pathlib import Path

from pipeline import system

FILE_NAME = ".ciclovias.json"
_FORMAT = 1


@dataclass(frozen=True)
class Manifest:
    """Files are named from the output folder, with forward slashes on every system.

    Attributes:
        study: The path from the output folder to the study file. None in a folder that has no manifest.
        files: The files that we wrote.
        inputs: The fingerprints of what they were made from. None until the last file is in place.
        checksums: Each file's SHA-256. The first release kept none.
        arriving: While new files are being moved in, their checksums.
    """

    study: str | None = None
    files: list[str] = field(default_factory=list)
    inputs: dict[str, str] | None = None
    checksums: dict[str, str] = field(default_factory=dict)
    arriving: dict[str, str] = field(default_factory=dict)

    @classmethod
    def read(cls, folder: Path) -> "Manifest":
        """A folder's manifest, which is empty if it is missing or damaged."""
        try:
            stored = dict(json.loads((folder / FILE_NAME).read_text(encoding="utf-8")))
        except (OSError, ValueError, TypeError):
            return cls()

        return cls(
            study=stored.get("study"),
            files=stored.get("files", []),
            inputs=stored.get("inputs"),
            checksums=stored.get("sha256", {}),
            arriving=stored.get("arriving", {}),
        )

    def write(self, folder: Path) -> None:
        """Replace a folder's manifest in one step."""
        stored = {
            "format": _FORMAT,
            "study": self.study,
            "files": self.files,
            "inputs": self.inputs,
            "sha256": self.checksums,
        }
        if self.arriving:
            stored["arriving"] = self.arriving

        draft = folder / f"{FILE_NAME}.new"
        draft.write_text(json.dumps(stored), encoding="utf-8")
        system.rename(draft, folder / FILE_NAME)

    def paths(self, folder: Path) -> list[Path]:
        """Where our files are. A name that leads out of the folder is not ours."""
        names = map(Path, self.files)
        return [folder / name for name in names if not name.anchor and ".." not in name.parts]

    def known_checksums(self, name: str) -> set[str]:
        """The checksums that a file may have if nobody has changed it."""
        return {checksums[name] for checksums in (self.checksums, self.arriving) if name in checksums}
