"""Getting published files, from a folder or the network, so that only whole and right ones are ever kept."""

import csv
import http.client
import time
import urllib.error
import urllib.request
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import BinaryIO, NamedTuple

from gis_loader.errors import InputError
from gis_loader.files import sha256

TIMEOUT_S = 15.0
RETRY_PAUSES_S = (0.5, 2.0)
_CHUNK_BYTES = 1 << 16


class Published(NamedTuple):
    """A file at a fixed address."""

    name: str
    size: int
    sha256: str
    url: str


class _NoUseRetryingError(OSError):
    pass


def read_sources(path: Path) -> list[Published]:
    """The files of a table with the columns file, bytes, sha256 and url."""
    with path.open(encoding="utf-8", newline="") as table:
        rows = csv.DictReader(table, delimiter="\t")
        return [Published(row["file"], int(row["bytes"]), row["sha256"], row["url"]) for row in rows]


def fetch(
    files: Sequence[Published], target: Path, folder: Path | None, progress: Callable[[Published, int], None]
) -> None:
    """Put the files that `target` lacks there. One that it has is left alone, since the user may have mended it."""
    target.mkdir(parents=True, exist_ok=True)
    missing = [file for file in files if not (target / file.name).exists()]
    for index, file in enumerate(missing):
        partial = target / f".{file.name}.part"
        copy = next(folder.rglob(file.name), None) if folder else None
        try:
            if copy:
                with copy.open("rb") as stream:
                    _save(stream, file, partial, progress)
            else:
                _download(file, partial, progress)
            partial.replace(target / file.name)
        except (OSError, http.client.HTTPException) as error:
            names = "".join(f"\n  {other.name}  {other.url}" for other in missing[index:])
            raise InputError(
                f"{copy or file.name} could not be {'copied' if copy else 'downloaded'}: "
                f"{getattr(error, 'reason', error)}. Put these files in {target}, or name their folder with --from:"
                f"{names}\nTo try the program with no data, run `make demo` or `ciclovias demo`."
            ) from None
        finally:
            partial.unlink(missing_ok=True)


def _download(file: Published, partial: Path, progress: Callable[[Published, int], None]) -> None:
    for pause in (*RETRY_PAUSES_S, None):
        try:
            with _open(file.url) as response:
                return _save(response, file, partial, progress)
        except (OSError, http.client.HTTPException) as error:
            if pause is None or isinstance(error, _NoUseRetryingError):
                raise
            time.sleep(pause)
    return None


def _open(url: str) -> BinaryIO:
    try:
        response: BinaryIO = urllib.request.urlopen(url, timeout=TIMEOUT_S)  # noqa: S310  (addresses ship with the package)
    except urllib.error.HTTPError as error:
        error.close()
        passing = error.code >= http.HTTPStatus.INTERNAL_SERVER_ERROR or error.code == http.HTTPStatus.TOO_MANY_REQUESTS
        raise (OSError if passing else _NoUseRetryingError)(
            f"the server answered {error.code} {error.reason}"
        ) from None
    except urllib.error.URLError as error:
        raise _NoUseRetryingError(f"no connection ({error.reason})") from None
    return response


def _save(stream: BinaryIO, file: Published, partial: Path, progress: Callable[[Published, int], None]) -> None:
    with partial.open("wb") as out:
        while out.tell() <= file.size and (chunk := stream.read(_CHUNK_BYTES)):
            out.write(chunk)
            progress(file, out.tell())
    if sha256(partial) != file.sha256:
        raise OSError("it is not the published file (its SHA-256 differs)")
