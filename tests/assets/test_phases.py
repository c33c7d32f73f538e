from datetime import date

import pandas as pd

from epi_pipeline.assets.clusters import clusters
from epi_pipeline.assets.waves import waves
from epi_pipeline.settings import Settings
from epi_pipeline.tables.clusters import CLUSTERS, SCANS
from epi_pipeline.tables.incidence import DAILY_INCIDENCE
from epi_pipeline.tables.reference import MUNICIPALITIES, VARIANTS
from epi_pipeline.tables.strata import WEEKLY_VIRUSES
from tests.assets.tables import RECIFE, TOWNS, seasons, srag_tables
from tests.support import put, run_step

OTHER, OUTBREAK = "2507507", pd.date_range("2024-04-07", periods=14)
SETTINGS = Settings(scan={"max_population": 50, "replicates": 99, "alpha": 0.05})


def home_with_waves(folder):
    """Two towns with the same seasons, and a fortnight's outbreak in the smaller."""
    tables = srag_tables(seasons() * 3)
    large = tables[DAILY_INCIDENCE]
    small = large.assign(municipality=OTHER, uf="PB")
    small["cases"] = large["cases"] // 3 + 30 * large["date"].isin(OUTBREAK)
    tables[DAILY_INCIDENCE] = pd.concat([large, small])
    tables[MUNICIPALITIES] = TOWNS.assign(name=["A", "B"], latitude=[-7, -8], longitude=-35)
    return run_step(waves, folder, tables).unit.home


def phases(home, settings=SETTINGS):
    return {scan.phase: scan.series for scan in clusters.members(home, settings).values()}


def test_a_wave_is_scanned_with_time_adjusted_and_labelled_with_its_virus(tmp_path):
    home = home_with_waves(tmp_path)
    assert phases(home) == {"2023a": "srag", "2024a": "srag", "2025a": "srag"}
    weeks = pd.date_range("2024-01-07", periods=50, freq="7D")
    found = [
        *((RECIFE, week, "rhinovirus", 40) for week in weeks),
        *((RECIFE, week, "rsv", 50) for week in weeks[16:26]),
        *((OTHER, week, "influenza_a", 5) for week in OUTBREAK[::7]),
    ]
    viruses = pd.DataFrame(found, columns=["place", "week_start", "virus", "cases"])
    given = {WEEKLY_VIRUSES: viruses.assign(level="municipality")}
    result = run_step(clusters, tmp_path, given, SETTINGS, "2024a.cases")
    [scan], [cluster] = (result[table].to_dict("records") for table in (SCANS, CLUSTERS))
    assert (scan["time_adjusted"], scan["virus"], scan["status"]) == (True, "rsv", "ok")
    assert (cluster["centre"], cluster["virus"]) == (OTHER, "influenza_a")
    assert (cluster["start_date"], cluster["end_date"]) == (OUTBREAK[0], OUTBREAK[-1])


def test_variants_give_the_phases_of_their_months_and_own_phases_replace_all(tmp_path):
    home = home_with_waves(tmp_path)
    months = pd.date_range("2024-01-01", periods=12, freq="MS")
    genomes = {"month": months, "uf": "PE", "variant": ["JN.1"] * 6 + ["KP.3"] * 6, "samples": 50}
    put(home, VARIANTS, pd.DataFrame(genomes))
    assert phases(home) == {"JN_1": "covid", "KP_3": "covid", "2023a": "srag", "2025a": "srag"}
    own = {
        name: {"start": date(y, 3, 1), "end": date(y, 9, 1)}
        for name, y in [("a", 2024), ("b", 2014)]
    }
    assert phases(home, Settings(phases=own)) == {"a": "covid"}
