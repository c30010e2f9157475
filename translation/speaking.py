"""The language that the terminal speaks: that of the study last read, or before that `CICLOVIAS_LANGUAGE`."""

import os

from translation.catalogues import ENGLISH, TERMINAL, find_language, format_number, plural_count, translations

# One for the whole process, because the work is done on other threads than the one that reads the study.
_chosen_language: str | None = None


def set_language(code: str | None) -> None:
    """Speak this language from now on. None goes back to `CICLOVIAS_LANGUAGE`, or to English if that is not set."""
    global _chosen_language  # noqa: PLW0603
    _chosen_language = code


def language() -> str:
    """The code of the language being spoken."""
    if _chosen_language:
        return _chosen_language

    preferred = os.environ.get("CICLOVIAS_LANGUAGE")
    return (preferred and find_language(preferred)) or ENGLISH


def _(message: str) -> str:
    """A message in the language being spoken, or in English if its catalogue lacks it."""
    if not message:
        # Gettext would answer with the catalogue's header.
        return message
    return translations(language(), TERMINAL).gettext(message)


def ngettext(singular: str, plural: str, count: float) -> str:
    """The form of a message that suits a count, by the plural rule of the language's catalogue."""
    return translations(language(), TERMINAL).ngettext(singular, plural, plural_count(count))


def N_(message: str) -> str:  # noqa: N802
    """Mark a constant for the catalogue and leave it in English. Pass it to `_` when it is shown."""
    return message


def number(value: float, decimals: int | None = 0) -> str:
    """A number for a message. With `decimals` None, it keeps the decimals that it has."""
    return format_number(value, decimals, language())
