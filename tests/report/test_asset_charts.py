import pytest

from epi_pipeline.assets.pipeline import pipeline
from epi_pipeline.engine.build import Build
from epi_pipeline.engine.unit import units_of
from epi_pipeline.report.asset_chart_specs import CHARTS
from epi_pipeline.report.asset_charts import asset_chart
from epi_pipeline.store.connection import connect
from epi_pipeline.store.parquet import create_view


def chart_of(name, home, *, empty=False):
    """The chart, from the tables that its step can see and no others."""
    (step,) = (step for step in pipeline().steps if name in step.assets)
    partition = units_of(step, home, home.settings())[0].partition
    with connect() as connection:
        for table in step.needs:
            create_view(connection, table, home.store.files(table))
        for table in step.tables:
            create_view(connection, table, [] if empty else [home.store.path(table, partition)])
        return asset_chart(name, Build(home, home.settings(), connection, home.scratch, partition))


@pytest.mark.parametrize("name", CHARTS)
def test_a_table_has_a_small_picture_unless_it_is_empty(demo, name):
    picture = chart_of(name, demo.home)
    assert picture.startswith(b"\x89PNG")
    assert 3_000 < len(picture) < 100_000
    assert chart_of(name, demo.home, empty=True) is None


def test_most_tables_have_no_picture(demo):
    assert chart_of("ingest_report", demo.home) is None
