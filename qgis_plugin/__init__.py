"""The QGIS plugin. It imports only QGIS and the standard library, and drives the command in an environment of its own.

It is written for Python 3.8, the oldest that QGIS 3.22 comes with. Its imports are relative, since it is installed
under the name ciclovias_qgis.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from qgis.gui import QgisInterface

    from .plugin import Plugin


def classFactory(iface: QgisInterface | None) -> Plugin:
    """QGIS's entry point. `iface` is None in qgis_process."""
    from .plugin import Plugin  # noqa: PLC0415

    return Plugin(iface)
