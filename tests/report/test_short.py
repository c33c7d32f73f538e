"""The `bulletin` command."""

import io
import re
import zipfile
from dataclasses import replace
from pathlib import Path

import docx
import pandas as pd
import pytest
from pypdf import PdfReader

from epi_pipeline.report.outlines import outlines_of
from epi_pipeline.report.short.files import short_version
from tests.homes import LIGHT_SETTINGS, copy_built, new_home, run
from tests.inboxes import ARACAJU, as_on, drop, steady
from tests.report.pages import MARKUP, part

A4_POINTS = (595, 842)
HEADINGS = [
    "Este ano, diante dos anteriores", "Quais vírus, em quais idades", "Sinais novos",
    "Onde os casos crescem", "Gravidade", "Quanto confiar nos dados desta semana",
    "O que mudou desde a última base",
]  # fmt: skip


def written(cli, home, *arguments):
    outcome = cli("bulletin", "--home", home.root, *arguments)
    assert outcome.status == 0, outcome.err
    return [Path(line) for line in outcome.out.splitlines()], outcome.err


def printed(path):
    return " ".join(" ".join(page.extract_text() for page in PdfReader(path).pages).split())


def brazilian(value, digits=0):
    return f"{value:_.{digits}f}".replace(".", ",").replace("_", ".")


@pytest.fixture
def home(demo, tmp_path):
    return copy_built(demo.home, tmp_path / "home")


def test_a_state_gets_two_pages_a_word_file_and_a_message_with_the_tables_figures(demo, home, cli):
    (pdf, word, message), said = written(cli, home, "--place", "pernambuco")
    assert pdf == home.root / "report" / str(demo.truth.extracted) / "PE-simulated.pdf"
    assert said == ""
    pages = PdfReader(pdf).pages
    assert [(round(p.mediabox.width), round(p.mediabox.height)) for p in pages] == [A4_POINTS] * 2
    assert all("DADOS SIMULADOS" in page.extract_text() for page in pages)
    text = printed(pdf)
    assert sorted(HEADINGS, key=text.index) == HEADINGS

    def newest(table, day, more=""):
        own = f"FROM {table} WHERE place = 'PE' AND series = 'srag' {more} ORDER BY {day} DESC"
        return demo.query(own).iloc[0]

    week, rt = newest("nowcast", "week_start", "AND status = 'ok'"), newest("rt_adjusted", "date")
    level = newest("activity_levels", "week_start")["level"]
    for sent in (text, message.read_text(encoding="utf-8")):
        assert f"Pernambuco: a SRAG está no nível {level}, e os casos estão crescendo." in sent
        assert f"estimam-se {brazilian(week['estimate'])} casos" in sent
        assert re.findall(r"Rt em \S+ (\S+)", sent) == [brazilian(rt["mean"], 2)]
        assert f"Base de {demo.truth.extracted:%d/%m/%Y}" in sent
        assert "todos os registros de SRAG" in sent
        assert "Garanhuns (PE)" in sent
    assert len(message.read_text(encoding="utf-8").splitlines()) <= 12

    document = docx.Document(word)
    lines = [line.text for line in document.element.body.xpath(".//w:p") if line.text]
    assert len(lines) > 100
    squeezed = text.replace(" ", "")
    assert [line for line in lines if line.replace(" ", "") not in squeezed] == []
    with zipfile.ZipFile(word) as archive:
        pictures = [name for name in archive.namelist() if name.startswith("word/media/")]
    assert len(pictures) == sum(len(page.images) for page in pages) == 2


def test_one_call_writes_every_health_region(demo, home, cli):
    paths, _ = written(cli, home, "--place", "AL", "--regions", "--series", "rsv")
    regions = demo.query("SELECT DISTINCT health_region FROM municipalities WHERE uf = 'AL'")
    pdfs = {path.name.split("-")[0]: path for path in paths if path.suffix == ".pdf"}
    assert set(pdfs) == {"AL", *regions["health_region"]}
    assert len(paths) == 3 * len(pdfs)
    assert {len(PdfReader(path).pages) for path in pdfs.values()} == {2}
    assert "Boletim de SRAG por VSR · Região de saúde Maceió (AL)" in printed(pdfs["27001"])


def test_a_users_text_stays_text_and_an_edited_file_stays_hers(home, cli):
    publisher = MARKUP + " & Ōsaka"
    with home.settings_file.open("a", encoding="utf-8") as file:
        file.write(f"[report]\nlanguage = 'en'\npublisher = '{publisher}'\n")
    (pdf, word, _), _ = written(cli, home, "--place", "Recife")
    assert publisher.replace(" ", "") in printed(pdf).replace(" ", "")
    assert "SRAG bulletin · Recife (PE)" in printed(pdf)
    signed = docx.Document(word)
    assert publisher in [line.text for line in signed.paragraphs]
    signed.add_paragraph("Assinado")
    signed.save(kept := io.BytesIO())
    word.write_bytes(kept.getvalue())

    (again, new_word, _), said = written(cli, home, "--place", "2611606")
    assert (again, new_word.name) == (pdf, "2611606-recife-simulated (2).docx")
    assert word.read_bytes() == kept.getvalue()
    assert "has been edited" in said


def test_it_is_compared_with_the_last_earlier_release_that_is_whole_and_alike(demo, home, cli):
    report = home.root / "report"
    figures = pd.read_parquet(report / str(demo.truth.extracted) / "figures.parquet")
    then = figures.assign(
        level="Segurança", trend="stable", cases_in_all=figures["cases_in_all"] - 7
    )
    for day, rows in {"2026-04-20": figures, "2026-04-27": then, "2026-06-01": figures}.items():
        (report / day).mkdir()
        rows.to_parquet(report / day / "figures.parquet")
    (report / "2026-05-04").mkdir()
    (report / "2026-05-04" / "figures.parquet").write_text("cut off")
    text = printed(written(cli, home, "--place", "PE")[0][0])
    assert "boletim da base de 27/04/2026. O nível passou de Segurança para" in text
    assert "Saldo de casos na base: +7." in text
    assert "que passaram a crescer: Garanhuns" in text

    then.assign(basis="another definition").to_parquet(report / "2026-04-27" / "figures.parquet")
    text = printed(written(cli, home, "--place", "PE")[0][0])
    assert "não pode ser comparado" in text
    assert "passou de" not in text


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["--place", "Salvador"], "do not cover all of Salvador"),
        (["--place", "Recif"], "2611606 (the municipality Recife"),
        (["--place", "Recife", "--regions"], "no health region within Recife"),
        (["--series", "flu"], "'influenza'"),
    ],
)
def test_a_wrong_choice_says_what_to_do(demo, cli, arguments, said):
    outcome = cli("bulletin", "--home", demo.home.root, *arguments)
    assert (outcome.status, outcome.out) == (2, "")
    assert said in outcome.err


def test_two_tuesdays_of_a_town(cli, tmp_path):
    """Its export is its own, and no setting names it."""
    home = new_home(tmp_path, LIGHT_SETTINGS)
    assert "`epi-pipeline run` first" in cli("bulletin", "--home", home.root).err
    records = steady(ARACAJU, "2024-11-03", "2025-05-26", 5)
    first, second = (as_on(pd.Timestamp(day), records) for day in ("2025-05-19", "2025-05-26"))

    drop(home, {"INFLUD25-19-05-2025.csv": first})
    run(home).raise_if_incomplete()
    (old, *_), _ = written(cli, home)
    assert old == home.root / "report" / "2025-05-19" / "2800308-aracaju.pdf"
    assert "Não há boletim de uma base anterior" in printed(old)
    estimate = re.search(r"estimam-se (\d+) casos", printed(old))[1]

    drop(home, {"INFLUD25-26-05-2025.csv": second})
    assert "Run `epi-pipeline run`" in cli("bulletin", "--home", home.root).err
    sent = {path: path.read_bytes() for path in old.parent.iterdir()}
    run(home).raise_if_incomplete()
    (new, *_), said = written(cli, home)
    assert new.parent.name == "2025-05-26"
    assert "days ago" in said
    assert "Run `epi-pipeline run`" not in said
    assert f"A semana até 17/05/2025, então estimada em {estimate} casos" in printed(new)
    assert {path: path.read_bytes() for path in sent} == sent
    assert "Base de 19/05/2025" in (old.parent / "index.html").read_text(encoding="utf-8")

    page = home.bulletin.read_text(encoding="utf-8")
    assert "<title>Boletim de SRAG · Aracaju (SE)</title>" in page
    assert re.findall('id="part-(BR|SE|in-SE)"', page) == ["in-SE"]
    assert part(home.bulletin, "facts")["facts"]["top_places"] == []
    assert not re.search("Brasil|Área do estudo", printed(new))
    assert cli("bulletin", "--home", home.root, "--place", "BR").status == 2


def test_a_page_that_is_too_full_is_set_smaller_and_loses_nothing(demo, front):
    home, signals = demo.home, pd.concat([front.datasets["near_signals"]] * 12)
    front = replace(front, datasets=front.datasets | {"near_signals": signals})
    outlines = outlines_of(home, front.territory)
    files = short_version(front, outlines, "PE", "srag", home.settings())
    first, _ = PdfReader(io.BytesIO(files["PE-simulated.pdf"])).pages
    assert first.extract_text().count("Garanhuns (PE)") == 12
    assert "pode escapar" in first.extract_text()
