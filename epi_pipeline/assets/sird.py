"""The SIRD model with time-varying rates, and the three estimates of Rt side by side."""

import numpy as np
import pandas as pd

from epi_pipeline.counting.covid import Covid
from epi_pipeline.engine.build import Build
from epi_pipeline.engine.offenders import offenders
from epi_pipeline.engine.step import check, table_asset
from epi_pipeline.geography.places import WIDE_PLACES
from epi_pipeline.methods.corrections import spread_corrections
from epi_pipeline.methods.rt_comparison import compare_rt
from epi_pipeline.settings.base import Outcome
from epi_pipeline.tables.incidence import INCIDENCE
from epi_pipeline.tables.nowcast import DATA_COMPLETENESS
from epi_pipeline.tables.reference import REPORTED
from epi_pipeline.tables.rt import RT
from epi_pipeline.tables.sir import SIR_FIT
from epi_pipeline.tables.sird import RT_COMPARISON, SIRD_RT

# The model's populations are those of the middle of the pandemic.
POPULATION_YEAR = 2021
OUTCOMES: tuple[Outcome, ...] = ("cases", "deaths")


@check(SIRD_RT)
def rates_are_plausible(build: Build) -> str | None:
    """No sound estimate has a negative rate, or an Rt above 20, as a dump of old cases gives."""
    return offenders(
        build,
        "SELECT place, min(date) AS first_day, round(max(rt), 1) AS highest_rt FROM sird_rt "
        "WHERE status = 'ok' AND (least(beta, nu, mu) < 0 OR rt > 20) GROUP BY ALL",
    )


@table_asset(
    SIRD_RT,
    needs=(*INCIDENCE, DATA_COMPLETENESS, REPORTED),
    settings=["sird", "area", "as_of"],
    checks=[rates_are_plausible],
    revision=2,
)
def sird_rt(build: Build) -> pd.DataFrame:
    """COVID-19's transmission, recovery and death rates, wherever there are enough cases.

    Where the reported counts end before the SRAG files do, the days after them are from SRAG.
    """
    from epi_pipeline.methods.sird import sird_columns

    places = build.incidence.places("country", "state", "municipality")
    people = build.incidence.population(places, year=POPULATION_YEAR).to_dict()
    data = Covid(build.connection, build.settings)
    keys, fits, published = [], [], {}

    def fit(place: str, counts: dict[Outcome, pd.Series]) -> dict[str, np.ndarray]:
        cases, deaths = counts["cases"], counts["deaths"].to_numpy()
        dates = cases.index.to_numpy()
        return sird_columns(dates, cases.to_numpy(), deaths, people[place], build.settings.sird)

    for place, source, counts in data.counts(places, OUTCOMES):
        if source == "reported":
            last_day = published[place] = counts["cases"].last_valid_index()
            counts = {o: spread_corrections(given)[:last_day] for o, given in counts.items()}
        keys.append((place, source))
        fits.append(fit(place, counts))
    srag = {
        outcome: data.complete.counts(list(published), "covid", outcome) for outcome in OUTCOMES
    }
    for place, last_day in published.items():
        later = fit(place, {outcome: counts[place] for outcome, counts in srag.items()})
        kept = later["date"] > last_day
        if (later["status"][kept] != "unknown_counts").any():
            keys.append((place, "srag"))
            fits.append({name: values[kept] for name, values in later.items()})
    if not fits:
        return pd.DataFrame()
    rows = pd.DataFrame(keys, columns=["place", "source"])
    rows = rows.take(np.repeat(range(len(fits)), [len(own["date"]) for own in fits]))
    return rows.assign(**{name: np.concatenate([own[name] for own in fits]) for name in fits[0]})


@check(RT_COMPARISON)
def methods_mostly_agree_on_growth(build: Build) -> str | None:
    """On most days when Cori's Rt is far from 1, SIRD's is on the same side of it."""
    return offenders(
        build,
        "SELECT place, round(avg(((cori > 1) = (sird > 1))::INT), 2) AS agreement "
        "FROM rt_comparison WHERE abs(cori - 1) > 0.2 AND sird IS NOT NULL "
        "GROUP BY ALL HAVING count(*) >= 100 AND agreement < 0.5",
    )


@table_asset(
    RT_COMPARISON,
    needs=(RT, SIR_FIT, SIRD_RT),
    settings=["rt", "sird"],
    checks=[methods_mostly_agree_on_growth],
)
def rt_comparison(build: Build) -> pd.DataFrame:
    """Cori's, the SIR model's and the SIRD model's Rt in Brazil and the states, aligned."""
    estimates = build.query(
        f"""
        FROM (
            SELECT place, date, mean AS rt, 'cori' AS method, NULL AS source FROM rt
            WHERE series = 'covid' AND status = 'ok'
            UNION ALL SELECT place, date, rt_mean_7, 'sir', source FROM sir_fit
            UNION ALL SELECT place, date, rt, 'sird', source FROM sird_rt
            WHERE status <> 'provisional'
        ) WHERE place IN {WIDE_PLACES} AND rt IS NOT NULL ORDER BY place, date
        """
    ).set_index("date")
    frames = [pd.DataFrame()]
    for place, rows in estimates.groupby("place"):
        cori, sir, sird = (rows[rows["method"] == name] for name in ("cori", "sir", "sird"))
        # Reported counts are dated by report, and the SRAG counts that may follow them by onset.
        delay = build.settings.sird.report_delay_days * (sird["source"] == "reported")
        onsets = sird["rt"].set_axis(sird.index - pd.to_timedelta(delay.to_numpy(), "D"))
        aligned = compare_rt(
            cori["rt"],
            sir["rt"],
            onsets,
            cori_window=build.settings.rt.window,
            sird_delay=0,
        )
        frames.append(aligned.assign(place=place))
    return pd.concat(frames)
