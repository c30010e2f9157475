"""A language is added by its catalogues alone."""

import gettext
import io
import shutil
import subprocess
import sys

import pytest
from babel.messages import Catalog

from pipeline.errors import StudyError
from pipeline.study.reading import read_study
from pipeline.words import Words
from translation import _, catalogues, language, ngettext, number, set_language
from translation.extraction import CHECKOUT, DOMAINS, forms_of, read_catalogue, update_catalogue, write_catalogue

STUDY = 'name = "a"\nlanguage = "{}"\n[streets]\npath = "a.osm"\n[demand]\n[plan]\nbudgets_km = [1]\n'


def translate(language, domain, text, translation, context=None):
    template = Catalog()
    template.add(text, context=context)
    template.add("Left untranslated.")
    catalogue = update_catalogue(language, domain, template)
    catalogue.get(forms_of(text)[0], context).string = translation
    write_catalogue(catalogue, catalogues.catalogue_path(language, domain))


@pytest.fixture(autouse=True)
def english():
    set_language(None)
    yield
    set_language(None)


@pytest.fixture
def locale_folder(tmp_path, monkeypatch):
    monkeypatch.setattr(catalogues, "LOCALE_FOLDER", tmp_path / "locale")
    catalogues.translations.cache_clear()
    yield
    catalogues.translations.cache_clear()


@pytest.mark.usefixtures("locale_folder")
def test_a_new_language_brings_its_plurals_and_number_marks(tmp_path):
    translate("pl", "terminal", ("street", "streets"), ("ulica", "ulice", "ulic"))
    translate("pl", "outputs", ("{count} row", "{count} rows"), ("wiersz", "wiersze", "wierszy"), "report.rows")
    (tmp_path / "study.toml").write_text(STUDY.format("PL"))

    words = Words(read_study(tmp_path / "study.toml").language)

    assert [ngettext("street", "streets", count) for count in (1, 3, 5, 22.0)] == ["ulica", "ulice", "ulic", "ulice"]
    assert [words.counted("rows", count) for count in (1.2, 3, 5)] == ["wiersz", "wiersze", "wierszy"]
    assert number(12345.5, 1) == words.number(12345.5, 1) == "12\N{NO-BREAK SPACE}345,5"
    assert _("Left untranslated.") == "Left untranslated."
    assert words.legend["street"] == "Street"


@pytest.mark.usefixtures("locale_folder")
def test_a_reworded_message_is_english_until_its_translation_is_checked():
    translate("pt_BR", "terminal", "No street was found.", "Nenhuma rua foi encontrada.")
    reworded = Catalog()
    reworded.add("No streets were found.")

    catalogue = update_catalogue("pt_BR", "terminal", reworded)
    set_language(catalogues.find_language("pt-br"))

    assert catalogue["No streets were found."].string == "Nenhuma rua foi encontrada."
    assert (language(), _("No streets were found.")) == ("pt_BR", "No streets were found.")


def test_a_language_with_no_catalogue_is_refused(tmp_path):
    (tmp_path / "study.toml").write_text(STUDY.format("tlh"))
    with pytest.raises(StudyError, match=r"line 2.*'tlh'.*'en', .*'es'"):
        read_study(tmp_path / "study.toml")


def test_the_environment_gives_the_language_until_a_study_does(tmp_path, monkeypatch):
    monkeypatch.setenv("CICLOVIAS_LANGUAGE", "ES")
    assert number(1234.5, 1) == "1.234,5"

    (tmp_path / "study.toml").write_text(STUDY.format("en"))
    read_study(tmp_path / "study.toml")
    assert number(1234.5, 1) == "1,234.5"


def test_english_does_not_import_babel():
    code = "import sys, pipeline.words as w; w.Words('en').number(1); w._('a'); sys.exit('babel' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True, cwd=CHECKOUT)


@pytest.mark.skipif(not shutil.which("msgfmt"), reason="GNU gettext is not installed")
@pytest.mark.parametrize("domain", DOMAINS)
def test_a_catalogue_is_read_as_gnu_gettext_reads_it(domain):
    path = catalogues.catalogue_path("es", domain)
    compiled = subprocess.run(["msgfmt", "-o", "-", path], check=True, capture_output=True).stdout
    theirs = gettext.GNUTranslations(io.BytesIO(compiled)) if compiled else gettext.NullTranslations()
    ours = catalogues.translations("es", domain)

    for message in list(read_catalogue("es", domain))[1:]:
        forms = [f"{message.context}\x04{form}" if message.context else form for form in forms_of(message.id)]
        for count in (0, 1, 2):
            assert ours.ngettext(forms[0], forms[-1], count) == theirs.ngettext(forms[0], forms[-1], count)
        assert ours.gettext(forms[0]) == theirs.gettext(forms[0])
