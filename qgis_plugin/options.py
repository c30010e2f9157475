"""The provider's options, under Settings > Options > Processing > Providers. A variable can stand in for each."""

from __future__ import annotations

import os
from contextlib import suppress

from qgis.core import QgsSettings
from qgis.PyQt.QtGui import QIcon

from .words import _

# Processing keeps the options of all providers in one list, so their names have a prefix.
COMMAND = "CICLOVIAS_COMMAND"
DATABASE_URL = "CICLOVIAS_DATABASE_URL"


def command() -> str:
    """The command to use in place of the plugin's own environment; empty for none."""
    return (os.environ.get("CICLOVIAS_COMMAND") or _stored(COMMAND)).strip()


def database_url() -> str:
    """The address of the server to use in place of the private database; empty for none."""
    return (_stored(DATABASE_URL) or os.environ.get("DATABASE_URL", "")).strip()


def register(group: str, icon: QIcon) -> None:
    """Show the options in Processing's dialog. A script may run QGIS without that part of it."""
    with suppress(ImportError):
        from processing.core.ProcessingConfig import ProcessingConfig, Setting  # noqa: PLC0415

        ProcessingConfig.settingIcons[group] = icon
        labels = {
            DATABASE_URL: _("DATABASE_URL: a PostGIS server to use in place of the private database"),
            COMMAND: _("CICLOVIAS_COMMAND: a ciclovias command to use in place of the plugin's own"),
        }
        for name, label in labels.items():
            ProcessingConfig.addSetting(Setting(group, name, label, ""))
        ProcessingConfig.readSettings()


def unregister() -> None:
    """Take the options out of Processing's dialog. Their values are kept."""
    with suppress(ImportError, KeyError):
        from processing.core.ProcessingConfig import ProcessingConfig  # noqa: PLC0415

        ProcessingConfig.removeSetting(DATABASE_URL)
        ProcessingConfig.removeSetting(COMMAND)


def _stored(name: str) -> str:
    return str(QgsSettings().value(f"Processing/Configuration/{name}") or "")
