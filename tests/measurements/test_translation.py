"""Pages in a made-up language, in which every Latin letter is full-width, so that English stands out."""

import re
import shutil
import subprocess
from datetime import date

import pytest
from django.core.management import call_command
from django.utils.translation import trans_real

from calculations.wording import Text, mid_sentence, worded
from measurements.gauging.models import Gauging
from measurements.gauging.results import compute_pending
from measurements.instruments.services import change_instrument
from measurements.ledger.models import Entry
from tests.warehouse import form_values, gauging_body, text_of

NEW = "/admin/gauging/gauging/add/"
TYPED = {
    "vessel": "V1",
    "apparent_strength": "41,3",
    "apparent_strength_instrument": "A1",
    "sample_temperature": "12.5",
    "volume": "1000",
}
NAMES = {"New", "make", "spirit", "Warehouse", "Europe", "Warsaw", "bar", "dal"}
PLACE_OR_LETTER = re.compile(r"%\(\w+\)\w|%[sd]|\{\w*\}|<[^>]*>|&\w+;|([A-Za-z])")


def widened(text):
    return PLACE_OR_LETTER.sub(lambda found: chr(ord(found[1]) + 0xFEE0) if found[1] else found[0], text)


class Widening(trans_real.DjangoTranslation):
    def gettext(self, message):
        return widened(message)

    def ngettext(self, singular, plural, count):
        return widened(singular if count == 1 else plural)


@pytest.fixture
def foreign(settings, monkeypatch):
    """It poses as Polish, for which Django would write a decimal comma."""
    settings.PAGE_LANGUAGE = "pl"
    monkeypatch.setitem(trans_real._translations, "pl", Widening("pl"))


def english_in(answer):
    """The words of the page's own part, and of its options. Codes and symbols are not words."""
    html = answer.content.decode()
    html = re.sub(r"(?s)<(script|style)\b.*?</\1>", "", html[max(0, html.find('class="a-page')) :])
    return set(re.findall(r"\b[A-Za-z][a-z]{2,}\b", re.sub(r"(?s)^[^<>]*>|<[^>]*>|&\w+;", " ", html)))


def test_only_the_engines_own_values_are_translated_within_a_message():
    message = Text("{label} of {code}").format(label=mid_sentence(Text("Volume at 20 °C")), code="Steel")
    assert message == "volume at 20 °C of Steel"
    assert worded(message, widened) == widened("volume at 20 °C of ") + "Steel"


def test_a_translation_with_a_wrong_place_falls_back_to_english():
    message = Text("{code} was withdrawn.").format(code="A1")
    assert worded(message, lambda template: "{kod} wycofano.") == "A1 was withdrawn."


@pytest.mark.parametrize(
    "address",
    [
        *(f"{NEW}?method={name}" for name in ("alcoholometer", "petroleum_hydrometer", "ultrasonic")),
        "/admin/instruments/instrument/add/",
        "/admin/vessels/product/add/",
        "/admin/calculator/?value=80&scale=us_proof&temperature=20",
        "/admin/calculator/?value=5&scale=density&temperature=20",
        "/admin/calculator/?to=dilute&strength=70&target_strength=60&volume=5&temperature=20&water_temperature=20",
        "/admin/tables/?name=XIa&start=40&stop=41",
    ],
)
def test_a_form_shows_no_english(foreign, browser_of, address):
    answer = browser_of().get(address)
    assert answer.status_code == 200
    assert english_in(answer) <= NAMES


def test_a_refused_reading_is_worded_for_the_reader_with_the_same_figures(foreign, browser_of):
    browser, typed = browser_of("operator"), TYPED | {"sample_temperature": "68.5"}
    refusal = widened(
        "Sample temperature 68.5 °C is out of range for the alcoholometric formula. Allowed: -20 to 40 °C. "
        "Was it read in °F?"
    )
    # The signs of units are the same in every language.
    refusal = refusal.replace(widened("°C"), "°C").replace(widened("°F"), "°F")
    assert refusal in text_of(browser.fill(NEW, typed))
    assert refusal in text_of(browser.post(NEW, form_values(browser.get(NEW)) | typed | {"preview": "1"}))


def test_a_gauging_is_shown_translated_and_stored_in_english(foreign, w1, browser_of):
    instrument = w1.site.instruments.get(code="A1")
    change_instrument(
        actor=w1.user("manager"), instrument=instrument, retired_on=date(2020, 1, 1), reason="X"
    )
    browser = browser_of("operator")
    browser.fill(NEW, TYPED)
    compute_pending()
    gauging = Gauging.objects.get()
    answer = browser.get(f"/admin/gauging/gauging/{gauging.pk}/change/")

    assert "A1" + widened(" was withdrawn from service.") in text_of(answer)
    assert widened("Pure alcohol") + " 444.95 " + widened("LPA") in text_of(answer)
    assert english_in(answer) <= NAMES | {"operator", "alcoholometer", "oiml"}
    assert gauging.result.flags[0]["message"] == "A1 was withdrawn from service."


def test_files_the_ledger_and_the_api_stay_in_english(foreign, w1, browser_of, api):
    exported = b"".join(browser_of().get("/admin/vessels/vessel/?export=csv").streaming_content).decode()
    assert "Material" in exported
    assert "Steel" in exported
    assert Entry.objects.get(action="export.made").content["record"]["what"] == "vessels"
    refused = api().post("/api/v1/gaugings/", gauging_body(temperature="68"))
    assert "Sample temperature 68 °C is out of range" in refused.content.decode()


@pytest.mark.skipif(not shutil.which("xgettext"), reason="GNU gettext is not installed")
def test_a_catalogue_made_as_documented_translates_the_engines_label(settings, tmp_path, browser_of):
    settings.LOCALE_PATHS, settings.PAGE_LANGUAGE = [tmp_path], "pl"
    call_command("makemessages", locale=["pl"], ignore_patterns=["measurements/*"], verbosity=0)
    source = tmp_path / "pl" / "LC_MESSAGES" / "django.po"
    blank = 'msgid "Apparent strength"\nmsgstr ""'
    source.write_text(source.read_text().replace(blank, blank[:-1] + 'Moc pozorna"'))
    subprocess.run(["msgfmt", "--check-format", "-o", source.with_suffix(".mo"), source], check=True)
    settings.LOCALE_PATHS = [tmp_path]  # Makes Django read its catalogues again.
    assert "Moc pozorna" in text_of(browser_of().get(NEW))
