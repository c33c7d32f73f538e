import re

import pytest

from epi_pipeline import api
from epi_pipeline.cli.app import COMMANDS
from epi_pipeline.settings.file import load_settings
from scripts import generate_docs
from tests.manual.pages import PAGES, ROOT, blocks, name_of


@pytest.mark.parametrize("page", generate_docs.PAGES, ids=name_of)
def test_generated_pages_are_up_to_date(page):
    wanted = generate_docs.PAGES[page]()
    assert page.read_text("utf-8") == wanted, "run python scripts/generate_docs.py"


def anchors(page):
    titles = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.M)
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_every_page_is_linked_from_another():
    linked = {
        (page.parent / path).resolve()
        for page in PAGES
        for path in re.findall(r"]\(([^)#]+\.md)", page.read_text("utf-8"))
    }
    assert set(PAGES[1:]) <= linked


@pytest.mark.parametrize("text", blocks("toml"))
def test_settings_examples_are_valid_and_change_something(text, tmp_path):
    (tmp_path / "epi.toml").write_text(text, "utf-8")
    assert load_settings(tmp_path / "epi.toml").model_fields_set


def test_every_command_is_listed():
    listed = re.findall(r"^\| `([\w-]+)`", (ROOT / "docs/commands.md").read_text("utf-8"), re.M)
    assert sorted(listed) == sorted(name for names in COMMANDS.values() for name in names)


@pytest.mark.parametrize("name", api.__all__)
def test_every_public_name_loads_and_is_documented(name):
    assert getattr(api, name).__name__ == name
    assert re.search(rf"`{name}\b", (ROOT / "docs/api.md").read_text("utf-8"))
