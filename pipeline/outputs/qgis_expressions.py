"""Pieces of QGIS expressions. A user's text enters one only through these functions, so it always stays text."""

import re
from string import Formatter

from pipeline.outputs.ranges import MOST_DECIMALS

# In a label or a map tip, QGIS runs what follows "[%", and replaces "$CURRENT_DATE".
_SPECIAL_IN_A_LABEL = re.compile(r"\[(?=%)|\$(?=CURRENT_DATE)")


def quoted(text: str) -> str:
    """Text as a literal. It never holds "%]", which would end the expression if it stood in a label."""
    escaped = text.replace("\\", "\\\\").replace("'", "''").replace("\n", "\\n")
    if "%]" not in escaped:
        return f"'{escaped}'"
    return "('" + escaped.replace("%]", "%' || ']") + "')"


def embedded(expression: str) -> str:
    """An expression as it is written inside a label or a map tip."""
    return f"[% {expression} %]"


def plain_text(text: str) -> str:
    """Text for a label or a map tip, which QGIS shows as it is."""
    return _SPECIAL_IN_A_LABEL.sub(lambda special: embedded(quoted(special[0])), text)


def filled(phrase: str, **expressions: str) -> str:
    """An expression for a phrase, with the value of an expression in each of its placeholders."""
    parts = []
    for text, placeholder, _format, _conversion in Formatter().parse(phrase):
        if text:
            parts.append(quoted(text))
        if placeholder:
            parts.append(expressions[placeholder])
    return f"concat({', '.join(parts)})"


def as_html(expression: str) -> str:
    """An expression's text, escaped for HTML."""
    return f"replace({expression}, array('&', '<', '>'), array('&amp;', '&lt;', '&gt;'))"


def number(expression: str, language: str, decimals: int | None = None) -> str:
    """A number with a language's separators. By default it is whole, or has two significant digits if it is small."""
    enough_decimals = f"clamp(0, coalesce(1 - floor(log10(abs({expression}))), 0), {MOST_DECIMALS})"
    places = enough_decimals if decimals is None else decimals
    return f"format_number({expression}, {places}, {quoted(language)})"


def percentage(expression: str, language: str) -> str:
    """A share as a whole percentage."""
    return f"{number(f'100 * {expression}', language, 0)} || ' %'"
