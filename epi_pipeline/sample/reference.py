"""Simulated reference tables, in the layouts of a home's `reference` folder."""

import numpy as np
import pandas as pd

from epi_pipeline.geography.places import BRAZIL
from epi_pipeline.sample import scenario
from epi_pipeline.sample.epidemic import DAYS

CONFIRMED_PER_SEVERE_CASE = 14
# Monday to Sunday.
REPORTS_BY_WEEKDAY = np.array([0.75, 1.2, 1.2, 1.2, 1.15, 0.95, 0.55])
GENOMES_A_MONTH = 80
TAKEOVER_DAYS = 12
BOOSTER_UPTAKE, DAYS_TO_BOOSTER = 0.6, 151
# Time at home swings by this many points, and is highest in the rains of June.
STAY_HOME_SWING, STAY_HOME_PEAK = 4, "2023-06-20"
CENSUS_YEAR = 2022


def reference_tables(
    places: pd.DataFrame, records: pd.DataFrame, rng: np.random.Generator
) -> dict[str, pd.DataFrame]:
    """Each table under the stem of its file's name."""
    populations = places.groupby("uf")["population"].sum()
    return {
        "population_by_age": _population_by_age(places, rng),
        "variants": _variants(rng),
        "vaccinations": _vaccinations(populations, rng),
        "reported": _reported(records[records["agent"] == "covid"], rng),
        "mobility": _mobility(rng),
    }


def variant_shares() -> pd.DataFrame:
    """Each variant's true share in the middle of each month."""
    months = pd.date_range(
        scenario.SEQUENCED.start, scenario.SEQUENCED.end, freq="MS", name="month"
    )
    takeovers = pd.to_datetime(list(scenario.VARIANTS.values()))
    days = (months.to_numpy()[:, None] - takeovers.to_numpy()) / np.timedelta64(1, "D") + 15
    fitness = np.cumsum(days / TAKEOVER_DAYS, axis=1)
    odds = np.exp(fitness - fitness.max(axis=1, keepdims=True))
    columns = pd.Index(list(scenario.VARIANTS), name="variant")
    return pd.DataFrame(odds / odds.sum(axis=1, keepdims=True), months, columns)


def _population_by_age(places: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    people = rng.multinomial(places["population"].to_numpy(int), scenario.POPULATION_BY_AGE)
    bands = pd.DataFrame({"year": CENSUS_YEAR, "age_from": scenario.AGE_BOUNDS[:-1]})
    return places[["municipality"]].merge(bands, how="cross").assign(population=people.ravel())


def _variants(rng: np.random.Generator) -> pd.DataFrame:
    shares = variant_shares()
    rows = [
        (f"{month:%Y-%m}", uf, variant, samples)
        for month, row in zip(shares.index, shares.to_numpy(), strict=True)
        for uf in scenario.AREA
        for variant, samples in zip(shares, rng.multinomial(GENOMES_A_MONTH, row), strict=True)
        if samples
    ]
    return pd.DataFrame(rows, columns=["month", "uf", "variant", "samples"])


def _vaccinations(populations: "pd.Series[int]", rng: np.random.Generator) -> pd.DataFrame:
    days = pd.date_range(scenario.VACCINATION_START, scenario.EXTRACTED, name="date")
    from_peak = (days - pd.Timestamp(scenario.VACCINATION_PEAK)).days.to_numpy()
    pace = pd.Series(np.exp(-0.5 * (from_peak / 70) ** 2), days)
    pace *= scenario.VACCINE_UPTAKE / pace.sum()
    single, share = scenario.SINGLE_DOSE_VACCINE
    given = {(single, "single"): pace * share}
    for vaccine, (share, gap) in scenario.VACCINES.items():
        given[vaccine, "1"] = pace * share
        given[vaccine, "2"] = 0.92 * share * pace.shift(gap, fill_value=0)
    completed = sum(doses for (_, dose), doses in given.items() if dose != "1")
    given["Pfizer", "booster"] = (
        pd.Series(completed).shift(DAYS_TO_BOOSTER, fill_value=0) * BOOSTER_UPTAKE
    )
    doses = pd.concat(
        pd.DataFrame(
            {
                "date": days,
                "uf": uf,
                "manufacturer": vaccine,
                "dose": dose,
                "doses": rng.poisson(shares * people * REPORTS_BY_WEEKDAY[days.day_of_week]),
            }
        )
        for uf, people in populations.items()
        for (vaccine, dose), shares in given.items()
    )
    return doses[doses["doses"] > 0].sort_values(["date", "uf"], kind="stable")


def _reported(covid: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    states = {}
    for uf, own in covid.groupby("uf"):
        severe = own["entry_date"].value_counts().reindex(DAYS, fill_value=0)
        mild = severe.rolling(7, min_periods=1).mean() * CONFIRMED_PER_SEVERE_CASE
        announced = own["death_date"] + pd.to_timedelta(rng.poisson(2, len(own)), unit="D")
        states[uf] = pd.DataFrame(
            {
                "cases": rng.poisson(mild * REPORTS_BY_WEEKDAY[DAYS.day_of_week]),
                "deaths": announced.value_counts().reindex(DAYS, fill_value=0),
            },
            index=DAYS,
        )
    # One correction, as real panels have.
    states[scenario.AREA[0]].loc["2024-01-16", "cases"] = -40
    reported = pd.concat(states, names=["place"])
    total = pd.concat({BRAZIL: reported.groupby("date").sum()}, names=["place"])
    return pd.concat([total, reported]).reset_index()[["date", "place", "cases", "deaths"]]


def _mobility(rng: np.random.Generator) -> pd.DataFrame:
    years = (DAYS - pd.Timestamp(STAY_HOME_PEAK)).days.to_numpy() / 365.25
    level = STAY_HOME_SWING * np.cos(2 * np.pi * years)
    return pd.concat(
        pd.DataFrame(
            {"date": DAYS, "place": place, "stay_home": np.rint(rng.normal(level, 1)).astype(int)}
        )
        for place in (BRAZIL, *scenario.AREA)
    )
