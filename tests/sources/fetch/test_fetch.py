import errno
import json
from contextlib import contextmanager
from datetime import date
from pathlib import Path

import pytest
from filelock import FileLock

from epi_pipeline.errors import PipelineError
from epi_pipeline.sources import download
from epi_pipeline.sources.portal import fetch_releases
from epi_pipeline.sources.reference.boundaries import read_boundaries
from epi_pipeline.sources.reference.municipalities import read_geography
from epi_pipeline.store.home import Home
from tests.sources.fetch.server import serving

PARQUET = b"PAR1" + bytes(range(256)) * 40 + b"PAR1"
CSV = b"DT_SIN_PRI;CO_MUN_RES\n" + b"2021-03-01;261160\n" * 500
NAME = "INFLUD21-23-03-2026.parquet"
CENSUS_AGES = [*range(5), *range(5, 101, 5)]
SQUARE = {"type": "Polygon", "coordinates": [[[-35, -8], [-34.9, -8], [-34.9, -8.1], [-35, -8]]]}


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with serving() as running:
        yield running


@pytest.fixture
def waits(monkeypatch):
    seconds = []
    monkeypatch.setattr(download.time, "sleep", seconds.append)
    return seconds


@pytest.fixture
def home(tmp_path, server, waits):
    home = Home(tmp_path / "home").prepare()
    configure(home, server)
    return home


def configure(home, server, pages=("/portal",), retries=3, timeout=10):
    home.settings_file.write_text(
        f"[fetch]\nportal_urls = {json.dumps([server.url + page for page in pages])}\n"
        f'population_url = "{server.url}/population/{{year}}"\n'
        f'outlines_url = "{server.url}/outlines"\n'
        f"retries = {retries}\ntimeout_seconds = {timeout}\n"
    )


def fetch(home, years=(2021,), **more):
    return fetch_releases(home, home.settings().fetch, years, **more)


def inbox(home):
    return {path.name: path.read_bytes() for path in home.inbox.iterdir()}


def offer(server, body=PARQUET, name=NAME, **behaviour):
    server.list_on_page(server.add(f"/{name}", body, **behaviour))


def test_takes_the_newest_release_of_each_year_and_prefers_parquet(home, server):
    server.list_on_page(
        server.add("/INFLUD21-30-12-2025.parquet", b"older, though it sorts last"),
        server.add("/INFLUD21-23-03-2026.csv", CSV),
        server.add(f"/{NAME}", PARQUET),
        server.add("/INFLUD21-30-03-2026.json.zip", b"not a table"),
        server.add("/INFLUD20-26-06-2025.parquet", b"older"),
        server.add("/INFLUD20-02-02-2026.csv", CSV),
        server.add("/INFLUD22-23-03-2026.parquet", b"not asked for"),
        server.add("/dicionario.pdf", b""),
    )
    assert [path.name for path in fetch(home, [2020, 2021])] == ["INFLUD20-02-02-2026.csv", NAME]
    assert inbox(home) == {"INFLUD20-02-02-2026.csv": CSV, NAME: PARQUET}
    assert not list(home.cache.rglob("INFLUD*"))


def test_a_release_that_is_here_is_neither_downloaded_nor_replaced(home, server):
    server.list_on_page(server.add(f"/{NAME}", PARQUET), f"{server.url}/INFLUD21-23-03-2026.csv")
    (home.inbox / "INFLUD21-23-03-2026.csv").write_bytes(b"mine")
    assert fetch(home) == []
    assert inbox(home) == {"INFLUD21-23-03-2026.csv": b"mine"}
    assert server.requests == [("/portal", None)]


def test_cut_connections_resume_while_the_inbox_stays_empty(home, server):
    offer(server, faults=[("cut", 1000)] * 6)
    seen, steps = [], []
    server.on_request = lambda: seen.extend(inbox(home))

    @contextmanager
    def progress(label, total):
        steps[:] = []
        yield steps.append

    fetch(home, progress=progress)
    assert inbox(home) == {NAME: PARQUET} and seen == []
    assert server.ranges_asked(f"/{NAME}") == [None, *(f"bytes={n}000-" for n in range(1, 7))]
    assert sum(steps) == len(PARQUET)


def test_a_later_run_goes_on_from_where_the_last_one_stopped(home, server):
    configure(home, server, retries=0)
    offer(server, faults=[("cut", 4000)])
    with pytest.raises(PipelineError, match="fetch again to go on"):
        fetch(home)
    assert inbox(home) == {}
    fetch(home)
    assert inbox(home) == {NAME: PARQUET}
    assert server.ranges_asked(f"/{NAME}") == [None, "bytes=4000-"]


def test_a_server_that_ignores_range_is_not_appended_to(home, server):
    offer(server, ranges=False, faults=[("cut", 4000)])
    fetch(home)
    assert inbox(home) == {NAME: PARQUET}


def test_a_server_that_never_gets_further_is_given_up(home, server):
    offer(server, ranges=False, faults=[("cut", 4000)] * 50)
    with pytest.raises(PipelineError, match="could not be downloaded"):
        fetch(home)
    assert len(server.ranges_asked(f"/{NAME}")) == 4 and inbox(home) == {}


@pytest.mark.parametrize(
    ("before", "after", "body"),
    [
        ('"1"', '"2"', CSV.replace(b"03-01", b"04-02")),
        (None, None, CSV.replace(b"03-01", b"04-02") + b"2021-05-01;261160\n"),
        (None, None, CSV[:400]),
    ],
    ids=["same size", "longer", "shorter"],
)
def test_two_versions_of_a_file_are_never_spliced(home, server, before, after, body):
    name = "INFLUD21-23-03-2026.csv"
    configure(home, server, retries=0)
    offer(server, CSV, name, etag=before, faults=[("cut", 4000)])
    with pytest.raises(PipelineError):
        fetch(home)
    configure(home, server)
    offer(server, body, name, etag=after)
    fetch(home)
    assert inbox(home) == {name: body}


def test_a_busy_server_is_retried_with_growing_waits(home, server, waits):
    offer(server, faults=[503, 429, 500])
    fetch(home)
    assert waits == [2, 4, 8] and inbox(home) == {NAME: PARQUET}


def test_a_silent_server_is_retried(home, server):
    configure(home, server, timeout=0.2, retries=10)
    offer(server, faults=["stall"])
    said = []
    fetch(home, say=said.append)
    assert "silent for 0.2 s" in " ".join(said) and inbox(home) == {NAME: PARQUET}


def test_a_withdrawn_parquet_link_falls_back_to_csv(home, server, waits):
    server.list_on_page(
        server.add(f"/{NAME}", PARQUET, faults=[403]), server.add("/INFLUD21-23-03-2026.csv", CSV)
    )
    fetch(home)
    assert inbox(home) == {"INFLUD21-23-03-2026.csv": CSV} and waits == []


def test_a_403_fails_its_year_only(home, server, cli):
    server.list_on_page(
        server.add("/INFLUD20-23-03-2026.csv", CSV, faults=[403]), server.add(f"/{NAME}", PARQUET)
    )
    outcome = cli("fetch", "--years", "2020-2021", "--no-ibge", "--home", home.root)
    assert outcome.status == 1 and outcome.out == ""
    assert "403" in outcome.err and "by hand" in outcome.err and str(home.inbox) in outcome.err
    assert inbox(home) == {NAME: PARQUET}


@pytest.mark.parametrize(
    ("name", "body", "length", "cause"),
    [
        ("INFLUD21.csv", b"\n<!DOCTYPE html><p>Sign in", True, "a web page"),
        ("INFLUD21.csv", b"", True, "empty"),
        ("INFLUD21.csv", CSV, False, "does not state its size"),
        (NAME, PARQUET[:-9], False, "whole Parquet"),
    ],
    ids=["page", "empty", "no length", "no footer"],
)
def test_what_may_not_be_the_whole_release_stays_out(home, server, name, body, length, cause):
    offer(server, body, name, length=length)
    with pytest.raises(PipelineError, match=cause):
        fetch(home)
    assert inbox(home) == {}


@pytest.mark.parametrize(
    "page", [b"<html>Novo portal</html>", b'<script id="__NEXT_DATA__">{"a": [</script>', None]
)
def test_a_changed_portal_says_how_to_download_by_hand(home, server, page):
    if page:
        server.add("/portal", page)
    with pytest.raises(PipelineError, match=r"(?s)/portal (lists no SRAG|answered 404).*by hand"):
        fetch(home)


def test_plain_links_serve_when_the_json_is_gone(home, server):
    server.add(f"/files/{NAME}?a=1&b=2", PARQUET)
    server.add("/portal", f'<a class="b" href="/files/{NAME}?a=1&amp;b=2">Baixar</a>'.encode())
    fetch(home)
    assert inbox(home) == {NAME: PARQUET}


def test_last_years_page_and_older_datasets_are_found(home, server):
    configure(home, server, pages=["/srag-{year}", "/old", "/never-read"])
    server.list_on_page(server.add(f"/{NAME}", PARQUET), path=f"/srag-{date.today().year - 1}")
    server.list_on_page(server.add("/influd10.csv", CSV), path="/old", modified="2021-05-04T10:00")
    fetch(home, [2010, 2021, date.today().year])
    assert inbox(home) == {"INFLUD10-04-05-2021.csv": CSV, NAME: PARQUET}
    assert server.ranges_asked("/never-read") == []


def test_a_year_that_is_not_listed_is_named(home, server):
    offer(server)
    with pytest.raises(PipelineError, match=r"found for 2019\. The portal lists 2021"):
        fetch(home, [2019, 2021])
    assert inbox(home) == {NAME: PARQUET}


def test_names_from_the_page_never_become_paths(home, server, tmp_path):
    local = tmp_path / "INFLUD21-30-03-2026.csv"
    local.write_bytes(b"not from the web")
    server.list_on_page(
        server.add("/INFLUD21-23-03-2026..%5C..%5Cepi.toml%20x.csv", CSV), local.as_uri()
    )
    assert fetch(home) == [home.inbox / "INFLUD21-23-03-2026.csv"]
    assert inbox(home) == {"INFLUD21-23-03-2026.csv": CSV}


def test_an_inbox_on_another_disk_gets_the_whole_file(home, server, monkeypatch):
    replace = Path.replace

    def within_one_folder(self, target):
        if self.parent != target.parent:
            raise OSError(errno.EXDEV, "Invalid cross-device link")
        return replace(self, target)

    monkeypatch.setattr(Path, "replace", within_one_folder)
    offer(server)
    fetch(home)
    assert inbox(home) == {NAME: PARQUET}


def test_two_fetches_do_not_share_a_partial_file(home, server):
    offer(server)
    with (
        FileLock(home.cache / "downloads" / ".lock"),
        pytest.raises(PipelineError, match="Another"),
    ):
        fetch(home)


def test_ibge_files_arrive_in_the_layouts_of_the_reference_folder(home, server, cli):
    series = [
        {"localidade": {"id": "2611606", "nome": "Recife - PE"}, "serie": {"2021": "1661017"}},
        {"localidade": {"id": "5101837"}, "serie": {"2021": "..."}},
    ]
    server.add("/population/2021", json.dumps([{"resultados": [{"series": series}]}]).encode())
    server.add("/population/2022", b"[]")
    features = [{"type": "Feature", "properties": {"codarea": "2611606"}, "geometry": SQUARE}]
    server.add("/outlines", json.dumps({"features": features}).encode(), faults=[("cut", 20)])
    outcome = cli("fetch", "--years", "2021,2022", "--no-srag", "--home", home.root)
    assert outcome.status == 0 and "no population estimate for 2022" in outcome.err
    by_year = read_geography(home.reference).population.query("year == 2021")
    assert by_year.iloc[:, :3].to_numpy().tolist() == [["2611606", 2021, 1661017]]
    assert read_boundaries(home.reference).index.tolist() == ["2611606"]


def offer_census(home, server, *, lacking=None):
    """IBGE's answers for Recife, where each band has a person for each year of its first age."""
    labels = ["Menos de 1 ano", "1 ano", "2 anos", "3 anos", "4 anos"]
    labels += [f"{age} a {age + 4} anos" for age in range(5, 100, 5)] + ["100 anos ou mais"]
    codes = [*range(6557, 6562), *range(93084, 93099), 49108, 49109, 60040, 60041, 6653]
    results = [
        {
            "classificacoes": [{"categoria": {"6794": "Total"}}, {"categoria": {code: label}}],
            "series": [{"localidade": {"id": "2611606"}, "serie": {"2022": str(age or "-")}}],
        }
        for code, label, age in zip(codes, labels, CENSUS_AGES, strict=True)
    ]
    for at in range(0, len(codes), 5):
        body = json.dumps([{"resultados": results[at : at + 5 - (at == lacking)]}])
        server.add("/ages/" + ",".join(map(str, codes[at : at + 5])), body.encode())
    with home.settings_file.open("a") as file:
        file.write(f'\npopulation_by_age_url = "{server.url}/ages/{{ages}}"\n')
    server.add("/population/2022", b"[]")
    (home.reference / "boundaries-from-ibge.geojson").touch()


def test_the_census_by_age_arrives_and_gives_the_elderly_too(home, server, cli):
    offer_census(home, server)
    assert cli("fetch", "--years", "2022", "--no-srag", "--home", home.root).status == 0
    geography = read_geography(home.reference, ["Recife"])
    bands = geography.population_by_age
    assert bands["age_from"].tolist() == bands["population"].tolist() == CENSUS_AGES
    assert set(bands["year"]) == {2022}
    assert geography.municipalities["population_60_plus"].item() == sum(range(60, 101, 5))


def test_a_census_that_lacks_an_age_is_not_kept(home, server, cli):
    offer_census(home, server, lacking=5)
    outcome = cli("fetch", "--years", "2022", "--no-srag", "--home", home.root)
    assert outcome.status == 1 and "every age" in outcome.err
    assert not list(home.reference.glob("population*"))


def test_a_changed_ibge_service_does_not_lose_the_releases(home, server, cli):
    offer(server)
    server.add("/population/2021", b'{"message": "moved"}')
    server.add("/outlines", b"<html>")
    outcome = cli("fetch", "--years", "2021", "--home", home.root)
    assert outcome.status == 1 and "--no-ibge" in outcome.err
    assert inbox(home) == {NAME: PARQUET} and not list(home.reference.iterdir())


@pytest.mark.parametrize("years", ["21", "2022-2020", "1999", "2020-2999", "all", ""])
def test_bad_years_are_bad_input(home, server, cli, years):
    outcome = cli("fetch", "--years", years, "--home", home.root)
    assert outcome.status == 2 and "2020-2022" in outcome.err and server.requests == []
