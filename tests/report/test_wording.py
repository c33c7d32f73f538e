import json
import re
from importlib.resources import files
from pathlib import Path

import pytest

from epi_pipeline.report.bulletin import SCRIPTS
from epi_pipeline.report.front.rows import layout
from epi_pipeline.report.wording import status_texts, status_wording, texts
from epi_pipeline.store.schema import Table
from epi_pipeline.tables import all_tables
from tests.report.pages import part

FOLDER = Path(str(files("epi_pipeline.report"))) / "page" / "scripts"


def test_every_declared_status_has_a_portuguese_wording():
    lacking = [
        f"{table.name}.{status}"
        for table in all_tables()
        for status in table.statuses
        if not status_wording(table, status, "pt")
    ]
    assert lacking == [], "add them to epi_pipeline/report/texts/statuses.pt.toml"


@pytest.mark.parametrize(
    ("table_name", "column_name", "group"),
    [
        ("trends", "trend", "trend"),
        ("growth_fits", "stage", "stage"),
        ("growth_fits", "model", "model"),
        ("gamma_scores", "method", "method"),
        ("sir_scenarios", "scenario", "scenario"),
    ],
)
def test_the_codes_that_a_column_lists_have_a_wording(table_name, column_name, group):
    (table,) = (table for table in all_tables() if table.name == table_name)
    codes = re.findall("`(.+?)`", table.columns[table.names.index(column_name)].meaning)
    assert len(codes) > 2
    assert {f"{group}.{code}" for code in codes} <= set(texts("pt"))


def test_a_status_without_a_wording_keeps_the_catalogues():
    table = Table("new", "", (), (), statuses={"novel": "No `x` is known"})
    assert status_texts([table], "pt") == {"status.new.novel": "No x is known"}


def test_both_languages_have_the_same_sentences_and_fields():
    def fields(language):
        return {k: sorted(re.findall(r"\{.+?\}", v)) for k, v in texts(language).items()}

    dates = dict.fromkeys(["date.day"])
    assert fields("pt") | dates == fields("en") | dates


def test_every_script_is_in_the_page_and_asks_only_for_sentences_that_exist():
    scripts = {path.relative_to(FOLDER).as_posix(): path for path in FOLDER.rglob("*.js")}
    assert set(scripts) == {f"{name}.js" for name in SCRIPTS}
    source = "".join(path.read_text(encoding="utf-8") for path in scripts.values())
    asked = set(re.findall(r'\bt\("([\w.]+)"', source))
    asked |= {f"column.{key}" for key in re.findall(r'(?:text|number)Column\("(\w+)"', source)}
    assert len(asked) > 100
    assert asked - set(texts("pt")) == set()


def test_the_front_has_every_field_that_its_sentences_name(demo):
    """A misspelt one would leave its sentence out without a word."""
    held = part(demo.home.bulletin, "PE")["front"]["columns"]
    fields = {
        *held,
        *part(demo.home.bulletin, "facts")["facts"]["shared"],
        "no_scan",
        "plain_scan",
        "previous",
    }
    sentences = [text for key, text in texts("pt").items() if key.startswith(("front.", "figure."))]
    plan = json.dumps(layout())
    named = re.findall(r"\{(\w+)", " ".join(sentences)) + re.findall(r" if (\w+)", plan)
    assert len(named) > 100
    assert set(named) - fields == set()
    said = set(re.findall(r'"(front\.\w+)[ "]', plan))
    assert said == {k for k in texts("pt") if k.startswith("front.") and "headline" not in k}
