"""The waves, whose groups are the partitions of the gamma, growth and SIR fits."""

import pandas as pd

from epi_pipeline.counting.complete import Complete
from epi_pipeline.counting.periods import finds_waves, with_data
from epi_pipeline.counting.waves import places_with_waves
from epi_pipeline.engine.build import Build
from epi_pipeline.engine.offenders import offenders
from epi_pipeline.engine.step import check, table_asset
from epi_pipeline.methods.waves import as_frame, found_rows, period_row
from epi_pipeline.settings import DEFAULT_PHASES, DEFAULT_WAVES
from epi_pipeline.settings.counterfactual import DEFAULT_STUDIES
from epi_pipeline.tables.incidence import INCIDENCE
from epi_pipeline.tables.nowcast import DATA_COMPLETENESS
from epi_pipeline.tables.waves import WAVES


@check(WAVES)
def found_waves_do_not_overlap(build: Build) -> str | None:
    """Each found wave starts after the one before it has ended, and holds its own peak."""
    return offenders(
        build,
        "SELECT place, series, wave FROM waves WHERE origin = 'found' QUALIFY start_date <= "
        "lag(end_date) OVER (PARTITION BY place, series ORDER BY wave) "
        "OR peak_date NOT BETWEEN start_date AND end_date",
    )


@check(WAVES)
def own_periods_lie_in_the_data(build: Build) -> str | None:
    """Each wave, phase and study of epi.toml has data. One that has none is not run."""
    settings = build.settings
    own = {
        **{f"waves.{n}": p for n, p in settings.waves.items() if p != DEFAULT_WAVES.get(n)},
        **{f"phases.{n}": p for n, p in settings.phases.items() if p != DEFAULT_PHASES.get(n)},
        **{
            f"studies.{name}": study.interventions
            for name, study in settings.studies.items()
            if study != DEFAULT_STUDIES.get(name)
        },
    }
    kept = with_data(build.home.store, own)
    return " ".join(
        f"{name} ({period}) is outside the data, and is not run. Change its dates, or add files."
        for name, period in own.items()
        if name not in kept
    )


@table_asset(
    WAVES,
    needs=(*INCIDENCE, DATA_COMPLETENESS),
    settings=["waves", "phases", "studies"],
    checks=[found_waves_do_not_overlap, own_periods_lie_in_the_data],
)
def waves(build: Build) -> pd.DataFrame:
    """Finds each place's waves in its complete weeks, and lists them beside the given periods."""
    data, finds = Complete(build.connection), finds_waves(build.settings)
    places, rows = places_with_waves(data.incidence), []
    for series in data.incidence.series_present():
        counts = data.counts(places, series)
        for place, values in zip(places, counts.to_numpy().T if len(counts) else (), strict=False):
            key = {"place": place, "series": series}
            for name, period in build.settings.waves.items():
                if row := period_row(name, period, counts.index, values):
                    rows.append(key | row | {"origin": "built_in" if finds else "settings"})
            if finds:
                rows += [key | r | {"origin": "found"} for r in found_rows(counts.index, values)]
    return as_frame(rows, "place", "series", "origin")
