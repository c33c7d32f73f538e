from datetime import date

import numpy as np
import pandas as pd
import pytest

from epi_pipeline.sample import known_on, simulate, write_releases, write_sample, write_srag
from epi_pipeline.sample.epidemic import reproduction_number, serial_interval
from epi_pipeline.sample.official import BAD_ONSETS, epidemiological_year
from epi_pipeline.settings.base import SERIES
from epi_pipeline.store.home import Home


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    root = tmp_path_factory.mktemp("sample")
    return Home(root), write_sample(root, scale=0.1)


def test_a_seed_fixes_the_sample(small):
    _, truth = small
    pd.testing.assert_frame_equal(simulate(0, 0.1).records, truth.records)
    assert not simulate(1, 0.1).records.equals(truth.records)


def test_the_home_is_marked_as_simulated(small):
    home, truth = small
    assert home.settings().simulated
    assert home.settings().area == truth.area
    assert "SIMULATED DATA" in (home.root / "SIMULATED.txt").read_text(encoding="utf-8")


def test_each_file_holds_an_epidemiological_year_and_its_bad_rows(small):
    home, truth = small
    years = epidemiological_year(truth.records["onset_date"]).value_counts()
    for year in (2023, 2024, 2025, 2026):
        path = home.inbox / f"INFLUD{year % 100}-11-05-2026.csv"
        rows = pd.read_csv(path, sep=";", encoding="latin-1", dtype=str)
        assert rows.shape == (years[year] + len(BAD_ONSETS), 155)
        assert rows["NU_NOTIFIC"].is_unique


def test_epidemiological_years_turn_on_a_sunday():
    days = pd.Series(pd.to_datetime(["2019-12-28", "2019-12-29", "2021-01-02", "2021-01-03"]))
    assert epidemiological_year(days).tolist() == [2019, 2020, 2020, 2021]


def test_an_earlier_extract_knows_no_later_entry_result_or_death(small, tmp_path):
    _, truth = small
    known = known_on(truth.records, date(2023, 5, 15))
    days = known[["entry_date", "result_date", "death_date"]]
    assert days.max().max() == pd.Timestamp("2023-05-15")
    awaiting = known[known["lab_result"] == "awaiting"]
    assert set(awaiting["agent"]) == {"unknown"}
    assert awaiting["virus"].isna().all()
    (path,) = write_releases(truth.records, tmp_path, date(2023, 5, 15))
    assert len(path.read_bytes().splitlines()) == len(known) + 1


def test_a_record_is_the_same_line_in_any_subset(small, tmp_path):
    records = small[1].records
    lines = [
        write_srag(subset, tmp_path / "subset.csv").read_text(encoding="utf-8").splitlines()
        for subset in (records[:50], records[10:50:7], records[:0])
    ]
    assert lines[1][1:] == lines[0][11::7]
    assert lines[2] == lines[0][:1]


def test_exponential_growth_has_the_euler_lotka_reproduction_number():
    weights, days = serial_interval(4.8, 2.3), np.arange(100)
    assert weights.sum() == pytest.approx(1)
    assert weights @ days[: len(weights)] == pytest.approx(4.8, abs=1e-3)
    rt = reproduction_number(pd.DataFrame({"BR": np.exp(0.05 * days)}), weights)
    assert rt["BR"].iloc[-1] == pytest.approx(1 / (weights @ np.exp(-0.05 * days[: len(weights)])))


@pytest.mark.parametrize("series", SERIES)
def test_records_are_drawn_around_the_expected_cases(small, series):
    _, truth = small
    expected = truth.rt.query("place == 'BR' and series == @series")["expected"].sum()
    drawn = ((truth.eventual_records["agent"] == series) | (series == "srag")).sum()
    assert abs(drawn - expected) < 4 * np.sqrt(expected)


def test_each_virus_has_its_ages(small):
    ages = small[1].records.groupby("agent")["age"].median()
    assert ages["rsv"] < 2
    assert ages["influenza"] > 45
    assert ages["covid"] > 60
