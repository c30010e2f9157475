"""Brings the catalogues up to date with the messages in a checkout. `make translations` runs it."""

from collections.abc import Iterator
from pathlib import Path

from babel.messages import Catalog, Message, extract, pofile

from translation.catalogues import OUTPUTS, PLUGIN, TERMINAL, catalogue_path
from translation.phrases import english_phrases

DOMAINS = (TERMINAL, OUTPUTS, PLUGIN)
CHECKOUT = Path(__file__).parents[1]
SOURCE_FOLDERS = {TERMINAL: ("ciclovias", "pipeline", "gis_loader", "optimizer"), PLUGIN: ("qgis_plugin",)}

# The functions that mark a message, and which of their arguments hold it.
_MARKERS = {"_": None, "N_": None, "ngettext": (1, 2)}
# A comment that starts so, on the line above a message, is copied to the catalogue.
_COMMENT_TAG = "Translators:"


def english_messages(domain: str) -> Catalog:
    """The messages of one part of the product, with no translations. Gettext calls this a template."""
    template = Catalog()
    for message in _keyed_phrases() if domain == OUTPUTS else _marked_messages(domain):
        template[message.id] = message
    return template


def read_catalogue(language: str, domain: str) -> Catalog:
    """A catalogue to edit. A new one is empty, and has the language's plural rule."""
    path = catalogue_path(language, domain)
    if not path.exists():
        heading = f"# The messages of the {domain} of ciclovias. See docs/translating.md."
        return Catalog(language, header_comment=heading, project="ciclovias", fuzzy=False)

    with path.open("rb") as file:
        return pofile.read_po(file, abort_invalid=True)


def write_catalogue(catalogue: Catalog, path: Path) -> None:
    """Write a catalogue with no line numbers and no wrapping, so that it changes only where its messages do."""
    for message in catalogue:
        # Babel takes the "% o" of "5 % of trips" for a placeholder, and translators' editors would then demand it.
        message.flags.discard("python-format")

    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file:
        pofile.write_po(file, catalogue, width=0, include_lineno=False, ignore_obsolete=True)


def update_catalogue(language: str, domain: str, template: Catalog) -> Catalog:
    """Add the new messages to a catalogue and drop the unused. A reworded one keeps its translation, marked fuzzy."""
    catalogue = read_catalogue(language, domain)
    catalogue.update(template, update_creation_date=False)
    write_catalogue(catalogue, catalogue_path(language, domain))
    return catalogue


def untranslated(catalogue: Catalog) -> list[Message]:
    """The entries that are empty or fuzzy, which are shown in English."""
    return [message for message in catalogue if message.id and (message.fuzzy or not all(forms_of(message.string)))]


def forms_of(text: str | tuple[str, ...] | list[str] | None) -> tuple[str, ...]:
    """The one form of a message or of a translation, or its singular and plurals."""
    return tuple(text) if isinstance(text, tuple | list) else (text or "",)


def _marked_messages(domain: str) -> Iterator[Message]:
    for folder in SOURCE_FOLDERS[domain]:
        for path in sorted((CHECKOUT / folder).rglob("*.py")):
            place = path.relative_to(CHECKOUT).as_posix()
            found = extract.extract_from_file("python", path, _MARKERS, [_COMMENT_TAG], strip_comment_tags=True)
            for line, text, comments, _context in found:
                yield Message(text, locations=[(place, line)], auto_comments=comments)


def _keyed_phrases() -> Iterator[Message]:
    for path in sorted((CHECKOUT / "pipeline" / "words").glob("*en.toml")):
        for phrase in english_phrases(path):
            text = phrase.forms if len(phrase.forms) > 1 else phrase.forms[0]
            yield Message(text, context=phrase.key)
