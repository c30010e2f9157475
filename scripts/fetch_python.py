"""Gets a Python from conda-forge, for the QGIS plugin on a machine that has no suitable one.

Usage: fetch_python.py SCRATCH DESTINATION VERSION

QGIS's Python runs it, and may be as old as 3.8. The plugin has put py-rattler in SCRATCH/tools, in the newest version
that this Python takes, so only the oldest parts of its interface are used.
"""

import asyncio
import os
import sys
from pathlib import Path


async def fetch(scratch: Path, destination: Path, version: str) -> None:
    """Make a conda environment with Python and pip."""
    sys.path.insert(0, str(scratch / "tools"))
    import rattler  # noqa: PLC0415

    records = await rattler.solve(
        ["conda-forge"],
        [f"python {version}.*", "pip"],
        gateway=rattler.Gateway(scratch / "index"),
        virtual_packages=rattler.VirtualPackage.detect(),
    )
    await rattler.install(records, destination, cache_dir=scratch / "packages", show_progress=False)


if __name__ == "__main__":
    asyncio.run(fetch(Path(sys.argv[1]), Path(sys.argv[2]), sys.argv[3]))
    # rattler's threads can crash an interpreter that is shutting down.
    os._exit(0)
