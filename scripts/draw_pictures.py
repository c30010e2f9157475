"""Draws the manual's pictures of the demo: its report, its QGIS project and a page of its atlas.

    .venv/bin/ciclovias demo
    .venv/bin/python scripts/draw_pictures.py out/demo

It needs Debian's chromium, qgis, xvfb and xauth.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

IMAGES = Path(__file__).resolve().parents[1] / "docs" / "images"
REPORT_SIZE = "1366,768"
# A new profile would fetch the news on QGIS's welcome page.
QGIS_SETTINGS = "[core]\nNewsFeed\\httpsfeedqgisorg\\disabled=true\n"


def draw_report(demo: Path, scratch: Path) -> None:
    """The report's first screen."""
    command = [
        "/usr/bin/chromium",
        "--headless",
        "--disable-gpu",
        "--disable-background-networking",
        "--host-resolver-rules=MAP * ~NOTFOUND",
        "--hide-scrollbars",
        f"--user-data-dir={scratch / 'chromium'}",
        f"--window-size={REPORT_SIZE}",
        f"--screenshot={IMAGES / 'report.png'}",
    ]
    if os.geteuid() == 0:
        command.append("--no-sandbox")
    subprocess.run([*command, (demo / "report.html").as_uri()], check=True)


def draw_project(demo: Path, scratch: Path) -> None:
    """QGIS's window as the project opens, and a page of the atlas."""
    settings = scratch / "qgis.ini"
    settings.write_text(QGIS_SETTINGS, encoding="utf-8")

    command = [
        *("/usr/bin/xvfb-run", "--auto-servernum", "--server-args=-screen 0 1600x1000x24"),
        "/usr/bin/qgis",
        "--nologo",
        "--noplugins",
        "--noversioncheck",
        *("--globalsettingsfile", str(settings)),
        *("--code", str(Path(__file__).with_name("draw_in_qgis.py"))),
        *("--project", str(demo / "demo.qgz")),
    ]
    environment = {
        "PATH": os.defpath,
        "HOME": str(scratch),
        "LANG": "C.UTF-8",
        "PICTURES_FOLDER": str(IMAGES),
    }
    subprocess.run(command, env=environment, check=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        demo_outputs = Path(sys.argv[1]).resolve()
        draw_report(demo_outputs, Path(folder))
        draw_project(demo_outputs, Path(folder))
