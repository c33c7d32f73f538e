"""The commands in Portuguese, as an analyst meets them."""

import ctypes
import errno
import os
import re
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
import typer

from epi_pipeline.assets import reference
from epi_pipeline.assets.pipeline import pipeline
from epi_pipeline.cli.app import COMMANDS, build_app
from epi_pipeline.console import accents, language
from epi_pipeline.console.portuguese import in_portuguese
from epi_pipeline.store import atomic
from epi_pipeline.tables.ingest import INGEST_REPORT
from tests import homes
from tests.homes import LIGHT_SETTINGS, new_home, release_text
from tests.support import run_step

PORTUGUESE = 'language = "pt"\n'
ENGLISH_WORDS = re.compile(
    r"\b(the|is|has|and|of|it|or|not|with|are|to|in|which|should|rows?|mensagem original)\b", re.I
)


def assert_portuguese(text, *expected):
    assert ENGLISH_WORDS.findall(re.sub(r"\S*([/\\]|--)\S*", "", text)) == [], text
    assert [words for words in expected if words not in text] == [], text


@pytest.fixture
def no_locale(monkeypatch):
    for variable in language.LOCALE_VARIABLES:
        monkeypatch.delenv(variable, raising=False)
    monkeypatch.setattr(language, "sys", SimpleNamespace(platform="linux"))


def on_windows(monkeypatch, module, **calls):
    monkeypatch.setattr(module, "sys", SimpleNamespace(platform="win32"))
    windll = SimpleNamespace(kernel32=SimpleNamespace(**calls))
    monkeypatch.setattr(ctypes, "windll", windll, raising=False)


@pytest.mark.parametrize(
    ("settings", "locale", "in_pt"),
    [
        ("", {}, False),
        ("", {"LANG": "pt_BR.UTF-8"}, True),
        ("", {"LANG": "pt_BR", "LC_MESSAGES": "en_US"}, False),
        ("", {"LANG": "pt_BR", "LC_ALL": "C"}, False),
        ("", {"LANG": "en_US", "LC_ALL": "", "LC_MESSAGES": "pt_PT"}, True),
        ("", {"LANGUAGE": "es:pt_BR:en", "LC_ALL": "en_US"}, True),
        ("", {"LANGUAGE": "es", "LANG": "pt_BR"}, True),
        ('language = "en"', {"LANG": "pt_BR"}, False),
        ('report = { language = "pt" }', {"LANG": "en_US"}, True),
        ('[report]\nlanguage = "en"', {"LANG": "pt_BR"}, False),
        ('language = "en"\n[report]\nlanguage = "pt"', {}, False),
        ("area = [PE]\n[report]\nlanguage = 'pt'", {}, True),
        ('area = [PE]\nlanguage = "en"\nreport.language = "pt"', {}, False),
        ('area = [PE]\n# language = "pt"', {}, False),
    ],
)
def test_settings_choose_before_the_locale(
    cli, tmp_path, monkeypatch, no_locale, settings, locale, in_pt
):
    for variable, value in locale.items():
        monkeypatch.setenv(variable, value)
    done = cli("export", "rtt", f"--home={new_home(tmp_path, settings).root}")
    assert done.err.startswith("Não existe a tabela" if in_pt else "There is no table")


@pytest.mark.parametrize(("display", "expected"), [(0x416, "pt"), (0x816, "pt"), (0x409, "en")])
def test_windows_display_language_counts(monkeypatch, no_locale, display, expected):
    on_windows(monkeypatch, language, GetUserDefaultUILanguage=lambda: display)
    assert language.system_language() == expected


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("language = pt", "tem um erro na linha 1, coluna 12: o valor é inválido"),
        ('language = "pt-BR"', "language (pt-BR): deve ser 'pt' ou 'en'"),
        ('[ingest]\nlanguage = "pt"', "Você quis dizer language, antes da primeira seção?"),
        *(
            (PORTUGUESE + text, words)
            for text, words in [
                ('area = ["PE]\nseed = 1', "faltam as aspas"),
                ('area = ["PE" "PB"]', "falta uma vírgula"),
                ('área = ["PE"]', "linha 2, coluna 1"),
                ("seed = 1\nseed = 2", "a chave aparece duas vezes"),
                ("[rt]\n[rt]", "a seção [rt] aparece duas vezes"),
                ("[rt", "falta ]"),
                ("[rt]\nmean_si = 4,8", "há texto sobrando"),
                ('[report]\npublisher = "C:\\dados"', "barra invertida"),
                ('aera = ["PE"]', "chave desconhecida, aera. Você quis dizer area?"),
                ("mean_si = 4", "mean_si, na seção [rt]?"),
                ('area = ["PX"]', "'PX' não é um estado"),
                ('as_of = "31/03/2021"', "(31/03/2021): deve ser uma data"),
                ('simulated = "sim"', "deve ser true"),
                ("seed = -1\nrt = 3\nwaves = 1\nthresholds = 2", "maior ou igual a 0"),
                ('[rt]\nmean_si = "4,8"\nsd_si = nan\nwindow = 1.5', "ponto decimal"),
                (f'[report]\npublisher = "{"x" * 201}"\nmin_count = 101', "200 caracteres"),
                ('[cases]\ndefinition = ""', "ou 'infogripe'"),
                ("[waves.a]\nstart = 2020-01-01", "obrigatória faltando, waves.a.end"),
                ("[fetch]\nportal_urls = []", "pelo menos 1"),
            ]
        ),
    ],
)
def test_a_mistake_in_the_settings(cli, tmp_path, text, words):
    (tmp_path / "epi.toml").write_bytes(text.encode("cp1252"))
    done = cli("status", "--home", tmp_path)
    assert done.status == 2
    assert_portuguese(done.err, "epi.toml tem", words)


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("rum", "não existe o comando 'rum'"),
        ("run --forca", "não existe a opção --forca"),
        ("run --select", "precisa de um valor"),
        ("run --as-of 31/02/2021", "'31/02/2021' não é uma data"),
        ("run", "está vazia"),
        ("accept", "falta o argumento"),
        ("accept meu arquivo.csv", "texto sobrando no comando (arquivo.csv)"),
        ("accept a.csv", "a.csv não está em"),
        ("export rt --format pdf", "valor inválido para '--format'"),
        ("export rt", "ainda não tem a tabela rt"),
        ("fetch --years 21", "não é uma lista de anos"),
    ],
)
def test_a_mistake_in_the_command(cli, tmp_path, monkeypatch, words, expected):
    monkeypatch.setenv("EPI_HOME", str(new_home(tmp_path, PORTUGUESE).root))
    done = cli(*words.split())
    assert done.status == 2
    assert_portuguese(done.err, expected)


def test_the_help_is_whole_in_either_language(cli, tmp_path, monkeypatch):
    monkeypatch.setenv("EPI_HOME", str(new_home(tmp_path, PORTUGUESE).root))
    for name, command in typer.main.get_command(build_app()).commands.items():
        summary = command.help.split("\n\n")[0]
        assert in_portuguese(summary) != summary
        page = cli(name, "--help").out
        if name in COMMANDS["On plain files"]:
            assert page.startswith("Usage: ")
        else:
            assert_portuguese(page, "Uso: ", "Opções:")


def test_a_week_with_a_cut_off_release(cli, tmp_path, monkeypatch):
    home = new_home(tmp_path, PORTUGUESE + LIGHT_SETTINGS)
    (home.inbox / "Sec. Saúde 28-03-2021.csv").write_text(release_text(1200))
    (home.inbox / "Sec. Saúde 05-04-2021.csv").write_text(release_text(1300)[:-20])
    monkeypatch.setattr("epi_pipeline.resources.instance.open_instance", homes._instance_in_memory)
    monkeypatch.setattr("epi_pipeline.resources.metadata._chart", lambda *_, **__: None)

    def call(*words):
        return cli(*words, "--home", home.root)

    done = call("run", "--select", "daily_incidence")
    assert done.status == 2
    assert_portuguese(
        done.err,
        "inbox/Sec. Saúde 05-04-2021.csv ficou retido",
        'epi-pipeline accept "Sec. Saúde 05-04-2021.csv"',
        "cobre Aracaju (2800308): casos de 03/01/2021 a 03/03/2021",
        'escreva area = ["2800308"] no epi.toml',
    )
    assert_portuguese(
        call("status").out, "em uso, 1.200 linhas", "1.200  Casos contados", "antigos"
    )
    assert_portuguese(call("export", "daily_incidence", "-o", tmp_path).err, "linhas gravadas")

    stored = [row["notes"] for row in home.store.read(INGEST_REPORT, "Sec. Saúde")]
    assert any("is held back" in notes for notes in stored)
    assert "is held back" in call("query", "SELECT notes FROM ingest_report").out
    home.settings_file.write_text('language = "en"\n' + LIGHT_SETTINGS)
    again = call("run", "--select", "daily_incidence").err
    assert "\n0 built" in f"\n{again}" and "is held back" in again


def test_no_step_depends_on_the_language():
    assert [step.name for step in pipeline().steps if "language" in step.settings] == []


@pytest.mark.parametrize(
    ("number", "words"),
    [(errno.EACCES, "está aberto em outro programa"), (errno.ENOSPC, "o disco está cheio")],
)
def test_an_export_that_cannot_be_written(cli, tmp_path, monkeypatch, number, words):
    run_step(reference.municipalities, tmp_path)
    (tmp_path / "epi.toml").write_text(PORTUGUESE)

    def refuse(*_):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr(Path, "replace", refuse)
    monkeypatch.setattr(atomic, "PAUSES_SECONDS", ())
    done = cli("export", "municipalities", "-o", tmp_path / "a.csv", "--home", tmp_path)
    assert done.status == 1
    assert_portuguese(done.err, words)


def test_a_code_page_without_a_letter_loses_only_the_accent(tmp_path):
    done = subprocess.run(
        [sys.executable, "-m", "epi_pipeline", "export", "é≥", "--home", tmp_path],
        env=os.environ | {"LANGUAGE": "pt_BR", "PYTHONIOENCODING": "cp437"},
        capture_output=True,
    )
    assert done.stderr.decode("cp437").startswith("Nao existe a tabela 'é≥'")


@pytest.mark.parametrize(("console", "encoding"), [(850, "cp850"), (65001, "utf-8"), (0, "cp1252")])
def test_a_pipe_on_windows_gets_the_consoles_code_page(monkeypatch, console, encoding):
    on_windows(monkeypatch, accents, GetConsoleOutputCP=lambda: console)
    monkeypatch.delenv("PYTHONIOENCODING", raising=False)
    reading, writing = os.pipe()
    with language.speaking("pt"), os.fdopen(writing, "w", encoding="cp1252") as pipe:
        accents.keep_accents(pipe)
        pipe.write("Opções")
    with os.fdopen(reading, "rb") as pipe:
        assert pipe.read() == "Opções".encode(encoding)
