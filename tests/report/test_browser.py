"""The bulletin in Chromium. `open_page` fails any test that logs an error or makes a request."""

import re
from datetime import date

import pandas as pd

from epi_pipeline.geography.builtin import builtin_municipalities
from epi_pipeline.store.atomic import write_text
from epi_pipeline.store.home import Home
from tests.report.pages import MARKUP, OTHER_TOWN, TOWN, build_page, small_study

PHONE = {"viewport": {"width": 360, "height": 740}, "is_mobile": True, "has_touch": True}
UNDRAWN = "[...document.querySelectorAll('.plot')].filter((p) => !p.querySelector('svg')).length"


def wait_for_place(page, name):
    page.wait_for_selector(f"body[data-state=ready] .headline h2:has-text({name!r})")


def draw_everything(page):
    page.evaluate("dispatchEvent(new Event('beforeprint'))")


def test_the_first_screen_answers_the_four_questions(demo, open_page):
    page = open_page(demo.home.bulletin, viewport={"width": 1280, "height": 800})
    assert page.locator(".simulated").bounding_box()["y"] == 0
    for card, answer in {
        "where": r"Em crescimento\s+Paraíba",
        "sure": r"\d+% de chance de crescimento",
        "clusters": r"\(PB\) e entorno",
        "fresh": "Registros até 19/12/2022",
    }.items():
        element = page.locator(f"#card-{card}")
        box = element.bounding_box()
        assert re.search(answer, element.inner_text())
        assert box["y"] + box["height"] <= 800


def test_the_picker_the_search_and_the_language_change_the_page(demo, open_page):
    page = open_page(demo.home.bulletin)
    page.select_option("#state", "AL")
    wait_for_place(page, "Alagoas: os casos de SRAG estão caindo")
    page.fill("#search", "joao pess")
    page.press("#search", "Enter")
    wait_for_place(page, "João Pessoa (PB)")
    assert "Abaixo: Paraíba" in page.inner_text("#sir .stand-in")
    page.select_option("#state", "PE")
    wait_for_place(page, "Pernambuco")
    total = (demo.truth.records["uf"] == "PE").sum()
    assert f"{total:_}".replace("_", ".") in page.inner_text("#quality")
    page.click("#language")
    wait_for_place(page, "Pernambuco: cases of SRAG")
    assert f"{total:,}" in page.inner_text("#quality")
    assert "Records to 19 Dec 2022" in page.inner_text("#card-fresh")
    assert page.get_attribute("html", "lang") == "en-GB"


def test_charts_wait_until_seen_and_all_are_drawn_for_print(demo, open_page):
    page = open_page(demo.home.bulletin)
    assert page.evaluate(UNDRAWN) > 20
    draw_everything(page)
    page.emulate_media(media="print")
    assert page.evaluate(UNDRAWN) == 0
    assert page.locator("#clusters .map:visible").count() == 10
    for section in ("curve", "rt", "gamma", "sir", "three_rt", "growth", "counterfactual"):
        assert page.locator(f"#{section} .plot svg").count() > 0
    assert not re.search(r"undefined|NaN|null|\[object|\{\w+\}", page.inner_text("body"))


def test_the_curve_shows_the_tables_counts(demo, open_page):
    page = open_page(demo.home.bulletin, "place=PB&series=covid")
    plot = page.locator("#curve > div > figure .plot")
    plot.scroll_into_view_if_needed()
    plot.locator("svg").first.wait_for()
    drawn = plot.evaluate("(p) => p.data.filter((t) => t.type === 'bar').flatMap((t) => t.y)")
    assert sum(drawn) == len(demo.truth.records.query("uf == 'PB' and agent == 'covid'"))


def test_nothing_is_wider_than_a_phone(demo, open_page):
    page = open_page(demo.home.bulletin, "place=2611606&language=en", **PHONE)
    page.locator("#rt .plot").first.scroll_into_view_if_needed()
    page.wait_for_selector("#rt .plot svg")
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_markup_in_a_name_stays_text(small_page, open_page):
    page = open_page(small_page, f"place={TOWN}")
    draw_everything(page)
    page.fill("#search", "vila")
    for selector in (".headline h2", "header p", "#matches", "#growing table", "#curve .legend"):
        assert MARKUP in "".join(page.locator(selector).all_inner_texts())
    assert page.text_content("#curve .annotation-text") == MARKUP
    assert MARKUP in page.text_content(f'#summary path[data-place="{TOWN}"] title')
    assert page.locator("#page img, #page b").count() == 0
    assert page.evaluate("window.ran") is None


def test_not_estimated_differs_from_zero_and_gives_its_reason(small_page, open_page):
    page = open_page(small_page, f"place={OTHER_TOWN}")
    assert "Não estimado. Há poucos casos nessas semanas" in page.inner_text("#card-sure")
    fill = '#summary path[data-place="{}"]'.format
    assert page.get_attribute(fill(OTHER_TOWN), "fill").startswith("url(#stripes")
    assert page.get_attribute(fill(TOWN), "fill").startswith("#")
    assert re.search(r"0 a 4 anos\s+0\s+0", page.inner_text("#curve"))
    assert page.locator(".simulated").count() == 0
    page.select_option("#state", "RR")
    wait_for_place(page, "Roraima")
    assert "a_future_status" in page.inner_text(".headline")


def test_a_state_that_the_files_never_mention_is_unknown_and_not_zero(tmp_path, open_page):
    tables = small_study()
    tables["municipalities"] = builtin_municipalities().query("uf in ('AP', 'RR')")
    days = {"first_date": date(2021, 1, 3), "last_date": date(2021, 2, 13)}
    covered = {"source": "A", "place": "RR", "outcome": ["cases", "deaths"]}
    tables["place_coverage"] = pd.DataFrame(covered | days)
    page = open_page(build_page(tmp_path, tables, area=["AP", "RR"])[0])
    wait_for_place(page, "Roraima")
    page.select_option("#state", "BR")
    wait_for_place(page, "Área do estudo")
    assert "1 estado não é coberto pelos arquivos" in page.inner_text("#card-fresh")
    page.click('#summary path[data-place="AP"]')
    wait_for_place(page, "Amapá")
    assert "Não estimado. Os arquivos não cobrem este local" in page.inner_text("#curve")


def test_with_no_tables_every_section_says_why(tmp_path, open_page):
    page = open_page(build_page(tmp_path, report={"language": "en"})[0], "place=nowhere")
    sections = page.locator("section").all()
    assert len(sections) == 12
    for section in sections:
        assert re.search(r"Not estimated\. \w+", section.inner_text())


def test_a_viewer_without_scripts_gets_the_trends(demo, open_page):
    text = open_page(demo.home.bulletin, java_script_enabled=False).inner_text("body")
    assert text.startswith("DADOS SIMULADOS")
    assert re.search(r"Paraíba\s+Em crescimento\s+17/12/2022", text)


def test_the_page_says_what_is_still_being_computed(open_page, tmp_path):
    write_text(Home(tmp_path).pending, "clusters\nscans")
    page = open_page(build_page(tmp_path, small_study(), area=["RR"])[0], "language=en")
    assert "Still being computed: Clusters by phase." in page.inner_text("#summary")
    assert "still being computed" in page.inner_text("#clusters")
    assert "still being computed" not in page.inner_text("#growth")
