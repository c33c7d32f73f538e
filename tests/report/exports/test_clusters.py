import shlex

import geopandas
import pandas as pd
import pytest

from epi_pipeline.assets import clusters as steps
from epi_pipeline.store.home import Home
from epi_pipeline.tables.clusters import CLUSTERS
from tests.assets.test_scan import HOT, PLACES, inputs
from tests.support import run_step

SETTINGS = """
simulated = true
seed = 4
[phases]
summer = { start = 2021-01-01, end = 2021-03-15 }
quiet = { start = 2021-03-01, end = 2021-03-31 }
later = { start = 2022-01-01, end = 2022-03-15 }
[scan]
replicates = 99
min_cases = 5
adjust_time = true
"""


@pytest.fixture(scope="module")
def summer(tmp_path_factory):
    home = Home(tmp_path_factory.mktemp("home")).prepare()
    home.settings_file.write_text(SETTINGS)
    run_step(steps.clusters, home.root, inputs(), home.settings(), "quiet.cases")
    return run_step(steps.clusters, home.root, {}, home.settings(), "summer.cases")


@pytest.fixture
def export(cli, summer):
    return lambda *arguments: cli(*arguments, "--home", summer.unit.home.root)


def test_the_exported_files_and_command_give_the_same_clusters(cli, export, summer, tmp_path):
    done = export("export-satscan", "summer", "-o", tmp_path / "a b")
    again = cli(*shlex.split(done.out)[1:]).table
    same = ["centre", "observed", "expected", "llr", "p_value"]
    pd.testing.assert_frame_equal(again[same], summer[CLUSTERS][same])
    parameters = (tmp_path / "a b/summer-cases-simulated.prm").read_text().splitlines()
    assert {"EndDate=2021/03/15", "TimeTrendAdjustmentType=4", "MonteCarloReps=999"} <= set(
        parameters
    )


def test_a_permutation_scan_is_exported_with_no_population(cli, tmp_path):
    home = Home(tmp_path / "home").prepare()
    home.settings_file.write_text(SETTINGS + 'model = "permutation"\nadjust_weekday = true\n')
    found = run_step(steps.clusters, home.root, inputs(), home.settings(), "summer.cases")[CLUSTERS]
    done = cli("export-satscan", "summer", "-o", tmp_path, "--home", home.root)
    same = ["centre", "observed", "expected", "llr", "p_value"]
    assert len(found) == 1
    pd.testing.assert_frame_equal(cli(*shlex.split(done.out)[1:]).table[same], found[same])
    parameters = set((tmp_path / "summer-cases-simulated.prm").read_text().splitlines())
    assert {"ModelType=2", "AdjustForWeeklyTrends=y", "TimeTrendAdjustmentType=0"} <= parameters
    assert not list(tmp_path.glob("*.pop"))


def test_exported_durations_stay_within_90_percent_of_the_period(export, summer, tmp_path):
    settings = summer.unit.home.settings_file
    before = settings.read_text()
    settings.write_text(before.replace("[scan]", "[scan]\nmax_days = 500"))
    try:
        done = export("export-satscan", "summer", "-o", tmp_path)
    finally:
        settings.write_text(before)
    text = (tmp_path / "summer-cases-simulated.prm").read_text()
    given = dict(line.split("=") for line in text.splitlines() if "=" in line)
    days = len(pd.date_range(given["StartDate"], given["EndDate"]))
    longest = int(given["MaxTemporalSize"])
    assert longest <= 0.9 * days < longest + 1
    assert f"--max-days={longest}" in done.out and "90%" in done.err


def test_a_geopackage_has_territories_circles_and_members(export, summer, tmp_path):
    target = tmp_path / "map.gpkg"
    target.write_text("an older file")
    assert export("export-clusters", target).status == 0
    assert list(tmp_path.iterdir()) == [target]
    territory, circle, members = (
        geopandas.read_file(target, layer=name) for name in ("clusters", "circles", "members")
    )
    assert list(members["municipality"]) == HOT
    assert territory.crs == "EPSG:4326"
    assert territory.loc[0, "llr"] == summer[CLUSTERS].loc[0, "llr"]
    assert territory.loc[0, "simulated"]
    assert territory.geometry[0].contains(members.representative_point()).all()
    seats = geopandas.points_from_xy(PLACES["longitude"], PLACES["latitude"])
    assert list(PLACES.index[seats.within(circle.geometry[0].buffer(1e-4))]) == HOT


@pytest.mark.parametrize(
    ("name", "flags", "features"),
    [
        ("map.geojson", [], 1),
        ("map.geojson", ["--layer", "members"], 6),
        ("map.geojson", ["--phase", "quiet"], 0),
        ("map.gpkg", ["--phase", "quiet", "--layer", "circles"], 0),
    ],
)
def test_a_layer_or_a_phase_can_be_picked(export, tmp_path, name, flags, features):
    assert export("export-clusters", tmp_path / name, *flags).status == 0
    assert len(geopandas.read_file(tmp_path / name)) == features


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["export-clusters", "map.shp"], ".gpkg or .geojson"),
        (["export-clusters", "absent/map.gpkg"], "does not exist"),
        (["export-clusters", "--phase", "winter"], "quiet, summer"),
        (["export-clusters", "--active"], "--select active_clusters"),
        (["export-satscan", "winter"], "summer cases"),
        (["export-satscan", "later"], "outside the data"),
        (["export-satscan", "summer", "--outcome", "deaths"], "no date of death"),
    ],
)
def test_what_cannot_be_exported_is_explained(export, tmp_path, monkeypatch, arguments, words):
    monkeypatch.chdir(tmp_path)
    done = export(*arguments)
    assert done.status == 2
    assert words in done.err
    assert not list(tmp_path.iterdir())
