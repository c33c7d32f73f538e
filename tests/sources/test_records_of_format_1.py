"""A released home lacks the laboratory's columns, and may have been restored without its inbox."""

import shutil
import tarfile
from pathlib import Path

from epi_pipeline.store.home import Home
from tests.homes import query, run, total_cases


def test_without_their_files_the_records_stay_and_the_virus_tables_say_why(tmp_path):
    with tarfile.open(Path(__file__).parents[1] / "engine/format_1_home.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    home = Home(tmp_path)
    shutil.rmtree(home.inbox)
    run(home.prepare(), "weekly_viruses", "weekly_by_age_band", "severity").raise_if_incomplete()
    assert total_cases(home) == 600
    assert query(home, "SELECT DISTINCT virus, cases, status FROM weekly_viruses") == [
        (None, None, "no_lab_data")
    ]
    banded = (
        "SELECT sum(cases) FROM weekly_by_age_band WHERE place = 'BR' AND age_band <> 'unknown'"
    )
    assert query(home, banded) == [(600,)]
