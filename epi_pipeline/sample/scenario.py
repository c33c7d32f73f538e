"""The story that the sample tells: its places, its epidemics and what is planted in them.

A curve is a few dated levels, in expected cases a day per million residents. Between them it
changes exponentially.
"""

from dataclasses import dataclass
from datetime import date

from epi_pipeline.settings.base import Period

Curve = dict[str, float]

AREA = ("AL", "PB", "PE")
FIRST_DAY = date(2019, 12, 29)
EXTRACTED = date(2022, 12, 19)

SERIAL_INTERVAL_MEAN, SERIAL_INTERVAL_SD = 4.8, 2.3

# From onset to entry. Delays are gamma distributed.
MEAN_DELAY_DAYS = {"AL": 11.0, "PB": 9.0, "PE": 8.0}
DELAY_SHAPE = 2.5

# Waves start on the coast, and reach the municipality that is furthest west this much later.
INLAND_LAG_DAYS = 18

# COVID-19 without the Gamma variant: a first wave, a long plateau, then Omicron.
COVID: Curve = {
    "2020-02-24": 0, "2020-03-05": 0.05, "2020-04-05": 5, "2020-05-10": 15, "2020-06-20": 9,
    "2020-08-10": 5, "2021-07-31": 5, "2021-10-15": 1, "2021-12-15": 0.6, "2022-01-25": 13,
    "2022-03-25": 0.5, "2022-05-10": 0.4, "2022-06-25": 2.6, "2022-08-25": 0.7,
}  # fmt: skip

# How it ends: receding in Alagoas, growing in Paraíba and level in Pernambuco.
COVID_AT_THE_END: dict[str, Curve] = {
    "AL": {"2022-09-15": 1, "2022-10-28": 19, "2023-01-31": 0.3},
    "PB": {"2022-10-05": 0.8, "2023-01-31": 160},
    "PE": {"2022-10-01": 2, "2023-01-31": 2},
}

# The planted excess: cases that the Gamma variant adds to the plateau.
EXCESS_PERIOD = Period.of("2021-02-01", "2021-07-31")
EXCESS: Curve = {
    "2021-01-31": 0, "2021-02-08": 1, "2021-03-20": 21, "2021-04-30": 15, "2021-06-10": 3,
    "2021-06-30": 0,
}  # fmt: skip

OTHER_AGENTS: dict[str, Curve] = {
    "influenza": {
        "2019-12-01": 0.08, "2020-03-15": 0.6, "2020-05-15": 0.02, "2021-11-01": 0.02,
        "2021-12-28": 5.5, "2022-02-20": 0.1, "2023-01-31": 0.1,
    },
    "rsv": {
        "2019-12-01": 0.05, "2020-03-25": 0.4, "2020-07-01": 0.03, "2021-01-15": 0.06,
        "2021-04-20": 1.2, "2021-08-15": 0.1, "2022-02-01": 0.15, "2022-05-10": 2.8,
        "2022-08-15": 0.15, "2023-01-31": 0.15,
    },
    "other": {"2019-12-01": 0.3, "2023-01-31": 0.45},
    "unknown": {
        "2019-12-01": 0.7, "2020-03-01": 0.7, "2020-05-10": 2.6, "2020-09-01": 1.4,
        "2022-06-01": 1.4, "2023-01-31": 1,
    },
}  # fmt: skip


@dataclass(frozen=True)
class Outbreak:
    """A planted cluster: COVID-19 is `risk` times as common in a centre and its neighbours."""

    centre: str
    locations: int
    period: Period
    risk: float


CLUSTER = Outbreak("2604106", 12, Period.of("2020-11-09", "2020-11-22"), 6.0)  # Caruaru
LIVE_CLUSTER = Outbreak("2510808", 15, Period.of("2022-11-07", EXTRACTED), 6.0)  # Patos

# Shares of the age groups 0-4, 5-19, 20-59 and 60+, and the share of each that dies.
AGE_BOUNDS = (0, 5, 20, 60, 96)
AGE_SHARES = {
    "covid": (0.02, 0.02, 0.44, 0.52),
    "influenza": (0.2, 0.12, 0.26, 0.42),
    "rsv": (0.88, 0.06, 0.02, 0.04),
    "other": (0.55, 0.2, 0.1, 0.15),
    "unknown": (0.28, 0.1, 0.26, 0.36),
}
COVID_FATALITY = (0.05, 0.06, 0.2, 0.46)
OTHER_FATALITY = (0.015, 0.02, 0.1, 0.22)
MEAN_DAYS_TO_DEATH = 16.0

# Each variant with the day on which it overtakes the one before it.
VARIANTS = {
    "B.1.1.28": "2020-02-01",
    "Zeta": "2020-10-15",
    "Gamma": "2021-02-01",
    "Delta": "2021-08-01",
    "Omicron": "2022-01-01",
}

# Each vaccine's share of the people vaccinated, and its days between doses.
VACCINES = {"AstraZeneca": (0.36, 84), "CoronaVac": (0.26, 28), "Pfizer": (0.35, 70)}
SINGLE_DOSE_VACCINE = ("Janssen", 0.03)
VACCINATION_START, VACCINATION_PEAK = date(2021, 1, 18), date(2021, 7, 10)
VACCINE_UPTAKE = 0.78
