"""Finds and reads the gettext catalogues.

They are read from their .po files, so there is nothing to compile before a run. Babel is imported only for a language
other than English.
"""

import gettext
import io
import math
from functools import cache
from pathlib import Path

ENGLISH = "en"
LOCALE_FOLDER = Path(__file__).with_name("locale")

# A language has one catalogue for each of these parts of the product. Gettext calls them domains.
TERMINAL = "terminal"
OUTPUTS = "outputs"
PLUGIN = "plugin"

_SMALLEST_PLURAL = 2


def catalogue_path(language: str, domain: str) -> Path:
    """Where a language's catalogue for one part of the product belongs."""
    return LOCALE_FOLDER / language / "LC_MESSAGES" / f"{domain}.po"


def languages() -> list[str]:
    """The codes of English and of every language that has a catalogue."""
    translated = {path.parents[1].name for path in LOCALE_FOLDER.glob("*/LC_MESSAGES/*.po")}
    return [ENGLISH, *sorted(translated - {ENGLISH})]


def find_language(code: str) -> str | None:
    """The language that a code names in any spelling, such as `pt_BR` for `pt-br`, if it has a catalogue."""
    wanted = code.strip().replace("-", "_").lower()
    return next((language for language in languages() if language.lower() == wanted), None)


def compiled(language: str, domain: str) -> bytes:
    """A catalogue as the contents of a .mo file, without the entries that are empty or marked as fuzzy."""
    from babel.messages import mofile, pofile  # noqa: PLC0415

    with catalogue_path(language, domain).open("rb") as file:
        catalogue = pofile.read_po(file)

    contents = io.BytesIO()
    mofile.write_mo(contents, catalogue)
    return contents.getvalue()


@cache
def translations(language: str, domain: str) -> gettext.NullTranslations:
    """A catalogue that is ready for look-ups. It answers in English for whatever it lacks."""
    if language == ENGLISH or not catalogue_path(language, domain).exists():
        return gettext.NullTranslations()
    return gettext.GNUTranslations(io.BytesIO(compiled(language, domain)))


def plural_count(count: float) -> int:
    """The whole number by which a catalogue chooses a plural form. A fraction reads as a plural: 0.5 trips."""
    is_whole = math.isfinite(count) and count == int(count)
    return int(count) if is_whole else _SMALLEST_PLURAL


def format_number(value: float, decimals: int | None, language: str) -> str:
    """A number with a language's marks for thousands and decimals. With `decimals` None, it keeps those it has."""
    in_english = format(value, ",.10g" if decimals is None else f",.{decimals}f")
    return in_english.translate(_number_marks(language))


@cache
def _number_marks(language: str) -> dict[int, str]:
    """What replaces the comma and the point of an English number, according to the Unicode locale data."""
    if language == ENGLISH:
        return {}

    from babel import UnknownLocaleError, numbers  # noqa: PLC0415

    try:
        return {ord(","): numbers.get_group_symbol(language), ord("."): numbers.get_decimal_symbol(language)}
    except (UnknownLocaleError, ValueError):
        return {}
