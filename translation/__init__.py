"""Messages and numbers in the user's language. Every other package may import this one, and it imports none of them.

Messages are English in the code, marked with `_`, `ngettext` or `N_`, and translated in the gettext catalogues under
`locale/`. docs/translating.md says how to add a language.
"""

from translation.speaking import N_, _, language, ngettext, number, set_language

__all__ = ["N_", "_", "language", "ngettext", "number", "set_language"]
