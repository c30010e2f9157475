"""What the terminal says, in the language of the study that was last read.

Messages are English in the code, marked with `_` or `ngettext`, and translated in a gettext catalogue beside this file.
"""

import ast
from collections.abc import Iterator
from functools import cache
from pathlib import Path

# One for the process and not for each thread, since the work is done on other threads than the one that reads a study.
_language = "en"


def set_language(code: str) -> None:
    """Speak this language from now on."""
    global _language  # noqa: PLW0603
    _language = code


def language() -> str:
    """The code of the language being spoken."""
    return _language


def _(message: str) -> str:
    """A message in the present language, or in English if the catalogue lacks it."""
    return catalogue(_language).get(message, [message])[0]


def ngettext(singular: str, plural: str, count: float) -> str:
    """The form of a message that suits a count. English and Spanish both have the singular for 1 alone."""
    forms = catalogue(_language).get(singular, [singular, plural])
    return forms[0] if count == 1 else forms[-1]


@cache
def catalogue(code: str) -> dict[str, list[str]]:
    """Each English message's translation, followed by its plural if it has one."""
    if code == "en":
        return {}

    translations: dict[str, list[str]] = {}
    message = ""
    for keyword, text in _fields(Path(__file__).with_name(f"{code}.po")):
        if keyword == "msgid":
            message = text
        elif keyword.startswith("msgstr") and message and text:
            translations.setdefault(message, []).append(text)
    return translations


def _fields(path: Path) -> Iterator[tuple[str, str]]:
    """The keywords of a .po file with their texts. The standard library reads only compiled catalogues."""
    keyword = text = ""
    for line in map(str.strip, path.read_text(encoding="utf-8").splitlines()):
        if line.startswith('"'):
            text += ast.literal_eval(line)
        elif line.startswith("msg"):
            yield keyword, text
            keyword, quoted = line.split(maxsplit=1)
            text = ast.literal_eval(quoted)
    yield keyword, text
