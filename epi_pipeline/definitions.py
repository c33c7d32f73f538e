"""Dagster's definitions. `defs` serves the home in EPI_HOME, else ./epi-home."""

from datetime import timedelta
from pathlib import Path

import dagster as dg

from epi_pipeline.assets.pipeline import pipeline
from epi_pipeline.automation.jobs import fetch_and_refresh_job, refresh_job
from epi_pipeline.automation.schedules import newest_onset_is_recent, schedules
from epi_pipeline.automation.sensors import inputs_changed
from epi_pipeline.errors import InputError
from epi_pipeline.resources.asset_factory import assets_of
from epi_pipeline.resources.home_resource import HomeResource
from epi_pipeline.resources.observed import source_assets
from epi_pipeline.resources.partitions import stored_days
from epi_pipeline.settings import Settings
from epi_pipeline.store.home import Home


def build_definitions(home: Path | str | None = None) -> dg.Definitions:
    """The assets, checks, jobs, sensor and schedules of one home. Nothing is written."""
    located, graph = Home.locate(home), pipeline()
    try:
        settings = located.settings()
    except InputError:  # The UI must still open, to show the run that reports the fault.
        settings = Settings()
    max_age = timedelta(days=settings.refresh.max_age_days)
    return dg.Definitions(
        assets=[
            source_assets(graph),
            *(assets_of(s, graph, stored_days(s, located), max_age=max_age) for s in graph.steps),
        ],
        asset_checks=[newest_onset_is_recent],
        jobs=[refresh_job, fetch_and_refresh_job],
        sensors=[inputs_changed],
        schedules=schedules(settings),
        resources={"home": HomeResource(root=str(located.root))},
        executor=dg.in_process_executor,
    )


defs = build_definitions()
