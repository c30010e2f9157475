"""`python -m translation [LANGUAGE]` updates every catalogue, and starts those of a new language."""

import argparse

from babel import Locale, UnknownLocaleError

from translation.catalogues import ENGLISH, catalogue_path, languages
from translation.extraction import DOMAINS, english_messages, untranslated, update_catalogue


def main() -> None:
    """Update the catalogues, and say how much of each is left to translate."""
    parser = argparse.ArgumentParser(prog="python -m translation", description=__doc__)
    parser.add_argument("language", nargs="?", help="the code of a language to start, such as fr or pt_BR")
    asked = parser.parse_args().language

    wanted = set(languages())
    if asked:
        try:
            wanted.add(str(Locale.parse(asked.replace("-", "_"))))
        except (UnknownLocaleError, ValueError):
            parser.error(f"{asked!r} is not the code of a language. Write one such as fr or pt_BR.")

    for domain in DOMAINS:
        template = english_messages(domain)
        for language in sorted(wanted - {ENGLISH}):
            catalogue = update_catalogue(language, domain, template)
            left = len(untranslated(catalogue))
            print(f"{catalogue_path(language, domain)}: {left} of {len(catalogue)} to translate")  # noqa: T201


if __name__ == "__main__":
    main()
