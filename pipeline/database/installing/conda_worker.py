"""Downloads and unpacks conda packages. It is a process of its own, since rattler's threads cannot be interrupted.

Usage: conda_worker.py CHANNEL DRAFT DESTINATION PACKAGE...

It prints its news as lines of JSON. rattler reads the usual variables for proxies and certificates by itself.
"""

import asyncio
import json
import os
import sys
import threading
from pathlib import Path

import rattler
from rattler.exceptions import SolverError


def tell(**news: object) -> None:
    """Send news to the process that started this one."""
    sys.stdout.write(json.dumps(news) + "\n")
    sys.stdout.flush()


async def unpack(channel: str, draft: Path, destination: Path, packages: list[str]) -> None:
    """Unpack the packages and all that they need into a folder in `draft`, named after PostgreSQL's version."""
    client = rattler.Client([rattler.networking.RetryMiddleware()])
    records = await rattler.solve(
        [channel],
        packages,
        gateway=rattler.Gateway(draft / "index", client=client),
        virtual_packages=rattler.VirtualPackage.detect(),
    )
    versions = {record.name.normalized: str(record.version) for record in records}
    tell(versions=versions, download_bytes=sum(record.size or 0 for record in records))

    # A conda package has its folder's path written into its files, so it must be told where it will end up.
    name = "postgresql-" + versions["postgresql"].partition(".")[0]
    await rattler.install(
        records,
        draft / name,
        cache_dir=draft / "packages",
        alternative_target_prefix=destination / name,
        client=client,
        show_progress=False,
    )
    tell(unpacked=name)


def leave_with_parent() -> None:
    """The input ends when the process that started this one does, even if that one is killed."""
    os.read(sys.stdin.fileno(), 1)
    os._exit(1)


def main() -> None:
    """Do what the command line asks."""
    channel, draft, destination, *packages = sys.argv[1:]
    threading.Thread(target=leave_with_parent, daemon=True).start()

    try:
        asyncio.run(unpack(channel, Path(draft), Path(destination), packages))
    except Exception as error:  # noqa: BLE001  (rattler's errors have no common base)
        tell(error=" ".join(str(error).split()).rstrip("."), unavailable=isinstance(error, SolverError))

    # rattler's threads can crash an interpreter that is shutting down.
    os._exit(0)


if __name__ == "__main__":
    main()
