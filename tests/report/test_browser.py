"""The bulletin in Chromium. `open_page` fails any test that logs an error or makes a request."""

import re
from datetime import date
from itertools import chain

import numpy as np
import pandas as pd
import pytest

from epi_pipeline.geography.builtin import builtin_municipalities
from epi_pipeline.report.short.content import Grid, sheet_of
from epi_pipeline.report.short.figures import TRENDS
from epi_pipeline.store.atomic import write_text
from epi_pipeline.store.home import Home
from tests.report.pages import MARKUP, OTHER_TOWN, TOWN, build_page, small_study

PHONE = {"viewport": {"width": 360, "height": 740}, "is_mobile": True, "has_touch": True}
UNDRAWN = "[...document.querySelectorAll('.plot')].filter((p) => !p.querySelector('svg')).length"


def wait_for_place(page, name):
    page.wait_for_selector(f"body[data-state=ready] .headline h2:has-text({name!r})")


def draw_everything(page):
    page.evaluate("dispatchEvent(new Event('beforeprint'))")


def test_the_front_answers_in_order_and_has_one_rt(demo, open_page):
    page = open_page(demo.home.bulletin, "place=PE", viewport={"width": 1280, "height": 800})
    assert page.locator(".simulated").bounding_box()["y"] == 0
    answers = {
        "headline": r"Pernambuco: a SRAG está no nível .+, e os casos estão crescendo\.",
        "season": r"Faixa habitual.+Estimados.+Previsão",
        "viruses": r"menores de 2 anos, \d+% têm VSR",
        "signals": r"Sinais novos na busca de \S+ 1\..+Garanhuns \(PE\)\s+novo.+Influenza A",
        "rising": r"1\. Garanhuns\s+Em crescimento",
        "severity": r"65 anos ou mais\s+\d+%",
        "trust": r"completas até .+todos os registros de SRAG.+Base de .+Cobertura",
        "changes": "Não há boletim de uma base anterior",
    }
    parts = page.locator("#summary article").all()
    assert [part.get_attribute("id") for part in parts] == [f"front-{name}" for name in answers]
    for part, answer in zip(parts, answers.values(), strict=True):
        assert re.search(answer, part.inner_text(), re.DOTALL)
    assert len(re.findall(r"\bRt\b.*?\d,\d\d", page.inner_text("#summary"))) == 1
    chart = page.locator("#front-season svg").bounding_box()
    assert chart["y"] + chart["height"] <= 800
    drawn = page.eval_on_selector_all("[data-cases]", "(bars) => bars.map((b) => +b.dataset.cases)")
    this_year = "uf == 'PE' and '2026-01-04' <= onset_date <= '2026-05-09'"
    assert sum(drawn) == len(demo.truth.records.query(this_year))


@pytest.mark.parametrize(
    ("place", "series", "language"),
    [("BR", "srag", "pt"), ("26005", "influenza", "en"), ("2606002", "srag", "pt"),
     ("2700102", "covid", "en")],
)  # fmt: skip
def test_the_page_and_the_short_version_say_the_same(
    demo, front, open_page, place, series, language
):
    page = open_page(demo.home.bulletin, f"place={place}&series={series}&language={language}")
    on_page = page.eval_on_selector_all(
        "#summary article :is(h2, h3, p, figcaption, th, td):not(figure p)",
        "(found) => found.map((element) => element.textContent)",
    )
    on_paper = []
    for part in sheet_of(front, place, series, language).parts:
        on_paper += [part.title] * bool(part.title)
        for block in part.blocks:
            cells = chain(block.heads, *block.rows) if isinstance(block, Grid) else None
            on_paper += cells or [getattr(block, "text", None) or block.title]
    assert on_page == on_paper


def test_it_works_by_keyboard_alone(demo, open_page):
    page = open_page(demo.home.bulletin)

    def tab_to(test):
        for _ in range(40):
            page.keyboard.press("Tab")
            if page.evaluate(f"((e) => {test})(document.activeElement)"):
                return
        pytest.fail(f"Tab does not reach {test}")

    tab_to("e.id === 'search'")
    page.keyboard.type("maceio")
    page.keyboard.press("Enter")
    wait_for_place(page, "Maceió (AL)")
    assert "Abaixo: Alagoas" in page.inner_text("#sir .stand-in")
    page.select_option("#state", "PE")
    wait_for_place(page, "Pernambuco")
    tab_to("e.textContent === '1. Garanhuns'")
    page.keyboard.press("Enter")
    wait_for_place(page, "Região de saúde Garanhuns (PE)")
    assert page.evaluate("document.activeElement.id") == "summary"
    tab_to("e.textContent === 'Ondas'")
    page.keyboard.press("Enter")
    assert page.evaluate("document.activeElement.id") == "growth"


def test_the_language_changes_the_words_and_the_numbers(demo, open_page):
    page = open_page(demo.home.bulletin, "place=PE")
    total = (demo.truth.records["uf"] == "PE").sum()
    assert f"{total:_}".replace("_", ".") in page.inner_text("#quality")
    assert "a data dos primeiros sintomas" in page.text_content("#quality details")
    page.click("#language")
    wait_for_place(page, "Pernambuco: SRAG is at the level")
    assert f"{total:,}" in page.inner_text("#quality")
    assert "Release of 11 May 2026" in page.inner_text(".dateline")
    assert page.get_attribute("html", "lang") == "en-GB"


def test_every_section_of_the_demo_has_figures_and_opens_on_the_newest_period(demo, open_page):
    page = open_page(demo.home.bulletin)
    assert page.locator("section.empty").count() == 0
    newest = demo.query("SELECT phase FROM scans ORDER BY start_date DESC")["phase"][0]
    assert page.inner_text("#clusters [aria-pressed=true]").startswith(newest)
    for section in ("gamma", "growth"):
        waves = page.locator(f"#{section} .choices button").all_inner_texts()
        assert page.inner_text(f"#{section} [aria-pressed=true]") == max(waves) > "2025"
    assert page.evaluate(UNDRAWN) > 15
    draw_everything(page)
    page.emulate_media(media="print")
    assert page.evaluate(UNDRAWN) == 0
    assert page.locator("#clusters .map:visible").count() > 0
    for section in (
        "curve",
        "viruses",
        "rt",
        "gamma",
        "sir",
        "three_rt",
        "growth",
        "counterfactual",
    ):
        assert page.locator(f"#{section} .plot svg").count() > 0
    assert not re.search(r"undefined|NaN|null|\[object|\{\w+", page.inner_text("body"))


def test_the_curve_shows_the_tables_counts(demo, open_page):
    page = open_page(demo.home.bulletin, "place=AL&series=covid")
    plot = page.locator("#curve > div > figure .plot")
    plot.scroll_into_view_if_needed()
    plot.locator("svg").first.wait_for()
    drawn = plot.evaluate("(p) => p.data.filter((t) => t.type === 'bar').flatMap((t) => t.y)")
    assert sum(drawn) == len(demo.truth.records.query("uf == 'AL' and agent == 'covid'"))


def test_nothing_is_wider_than_a_phone(demo, open_page):
    page = open_page(demo.home.bulletin, "place=2611606&language=en", **PHONE)
    page.locator("#rt .plot").first.scroll_into_view_if_needed()
    page.wait_for_selector("#rt .plot svg")
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    assert page.locator("#front-rising figure").bounding_box()["width"] > 300


def test_the_maps_colours_differ_in_grey(small_page, open_page):
    colours = open_page(small_page).eval_on_selector_all(
        "#front-rising .legend .box", "(keys) => keys.map((key) => key.style.color)"
    )
    red_green_blue = [list(map(int, re.findall(r"\d+", colour))) for colour in colours]
    assert [f"#{r:02x}{g:02x}{b:02x}" for r, g, b in red_green_blue] == list(TRENDS.values())
    assert (np.diff(np.dot(red_green_blue, [0.3, 0.59, 0.11])) > 20).all()


def test_markup_in_a_name_stays_text(small_page, open_page):
    page = open_page(small_page, f"place={TOWN}")
    draw_everything(page)
    page.fill("#search", "vila")
    for selector in (
        ".headline h2",
        "header p",
        "#matches",
        "#front-rising table",
        "#curve .legend",
    ):
        assert MARKUP in "".join(page.locator(selector).all_inner_texts())
    assert page.text_content("#curve .annotation-text") == MARKUP
    assert MARKUP in page.text_content(f'#summary path[data-place="{TOWN}"] title')
    assert page.locator("#page img, #page b").count() == 0
    assert page.evaluate("window.ran") is None


def test_not_estimated_differs_from_zero_and_gives_its_reason(small_page, open_page):
    page = open_page(small_page, f"place={OTHER_TOWN}")
    assert "há poucos casos nessas semanas" in page.inner_text(".headline")
    fill = '#summary path[data-place="{}"]'.format
    assert page.get_attribute(fill(OTHER_TOWN), "fill").startswith("url(#stripes")
    assert page.get_attribute(fill(TOWN), "fill").startswith("#")
    assert re.search(r"0 a 4 anos\s+omitido", page.inner_text("#curve"))
    assert page.locator(".simulated").count() == 0
    page.select_option("#state", "RR")
    wait_for_place(page, "Roraima")
    assert "a_future_status" in page.inner_text(".headline")


def test_a_state_that_the_files_never_mention_is_unknown_and_not_zero(tmp_path, open_page):
    tables = small_study()
    tables["municipalities"] = (
        builtin_municipalities().query("uf in ('AC', 'AP', 'RR')").eval("area = uf")
    )
    days = {"first_date": date(2021, 1, 3), "last_date": date(2021, 2, 13)}
    covered = {"source": "A", "place": ["AC", "RR"], "outcome": "cases"}
    tables["place_coverage"] = pd.DataFrame(covered | days)
    page = open_page(build_page(tmp_path, tables, area=["AC", "AP", "RR"])[0])
    wait_for_place(page, "Acre")
    page.select_option("#state", "BR")
    wait_for_place(page, "Acre, Amapá e Roraima")
    assert "Os arquivos cobrem 37 dos 53 municípios" in page.inner_text("#front-trust")
    page.select_option("#state", "AP")
    wait_for_place(page, "Amapá")
    assert "Não estimado. Os arquivos não cobrem este local" in page.inner_text("#curve")


def test_with_no_tables_every_section_is_a_line_that_says_why(tmp_path, open_page):
    page = open_page(build_page(tmp_path, report={"language": "en"})[0], "place=nowhere")
    assert "the trend is not estimated" in page.inner_text(".headline")
    sections = page.locator("section:not(#summary)").all()
    assert len(sections) == 11
    for section in sections:
        assert re.search(r"Not estimated\. \w+", section.inner_text())
        assert section.bounding_box()["height"] < 45


def test_a_viewer_without_scripts_gets_the_front_in_words(demo, open_page):
    text = open_page(demo.home.bulletin, java_script_enabled=False).inner_text("body")
    assert text.startswith("DADOS SIMULADOS")
    assert re.search(r"os casos estão crescendo.+Garanhuns \(PE\)\s+novo", text, re.DOTALL)


def test_the_page_says_what_is_still_being_computed(open_page, tmp_path):
    write_text(Home(tmp_path).pending, "clusters\nscans")
    page = open_page(build_page(tmp_path, small_study(), area=["RR"])[0], "language=en")
    assert "Still being computed: Clusters by phase." in page.inner_text("#summary")
    assert "Still being computed" in page.inner_text("#clusters")
    assert "being computed" not in page.inner_text("#growth")
