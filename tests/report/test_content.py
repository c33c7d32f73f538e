import numpy as np
import pandas as pd

from epi_pipeline.report.packing import pack_rows
from epi_pipeline.report.privacy import WITHHELD, withhold_in_groups
from tests.report.pages import (
    OTHER_TOWN,
    TOWN,
    TOWN_CASES,
    build_page,
    dataset,
    part,
    small_study,
)


def test_small_counts_of_a_municipality_are_not_in_the_file(small_page):
    weekly = dataset(small_page, "in-RR", "weekly")
    assert weekly["cases"].tolist() == [WITHHELD, 0, 40, WITHHELD, 5, 17]
    assert set(weekly["deaths"]) == {WITHHELD}
    nowcast = dataset(small_page, "in-RR", "nowcast").iloc[0]
    assert (nowcast["reported"], nowcast["q05"]) == (WITHHELD, None)
    trends = dataset(small_page, "core", "trends").set_index("place")
    assert trends.loc[OTHER_TOWN, "cases"] == WITHHELD


def test_a_states_small_counts_are_shown(small_page):
    assert dataset(small_page, "RR", "weekly")["cases"].tolist() == TOWN_CASES


def test_a_small_count_by_age_cannot_be_worked_out_from_the_total(small_page):
    ages = dataset(small_page, "in-RR", "ages").query("series == 'srag'")
    assert ages["cases"].tolist() == [WITHHELD, WITHHELD, 56]


def test_zeros_stay_and_two_small_counts_hide_each_other():
    rows = pd.DataFrame({"place": list("aaaabbb"), "n": [0, 1, 4, 5, 0, 5, 6]})
    assert withhold_in_groups(rows, ["place"], "n", 5).tolist() == [0, -1, -1, 5, 0, 5, 6]


def test_numbers_keep_their_whole_part_and_anything_not_finite_is_null():
    numbers = [123456789.4, 1 / 3, -2.5e-9, 0, np.nan, np.inf]
    packed = pack_rows(pd.DataFrame({"x": numbers}))["columns"]["x"]["numbers"]
    assert packed == [123456789, 0.333333, -2.5e-9, 0, None, None]


def test_local_history_is_shortened_until_the_file_fits(tmp_path):
    tables = small_study()
    weeks = pd.date_range(end="2021-02-07", periods=520, freq="7D")
    places = ["BR", "RR", TOWN, *(f"14{n:05}" for n in range(500))]
    rows = pd.MultiIndex.from_product([places, weeks], names=["place", "week_start"]).to_frame()
    noise = np.random.default_rng(0).integers(5, 10**9, len(rows))
    tables["weekly_incidence"] = rows.reset_index(drop=True).assign(series="srag", cases=noise)
    page, said = build_page(tmp_path, tables, area=["RR"], report={"max_megabytes": 3})
    assert page.stat().st_size <= 3e6
    assert part(page, "facts")["facts"]["local_since"] == "2018-02-14"
    assert dataset(page, "in-RR", "weekly")["week_start"].min() == pd.Timestamp("2018-02-18")
    assert len(dataset(page, "RR", "weekly")) == len(weeks)
    assert any("2018-02-14" in message for message in said)


def test_the_same_tables_give_the_same_file(tmp_path, small_page):
    publisher = part(small_page, "facts")["facts"]["publisher"]
    again, _ = build_page(tmp_path, small_study(), area=["RR"], report={"publisher": publisher})
    assert again.read_bytes() == small_page.read_bytes()


def test_a_towns_small_counts_do_not_show_under_the_areas_total(tmp_path):
    tables = small_study()
    tables["municipalities"] = (
        tables["municipalities"].query(f"municipality == '{TOWN}'").assign(area=TOWN)
    )
    page, _ = build_page(tmp_path, tables, area=[TOWN])
    assert dataset(page, "BR", "weekly")["cases"].tolist() == [-1, 0, 40, -1, 5, 17]
    assert part(page, "facts")["facts"]["place"] == TOWN
