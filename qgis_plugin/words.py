"""The plugin's messages in QGIS's language. `make plugin` turns each plugin.po catalogue into locale/<code>.json."""

from __future__ import annotations

import json
from functools import lru_cache
from pathlib import Path

from qgis.core import QgsApplication

_LOCALE_FOLDER = Path(__file__).with_name("locale")


@lru_cache(maxsize=None)
def language() -> str | None:
    """The code of QGIS's language, if it has a catalogue. It changes only when QGIS restarts."""
    code = QgsApplication.locale().replace("-", "_")
    without_country = code.partition("_")[0]
    return next((name for name in (code, without_country) if (_LOCALE_FOLDER / f"{name}.json").exists()), None)


@lru_cache(maxsize=None)
def _catalogue() -> dict[str, str]:
    if language() is None:
        return {}
    return dict(json.loads((_LOCALE_FOLDER / f"{language()}.json").read_text(encoding="utf-8")))


def _(message: str) -> str:
    """A message in QGIS's language, or in English if its catalogue lacks it."""
    return _catalogue().get(message, message)
