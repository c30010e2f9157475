"""Writes the QGIS plugin's zip. It carries the product as source, since the product is on no package index."""

import argparse
import io
import json
import tomllib
import zipfile
from collections.abc import Iterator
from pathlib import Path
from string import Template

from babel.messages import pofile

from pipeline import __version__
from translation.catalogues import ENGLISH, PLUGIN, catalogue_path, languages

CHECKOUT = Path(__file__).parents[1]
FOLDER = "ciclovias_qgis"
# The plugin repository requires these. The project has neither yet, and `.invalid` is reserved for saying so.
NO_EMAIL = "none@example.invalid"
NO_REPOSITORY = "https://example.invalid"
# What pip needs beside the packages, and the script that fetches a Python.
_PRODUCT_FILES = ("pyproject.toml", "constraints.txt", "README.md", "LICENSE", "scripts/fetch_python.py")
# The same checkout always gives the same zip.
_DATE = (2020, 1, 1, 0, 0, 0)
_PLAIN_FILE_MODE = 0o100644
# A zip keeps a file's mode in the upper half of its attributes.
_MODE_SHIFT = 16


def write_zip(path: Path, email: str = NO_EMAIL, repository: str = NO_REPOSITORY) -> None:
    """Write the zip, with this contact and this repository in its metadata."""
    contents = _plugin(email, repository) | _translations() | _product()

    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in sorted(contents.items()):
            entry = zipfile.ZipInfo(f"{FOLDER}/{name}", _DATE)
            entry.external_attr = _PLAIN_FILE_MODE << _MODE_SHIFT
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED)

    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(buffer.getvalue())


def _plugin(email: str, repository: str) -> dict[str, bytes]:
    source = CHECKOUT / "qgis_plugin"
    contents = {path.relative_to(source).as_posix(): path.read_bytes() for path in _files_in(source)}

    metadata = Template(contents["metadata.txt"].decode())
    filled = metadata.substitute(version=__version__, email=email, repository=repository.rstrip("/"))
    contents["metadata.txt"] = filled.encode()
    contents[".bandit"] = (source / ".bandit").read_bytes()
    contents["LICENSE"] = (CHECKOUT / "LICENSE").read_bytes()
    return contents


def _translations() -> dict[str, bytes]:
    """Each catalogue as JSON, which the standard library reads and which is no binary file."""
    contents = {}
    for language in set(languages()) - {ENGLISH}:
        path = catalogue_path(language, PLUGIN)
        catalogue = pofile.read_po(io.BytesIO(path.read_bytes() if path.exists() else b""))
        texts = {
            message.id: message.string for message in catalogue if message.id and message.string and not message.fuzzy
        }
        contents[f"locale/{language}.json"] = json.dumps(texts, ensure_ascii=False, indent=1).encode()
    return contents


def _product() -> dict[str, bytes]:
    settings = tomllib.loads((CHECKOUT / "pyproject.toml").read_text(encoding="utf-8"))
    wheel = settings["tool"]["hatch"]["build"]["targets"]["wheel"]

    paths = [CHECKOUT / name for name in _PRODUCT_FILES]
    for folder in (*wheel["packages"], *wheel["force-include"]):
        paths += _files_in(CHECKOUT / folder)
    return {f"product/{path.relative_to(CHECKOUT).as_posix()}": path.read_bytes() for path in paths}


def _files_in(folder: Path) -> Iterator[Path]:
    """The files of a folder, without caches and hidden files."""
    for path in folder.rglob("*"):
        parts = path.relative_to(folder).parts
        if path.is_file() and not any(part.startswith(".") or part == "__pycache__" for part in parts):
            yield path


def main() -> None:
    """Do what the command line asks."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=CHECKOUT / "dist" / f"{FOLDER}.zip")
    parser.add_argument("--email", help="the maintainer's address, for the plugin repository")
    parser.add_argument("--repository", help="the address of the public repository")
    asked = parser.parse_args()

    write_zip(asked.out, asked.email or NO_EMAIL, asked.repository or NO_REPOSITORY)
    print(f"Wrote {asked.out}. In QGIS: Plugins > Manage and Install Plugins > Install from ZIP.")  # noqa: T201


if __name__ == "__main__":
    main()
