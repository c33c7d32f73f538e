"""Launching the units of a refresh as Dagster runs, in this process."""

from dataclasses import dataclass, field

import dagster as dg

from epi_pipeline.engine.graph import Graph
from epi_pipeline.engine.step import Step
from epi_pipeline.engine.unit import Unit
from epi_pipeline.resources.asset_factory import assets_of
from epi_pipeline.resources.home_resource import HomeResource
from epi_pipeline.resources.partitions import month_range_tags
from epi_pipeline.resources.processes import own_tag
from epi_pipeline.settings.base import Period

# The run's log gets everything. The console gets the refresh's own, shorter account.
QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}


@dataclass(frozen=True)
class Launcher:
    instance: dg.DagsterInstance
    graph: Graph
    resource: HomeResource
    tags: dict[str, str] = field(default_factory=dict)

    def __call__(self, unit: Unit, months: Period | None) -> None:
        step, tags = unit.step, self.tags | own_tag()
        if step.months:
            with unit.open() as (build, _):
                tags |= month_range_tags(months or step.months(build))
        if step.partitions:
            self.instance.add_dynamic_partitions(step.partitions.name, [unit.partition])
        try:
            self._job(step).execute_in_process(
                instance=self.instance,
                partition_key=unit.partition or None,
                tags=tags,
                run_config=QUIET,
            )
        except Exception:
            if unit.refusal is None:  # Otherwise the refresh says which check failed the run.
                raise

    def _job(self, step: Step) -> dg.JobDefinition:
        """The UI's list of runs shows the job's name."""
        assets, name = assets_of(step, self.graph), f"build_{step.name}"
        return dg.Definitions(
            assets=[assets],
            jobs=[dg.define_asset_job(name, [assets])],
            resources={"home": self.resource},
        ).resolve_job_def(name)
