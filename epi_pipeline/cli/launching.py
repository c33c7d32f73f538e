"""A refresh from the command line. Dagster is loaded only once there is something to run."""

import time
from collections.abc import Sequence
from contextlib import ExitStack
from datetime import date
from functools import cache
from typing import TYPE_CHECKING

from epi_pipeline.assets.pipeline import pipeline
from epi_pipeline.console.progress import say
from epi_pipeline.engine.graph import Graph
from epi_pipeline.engine.outcome import Report, explain
from epi_pipeline.engine.refresh import refresh
from epi_pipeline.errors import InputError
from epi_pipeline.resources.postgres import check_postgres, wants_postgres
from epi_pipeline.settings.base import Period
from epi_pipeline.store.home import Home

if TYPE_CHECKING:
    from epi_pipeline.automation.launcher import Launcher


def bring_up_to_date(
    home: Home,
    *,
    select: Sequence[str] = (),
    force: bool = False,
    backfill: Period | None = None,
    as_of: date | None = None,
    graph: Graph | None = None,
) -> Report:
    """Refresh the home, and tell the user how it goes. The report says what was left undone."""
    started, graph, settings = time.perf_counter(), graph or pipeline(), home.settings(as_of)
    if not select and not home.state.exists() and graph.input_files(home) == [home.settings_file]:
        raise InputError(
            f"{home.inbox} is empty, so there is nothing to analyse. Put SRAG files in it, or "
            "download them with `epi-pipeline fetch`. `epi-pipeline demo` runs on simulated data."
        )

    with ExitStack() as stack:

        @cache
        def launcher() -> "Launcher":
            from epi_pipeline.automation.launcher import Launcher
            from epi_pipeline.resources.home_resource import HomeResource
            from epi_pipeline.resources.instance import open_instance
            from epi_pipeline.resources.processes import fail_abandoned_runs

            instance = stack.enter_context(open_instance(home))
            fail_abandoned_runs(instance)
            as_of_text = as_of.isoformat() if as_of else None
            resource = HomeResource(root=str(home.root), as_of=as_of_text, console=True)
            command = "backfill" if backfill else "run"
            return Launcher(instance, graph, resource, {"user": f"epi-pipeline {command}"})

        if wants_postgres():
            check_postgres()  # Once, and not for each step that then fails to start.
        report = refresh(
            home,
            settings,
            graph,
            lambda batch: launcher()(batch),
            select=select,
            force=force,
            backfill=backfill,
            say=say,
        )
        if report.removed or launcher.cache_info().currsize:
            try:
                launcher().finish(home, report)
            except Exception as error:
                report.failed.append(f"Dagster's record is incomplete. {explain(error)}")

    say(
        f"{len(report.built)} built and {len(report.current)} already up to date, "
        f"in {time.perf_counter() - started:.0f} s."
    )
    return report
