"""The Portuguese catalogue keeps step with the source, and each of its templates can be reached."""

from collections import Counter

import pytest

from epi_pipeline.console.catalogue import SLOT, TERMS, pages
from epi_pipeline.console.portuguese import in_portuguese
from tests.console.wording import HOLE, letters, pieces, read_source, runs

NOT_FROM_THE_SOURCE = ("libraries", "earlier")
# Strings that read like prose, and that no command shows as a message: by their first words.
NO_MESSAGE = {
    "cli/ui.py": ("ignore:",),
    "counting/cases.py": ("definition = ", "symptoms = ", "a duplicate", "source DESC"),
    "engine/checks.py": ("No two rows", "Every row has"),
    "engine/outcome.py": ("No space left", "File too large", "disk I/O error"),
    "engine/unit.py": ("setting ", " bytes"),
    "settings/file.py": ("Value error",),
    "sources/tabular/part.py": ("not a table",),
    "store/database.py": ("CHECKPOINT", "DETACH"),
    "store/home.py": ("#", "Every key is optional"),
    "store/schema.py": (" repeats a column",),
}
ENTRIES = [(name, *entry) for name, page in pages().items() for entry in page.items()]


@pytest.fixture(scope="module")
def source():
    """The runs that users see, and for each run of the catalogue, the source's that spell it."""
    everything, seen = read_source()
    spelt = {
        run: pieces(letters(run), everything)
        for name, english, _ in ENTRIES
        if name not in NOT_FROM_THE_SOURCE
        for run in runs(SLOT.sub(HOLE, english))
    }
    return seen, spelt


def test_every_message_has_its_portuguese(source):
    seen, spelt = source
    translated = set().union(*spelt.values())
    missing = [
        f"{module}: {run}"
        for run, module in seen.items()
        if letters(run) not in translated and not run.startswith(NO_MESSAGE.get(module, ()))
    ]
    assert missing == [], "Add each one's sentence to a file of epi_pipeline/console/pt/."


def test_every_template_is_still_in_the_source(source):
    gone = [run for run, found in source[1].items() if not found]
    assert gone == [], "Reword or delete each one. If homes store it, move it to earlier.toml."


def test_the_portuguese_has_the_slots_of_the_english():
    def slots(template):
        return {slot[1] for slot in SLOT.finditer(template)} - {"unsaid", "unsaid2"}

    assert [english for _, english, pt in ENTRIES if slots(english) != slots(pt)] == []


def test_no_template_is_given_twice():
    given = Counter(english for name, english, _ in ENTRIES if name != TERMS)
    assert [english for english, times in given.items() if times > 1] == []


@pytest.mark.parametrize("code_page", ["cp850", "cp1252"])
def test_brazils_code_pages_have_every_letter(code_page):
    lost = [pt for *_, pt in ENTRIES if pt.encode(code_page, "ignore").decode(code_page) != pt]
    assert lost == []


# What a slot of each kind is given, and what should come of it.
SAMPLES = {
    "n": ("12,345.6", "12.345,6"),
    "date": ("2021-03-04", "04/03/2021"),
    "text": ("its ages are unknown", "não se conhecem as idades"),
    "cause": ("Not a directory", "não é uma pasta"),
    "term": ("deaths", "óbitos"),
    "list": ("PE, PB and 1,000 more", "PE, PB e mais 1.000"),
    "word": ("1,2.x", "1,2.x"),
}
OWN_TEXT = r"C:\Sec. de Saúde\cases or deaths, 2021-03-04 (1).csv"


def test_each_template_gives_its_own_portuguese_and_keeps_the_users_text():
    def filled(template, side):
        def sample(slot):
            return slot[3] or SAMPLES.get(slot[1].rstrip("234"), [OWN_TEXT] * 2)[side]

        return SLOT.sub(sample, template)

    wrong = {
        english: shown
        for name, english, portuguese in ENTRIES
        if name != TERMS and (shown := in_portuguese(filled(english, 0))) != filled(portuguese, 1)
    }
    assert wrong == {}
