"""The story that the sample tells: its places, its seasons and what is planted in them.

Levels are expected cases a day per million residents, whether or not a test finds the virus.
"""

from dataclasses import dataclass
from datetime import date

from epi_pipeline.settings.base import Period, Series, Virus

# Raise this when the same seed gives other files, and `demo` simulates them again.
REVISION = 2

AREA = ("AL", "PE")
FIRST_DAY = date(2023, 1, 1)
EXTRACTED = date(2026, 5, 11)

# The mean and standard deviation of each series' serial interval, in days.
SERIAL_INTERVALS: dict[Series, tuple[float, float]] = {
    "srag": (4.8, 2.3),
    "covid": (3.5, 2.4),
    "influenza": (3.6, 1.6),
    "rsv": (7.5, 2.1),
}

# From onset to entry. Delays are gamma distributed, as are those from entry to a test's result.
MEAN_DELAY_DAYS = {"AL": 11.0, "PE": 8.0}
MEAN_DAYS_TO_RESULT = 3.0
DELAY_SHAPE = 2.5

# The years of age at which each band starts, and at which the last one ends.
AGE_BOUNDS = (0, 2, 5, 15, 20, 50, 60, 65, 96)
POPULATION_BY_AGE = (0.026, 0.042, 0.145, 0.078, 0.45, 0.112, 0.044, 0.103)
# The share of each band's cases that dies, before a virus's own `severity`.
FATALITY = (0.012, 0.008, 0.015, 0.03, 0.08, 0.14, 0.18, 0.25)
MEAN_DAYS_TO_DEATH = 16.0


@dataclass(frozen=True)
class Wave:
    """A bell of that height, which is `days` wide on each side at 0.6 of it."""

    peak: str
    height: float
    days: float
    subtype: str | None = None


@dataclass(frozen=True)
class Cause:
    """A virus's steady level, its waves, and its cases' shares of the age bands."""

    steady: float
    waves: tuple[Wave, ...]
    ages: tuple[float, ...]
    severity: float = 1.0


_CHILDREN = (0.42, 0.24, 0.15, 0.01, 0.05, 0.03, 0.02, 0.08)
# None stands for the cases that no virus caused.
CAUSES: dict[Virus | None, Cause] = {
    "rsv": Cause(
        0.1,
        (
            Wave("2023-05-05", 3.8, 38),
            Wave("2024-04-28", 5.0, 36),
            Wave("2025-05-10", 4.6, 38),
            Wave("2026-06-08", 6.0, 40),
        ),
        (0.74, 0.15, 0.05, 0.005, 0.01, 0.01, 0.005, 0.03),
    ),
    "influenza_a": Cause(
        0.08,
        (
            Wave("2023-04-12", 1.8, 26, "h1n1pdm09"),
            Wave("2024-04-20", 2.4, 28, "h3n2"),
            Wave("2025-05-25", 3.6, 26, "h1n1pdm09"),
            Wave("2026-06-08", 6.0, 28, "h3n2"),
        ),
        (0.08, 0.07, 0.09, 0.02, 0.12, 0.09, 0.07, 0.46),
    ),
    "influenza_b": Cause(
        0.03,
        (Wave("2023-04-01", 0.6, 30), Wave("2024-09-20", 0.6, 32), Wave("2026-06-01", 0.4, 35)),
        (0.1, 0.1, 0.25, 0.05, 0.25, 0.07, 0.04, 0.14),
    ),
    "sars_cov_2": Cause(
        0.3,
        (
            Wave("2023-04-01", 1.6, 22),
            Wave("2023-12-10", 2.6, 28),
            Wave("2024-12-28", 2.2, 28),
            Wave("2025-08-20", 1.5, 28),
            Wave("2026-03-08", 1.8, 32),
        ),
        (0.13, 0.03, 0.03, 0.01, 0.11, 0.08, 0.07, 0.54),
        severity=1.5,
    ),
    "rhinovirus": Cause(
        0.7, tuple(Wave(f"{year}-03-25", 0.5, 40) for year in range(2023, 2027)), _CHILDREN
    ),
    "adenovirus": Cause(0.12, (), _CHILDREN),
    "metapneumovirus": Cause(
        0.05, (Wave("2023-07-15", 0.3, 35), Wave("2025-07-20", 0.3, 35)), _CHILDREN
    ),
    "parainfluenza": Cause(0.06, (), _CHILDREN),
    None: Cause(0.9, (), (0.2, 0.12, 0.12, 0.02, 0.12, 0.08, 0.05, 0.29)),
}

# The simulated COVID-19 has no past. It arrives over these days, and finds everybody susceptible.
COVID_ARRIVES = Period.of("2023-01-25", "2023-03-01")


@dataclass(frozen=True)
class Cluster:
    """Cases are `risk` times as common in a centre and its nearest neighbours."""

    centre: str
    locations: int
    period: Period
    risk: float


# Influenza A around Garanhuns.
OUTBREAK = Cluster("2606002", 15, Period.of("2026-04-29", EXTRACTED), 12.0)
OUTBREAK_VIRUS: Virus = "influenza_a"
# Every cause around Arapiraca, always. It is a cluster in each phase, and never a signal.
HIGH_RISK = Cluster("2700300", 12, Period.of(FIRST_DAY, EXTRACTED), 3.0)

# From that day a vaccine in pregnancy prevents this share of RSV in the first age band.
RSV_VACCINE_START, RSV_PREVENTED = date(2025, 2, 2), 0.5

# The shares of cases that are tested, of those whose virus is found, and of those in which
# rhinovirus is found beside it.
TESTED, FOUND, WITH_RHINOVIRUS = 0.92, 0.8, 0.08

# Each variant with the day on which it overtakes the one before it, and the months with genomes.
VARIANTS = {"XBB": "2023-01-01", "JN.1": "2024-02-01"}
SEQUENCED = Period.of("2023-02-01", "2025-01-31")

# Each COVID-19 vaccine's share of the people vaccinated, and its days between doses.
VACCINES = {"AstraZeneca": (0.2, 84), "CoronaVac": (0.2, 28), "Pfizer": (0.57, 70)}
SINGLE_DOSE_VACCINE = ("Janssen", 0.03)
VACCINATION_START, VACCINATION_PEAK = date(2025, 1, 6), date(2025, 6, 1)
VACCINE_UPTAKE = 0.1
