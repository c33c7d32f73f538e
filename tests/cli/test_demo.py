"""What `demo` does to a folder that is not empty. The analyses are left out."""

from functools import partial
from unittest import mock

import pytest

from epi_pipeline.sample import write_sample
from epi_pipeline.store.home import Home
from tests.homes import build, new_home, release_text, run, total_cases


@pytest.fixture(autouse=True)
def _only_a_small_sample(monkeypatch):
    monkeypatch.setattr("epi_pipeline.sample.write_sample", partial(write_sample, scale=0.01))
    monkeypatch.setattr("epi_pipeline.cli.launching.bring_up_to_date", mock.Mock())
    monkeypatch.setattr("epi_pipeline.engine.workers.warm_up.compile_ahead", mock.Mock())
    monkeypatch.setattr("epi_pipeline.cli.demo._summarise", mock.Mock())


def test_a_home_with_real_data_is_refused(cli, tmp_path):
    home = Home(tmp_path).prepare()
    (home.inbox / "real.csv").write_text(release_text(5))
    assert cli("demo", "--home", home.root).status == 2
    assert [path.name for path in home.inbox.iterdir()] == ["real.csv"]


def test_an_earlier_release_s_demo_is_set_aside_whole(cli, tmp_path):
    home = new_home(tmp_path, 'simulated = true\narea = ["SE"] # edited')
    (home.root / "SIMULATED.txt").write_text("SIMULATED DATA.")
    (home.root / "notes.txt").write_text("mine")
    (home.inbox / "INFLUD21-19-12-2022.csv").write_text(release_text(50))
    (home.reference / "municipalities.csv").write_text("municipality,population\n2800308,9\n")
    build(home, "daily_incidence")
    (home.state / "sample.txt").write_text("0.1.0 0")

    outcome = cli("demo", "--home", home.root)
    assert outcome.status == 0
    assert "earlier-1" in outcome.err
    assert {path.name[-8:] for path in home.inbox.iterdir()} == {"2026.csv"}
    assert not (home.reference / "municipalities.csv").exists()
    assert total_cases(home) == 0
    assert (home.root / "notes.txt").read_text() == "mine"
    earlier = Home(home.root / "earlier-1")
    assert earlier.settings_file.read_text().endswith("# edited")
    assert (earlier.root / "SIMULATED.txt").exists()
    assert run(earlier, "daily_incidence").built == []
    assert total_cases(earlier) == 50


def test_an_edited_sample_is_kept_until_another_seed_sets_it_aside(cli, tmp_path):
    home = Home(tmp_path)
    assert cli("demo", "--home", home.root).status == 0
    home.settings_file.write_text("simulated = true")
    assert cli("demo", "--home", home.root).status == 0
    assert home.settings_file.read_text() == "simulated = true"
    for seed in (1, 2):
        assert cli("demo", "--home", home.root, "--seed", seed).status == 0
    assert (home.root / "earlier-1" / "epi.toml").read_text() == "simulated = true"
    assert [Home(root).settings().seed for root in (home.root / "earlier-2", home.root)] == [1, 2]
