"""The weekly refresh, and the daily look at the age of the data."""

import dagster as dg

from epi_pipeline.automation.jobs import fetch_and_refresh_job, retry_tags
from epi_pipeline.counting.freshness import staleness_warning
from epi_pipeline.resources.home_resource import HomeResource
from epi_pipeline.settings import Settings
from epi_pipeline.tables.incidence import DATA_COVERAGE

TIME_ZONE = "America/Sao_Paulo"


@dg.asset_check(asset=DATA_COVERAGE.name)
def newest_onset_is_recent(home: HomeResource) -> dg.AssetCheckResult:
    """The data is no older than `refresh.max_age_days`."""
    warning = staleness_warning(*home.open())
    return dg.AssetCheckResult(
        passed=warning is None,
        severity=dg.AssetCheckSeverity.WARN,
        metadata={"found": warning} if warning else {},
    )


def schedules(settings: Settings) -> list[dg.ScheduleDefinition]:
    freshness = dg.define_asset_job(
        "check_freshness",
        dg.AssetSelection.checks(newest_onset_is_recent),
        description="Checks how old the data is.",
    )
    return [
        dg.ScheduleDefinition(
            name=name,
            job=job,
            cron_schedule=cron,
            tags=retry_tags(settings),
            execution_timezone=TIME_ZONE,
            default_status=dg.DefaultScheduleStatus.RUNNING,
        )
        for name, job, cron in (
            ("weekly_refresh", fetch_and_refresh_job, settings.refresh.cron),
            ("daily_freshness", freshness, "0 8 * * *"),
        )
    ]
