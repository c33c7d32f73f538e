"""Weekly studies on dates with no intervention, in the states' real series and in simulations.

EPI_SHARED=FOLDER python benchmarks/validation/counterfactual_seasons.py [--networks]

The networks are small, and run on one date of the real series.
"""

import sys
from collections.abc import Iterator
from datetime import date

import numpy as np
import pandas as pd
from real_counts import data_folder, show

from epi_pipeline.methods.counterfactual.exposure import Exposure, expose_weeks
from epi_pipeline.methods.counterfactual.seasonal import project_weeks
from epi_pipeline.settings.counterfactual import CounterfactualOptions

WEEKS, LARGE_STATES, SIMULATIONS = 26, 14, 30
CONTROLS = ("15-49", "50-64", "65+")
DATES = {
    "2024": [date(2024, 1, 7), date(2024, 3, 3)],
    "2025": [date(2025, 1, 5), date(2025, 3, 2), date(2025, 5, 4)],
}
SMALL = CounterfactualOptions(units=16, epochs=20, members=3, placebo_members=1)


def real() -> Iterator[tuple[str, Exposure]]:
    """Children under two, in Brazil and the states with most of their cases."""
    rows = pd.read_parquet(data_folder() / "seasons/state_weekly_by_age_2020_2026.parquet")
    rows = rows[rows["vintage_week"] == rows["vintage_week"].max()]
    weeks = rows.pivot(index="week_start", columns=["age_band", "uf"], values="reported").fillna(0)
    weeks.index = pd.to_datetime(weeks.index)
    for place in weeks["0-1"]["2023":].sum().nlargest(LARGE_STATES + 1).index:
        for year, days in DATES.items():
            for day in days:
                end = day + pd.Timedelta(days=7 * WEEKS - 1)
                controls = [weeks[band, place] for band in CONTROLS]
                yield year, expose_weeks(weeks["0-1", place], controls, day, end=end)


def simulated(size_sd: float) -> Iterator[tuple[str, Exposure]]:
    """A season whose size varies by year, on a drifting level that the control shares."""
    random, week = np.random.default_rng(0), np.arange(182)
    sundays = pd.date_range("2022-04-03", periods=len(week), freq="7D")
    for _ in range(SIMULATIONS):
        drift, size = random.normal(0, 0.03, len(week)).cumsum(), random.normal(1, size_sd / 2, 4)
        season = size[week // 52] * (1 - np.cos(2 * np.pi * week / 52.18))
        means = np.exp([np.log(30) + season + drift, np.log(200) + drift])
        counts, control = (
            pd.Series(random.poisson(random.gamma(50, m / 50)), sundays) for m in means
        )
        yield (
            f"simulated, peaks vary by {size_sd:.0%}",
            expose_weeks(counts, [control], sundays[-WEEKS].date()),
        )


def main() -> None:
    rows = []
    for data, exposure in (*real(), *simulated(0.1), *simulated(0.3)):
        networks = "--networks" in sys.argv and exposure.intervention == DATES["2025"][1]
        made = project_weeks((SMALL, 0, networks), (exposure, None))
        seen = exposure.exposed.sum()
        for mode, forecast in made.forecasts.items():
            low, usual, high = np.quantile(forecast.paths.sum(axis=0), [0.025, 0.8, 0.975])
            error = np.log(seen / forecast.expected.sum())
            rows.append((data, mode, error, low <= seen <= high, seen / 2 < low, 1 - low / usual))
    frame = pd.DataFrame(rows, columns=["data", "mode", "error", "held", "found", "detectable"])
    scores = frame.groupby(["data", "mode"]).agg(
        studies=("error", "size"),
        bias=("error", "mean"),
        sd=("error", "std"),
        held=("held", "mean"),
        half_found=("found", "mean"),
        detectable_fall=("detectable", "median"),
    )
    show("Log error of the total, 95% intervals, and a planted fall of 50%", scores)


if __name__ == "__main__":
    main()
