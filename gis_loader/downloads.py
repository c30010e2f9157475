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
from translation import _

TIMEOUT_S = 15.0
RETRY_PAUSES_S = (0.5, 2.0)
_CHUNK_BYTES = 64 * 1024


class Published(NamedTuple):
    """A file at a fixed address."""

    name: str
    size: int
    sha256: str
    url: str


# Is told of a file, and of how many of its bytes have arrived.
Progress = Callable[[Published, int], None]


class _NoUseRetryingError(OSError):
    """A failure that would only happen again."""


def read_sources(path: Path) -> list[Published]:
    """The files of a table with the columns file, bytes, sha256 and url."""
    with path.open(encoding="utf-8", newline="") as table:
        rows = csv.DictReader(table, delimiter="\t")
        return [Published(row["file"], int(row["bytes"]), row["sha256"], row["url"]) for row in rows]


def fetch(files: Sequence[Published], target: Path, folder: Path | None, progress: Progress) -> None:
    """Get the files that `target` lacks. One that it has is left alone, since the user may have mended it.

    Args:
        files: The files that are wanted.
        target: The folder to put them in.
        folder: A folder to copy them from, or None. Those that it lacks are downloaded.
        progress: Called as each file arrives.
    """
    target.mkdir(parents=True, exist_ok=True)
    missing = [file for file in files if not (target / file.name).exists()]
    for index, file in enumerate(missing):
        partial = target / f".{file.name}.part"
        local_copy = next(folder.rglob(file.name), None) if folder else None
        try:
            if local_copy:
                with local_copy.open("rb") as stream:
                    _save(stream, file, partial, progress)
            else:
                _download(file, partial, progress)
            partial.replace(target / file.name)
        except (OSError, http.client.HTTPException) as error:
            raise _not_fetched(missing[index:], local_copy, target, error) from None
        finally:
            partial.unlink(missing_ok=True)


def _not_fetched(missing: Sequence[Published], local_copy: Path | None, target: Path, error: Exception) -> InputError:
    """The error for the first of the files that are still missing. It says how to get them all by hand."""
    cause = getattr(error, "reason", error)
    if local_copy:
        fault = _("{file} could not be copied: {cause}.").format(file=local_copy, cause=cause)
    else:
        fault = _("{file} could not be downloaded: {cause}.").format(file=missing[0].name, cause=cause)

    remedy = _("Put these files in {folder}, or name their folder with --from:").format(folder=target)
    addresses = [f"  {file.name}  {file.url}" for file in missing]
    alternative = _("To try the program with no data, run `make demo` or `ciclovias demo`.")
    return InputError("\n".join([f"{fault} {remedy}", *addresses, alternative]))


def _download(file: Published, partial: Path, progress: Progress) -> None:
    for pause_s in (*RETRY_PAUSES_S, None):
        try:
            with _open(file.url) as response:
                _save(response, file, partial, progress)
        except (OSError, http.client.HTTPException) as error:
            if pause_s is None or isinstance(error, _NoUseRetryingError):
                raise
            time.sleep(pause_s)
        else:
            return


def _open(url: str) -> BinaryIO:
    try:
        response: BinaryIO = urllib.request.urlopen(url, timeout=TIMEOUT_S)  # nosec B310  # noqa: S310  (addresses ship with the package)
    except urllib.error.HTTPError as error:
        error.close()
        cause = _("the server answered {code} {reason}").format(code=error.code, reason=error.reason)
        if error.code >= http.HTTPStatus.INTERNAL_SERVER_ERROR or error.code == http.HTTPStatus.TOO_MANY_REQUESTS:
            raise OSError(cause) from None
        raise _NoUseRetryingError(cause) from None
    except urllib.error.URLError as error:
        raise _NoUseRetryingError(_("no connection ({cause})").format(cause=error.reason)) from None
    return response


def _save(stream: BinaryIO, file: Published, partial: Path, progress: Progress) -> None:
    """Write a stream to `partial`, stopping soon after the published size, and check what came."""
    with partial.open("wb") as saved:
        while saved.tell() <= file.size and (chunk := stream.read(_CHUNK_BYTES)):
            saved.write(chunk)
            progress(file, saved.tell())

    if sha256(partial) != file.sha256:
        raise OSError(_("it is not the published file (its SHA-256 differs)"))
