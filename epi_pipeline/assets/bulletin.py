"""The bulletin."""

from pathlib import Path

from epi_pipeline.engine.build import Build
from epi_pipeline.engine.step import file_asset
from epi_pipeline.sources.reference.folder import files_of
from epi_pipeline.tables import all_tables


@file_asset(
    lambda home: home.bulletin,
    needs=all_tables(),
    settings=("report", "refresh", "simulated", "waves", "studies"),
    reads=lambda home: [*files_of(home.reference, "boundaries"), home.pending],
    revision=2,
    early=True,
)
def bulletin(build: Build) -> Path:
    """One HTML page, in Portuguese and English, that works offline and can be sent by e-mail."""
    from epi_pipeline.report.bulletin import write_bulletin
    from epi_pipeline.report.front.rows import make_front

    front = make_front(build)
    page, path = write_bulletin(build, front), build.scratch / "index.html"
    path.write_text(page, encoding="utf-8", newline="\n")
    if front.release:
        front.release.keep(front.figures(), page)
    return path
