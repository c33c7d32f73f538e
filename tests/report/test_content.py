import re

import numpy as np
import pandas as pd
import pytest

from epi_pipeline.geography.builtin import builtin_municipalities
from epi_pipeline.report.packing import pack_rows
from tests.report.pages import TOWN, WEEKS, build_page, dataset, part, small_study


def test_numbers_keep_their_whole_part_and_anything_not_finite_is_null():
    numbers = [123456789.4, 1 / 3, -2.5e-9, 0, np.nan, np.inf]
    packed = pack_rows(pd.DataFrame({"x": numbers}))["columns"]["x"]["numbers"]
    assert packed == [123456789, 0.333333, -2.5e-9, 0, None, None]


def test_local_history_is_shortened_until_the_file_fits(tmp_path):
    tables = small_study()
    weeks = pd.date_range(end="2021-02-07", periods=520, freq="7D")
    towns = builtin_municipalities().query("uf == 'MG'")
    tables["municipalities"], places = towns, ["MG", *towns["municipality"][:500]]
    rows = pd.MultiIndex.from_product([places, weeks], names=["place", "week_start"]).to_frame()
    noise = np.random.default_rng(0).integers(5, 10**9, len(rows))
    tables["weekly_incidence"] = rows.reset_index(drop=True).assign(series="srag", cases=noise)
    page, said = build_page(tmp_path, tables, area=["MG"], report={"max_megabytes": 3})
    assert page.stat().st_size <= 3e6
    assert part(page, "facts")["facts"]["local_since"] == "2018-02-14"
    assert dataset(page, "in-MG", "weekly")["week_start"].min() == pd.Timestamp("2018-02-18")
    assert len(dataset(page, "MG", "weekly")) == len(weeks)
    assert any("2018-02-14" in message for message in said)


def test_the_same_tables_give_the_same_file(tmp_path, small_page):
    publisher = part(small_page, "facts")["facts"]["publisher"]
    again, _ = build_page(tmp_path, small_study(), area=["RR"], report={"publisher": publisher})
    assert again.read_bytes() == small_page.read_bytes()


@pytest.mark.parametrize("area", [TOWN, "14001"])
def test_a_towns_or_a_regions_home_has_nothing_under_brazils_name(tmp_path, area):
    tables = small_study()
    towns = tables["municipalities"].query(f"municipality == '{area}' or health_region == '{area}'")
    tables["municipalities"] = towns.assign(area=area)
    tables["sird_rt"] = pd.DataFrame({"place": "BR", "date": WEEKS + pd.Timedelta(days=6), "rt": 2})
    page, _ = build_page(tmp_path, tables, area=[area])
    facts = part(page, "facts")["facts"]
    assert (facts["place"], facts["whole"], facts["top_places"]) == (area, area, [])
    assert re.findall('id="part-(BR|RR|in-RR)"', page.read_text(encoding="utf-8")) == ["in-RR"]
    # What was fitted to the area's total is the place's own.
    assert set(dataset(page, "in-RR", "sird")["place"]) == {area}


def test_the_front_owns_up_to_a_gap_and_to_a_week_that_its_files_cut_short(tmp_path):
    tables = small_study()
    days = {"first_date": [WEEKS[0], WEEKS[3]], "last_date": [WEEKS[1], pd.Timestamp("2021-02-13")]}
    tables["place_coverage"] = pd.DataFrame(
        {"source": "A", "place": "RR", "outcome": "cases"} | days
    )
    week = {"place": "RR", "series": "srag", "week_start": WEEKS[-1], "status": "partial_week"}
    tables["nowcast"] = pd.DataFrame(
        [week | {"reported": 17, "estimate": 60, "q05": 40, "q95": 90}]
    )
    page = build_page(tmp_path, tables, area=["RR"])[0].read_text(encoding="utf-8")
    assert "Nenhum arquivo cobre os dias entre 10/01/2021 e 24/01/2021" in page
    assert "A semana 6 não tem estimativa: os dados cobrem só alguns dias" in page
    assert "estimam-se" not in page


def test_a_plain_scan_does_not_say_that_nothing_is_new(tmp_path):
    scan = {"series": "srag", "outcome": "cases", "end_date": WEEKS[-1], "status": "ok"}
    found = scan | {"cluster": 1, "start_date": WEEKS[2], "observed": 62, "municipality": TOWN}
    tables = small_study() | {"active_scans": pd.DataFrame([scan])}
    tables |= dict.fromkeys(["active_clusters", "active_cluster_members"], pd.DataFrame([found]))
    tables["active_clusters"] = tables["active_clusters"].assign(locations=1)
    page = build_page(tmp_path, tables, area=["RR"])[0].read_text(encoding="utf-8")
    assert "na busca de 07/02/2021, que não distingue os novos: 1." in page
    assert "Nenhum sinal novo" not in page
