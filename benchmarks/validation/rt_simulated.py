"""Simulated onsets with a known Rt, heaped on round days and overdispersed like the real ones."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from epi_pipeline.methods.serial_interval import discretise

DATES = pd.date_range("2023-02-06", periods=240)
DAY = np.arange(len(DATES))
WEIGHTS = discretise(4.8, 2.3)[1:31]
LEVELS = (0.3, 3, 30, 400, 3000)

Random = np.random.Generator


def steady(random: Random) -> np.ndarray:
    return np.full(len(DAY), random.uniform(0.95, 1.05))


def steps(random: Random) -> np.ndarray:
    """Rt jumps across 1 every five to ten weeks."""
    stretch = np.searchsorted(np.cumsum(random.integers(35, 70, 8)), DAY)
    sides = random.choice([-1, 1]) * (-1) ** np.arange(8)
    return np.exp(sides * random.uniform(0.08, 0.25, 8))[stretch]


def waves(random: Random) -> np.ndarray:
    phase = DAY / random.uniform(70, 180) + random.random()
    return np.exp(random.uniform(0.1, 0.3) * np.sin(2 * np.pi * phase))


def drifting(random: Random) -> np.ndarray:
    logs = np.zeros(len(DAY))
    for day in DAY[1:]:
        logs[day] = 0.97 * logs[day - 1] + random.normal(0, 0.025)
    return np.exp(logs - logs.mean())


COURSES: dict[str, Callable[[Random], np.ndarray]] = {
    course.__name__: course for course in (steady, steps, waves, drifting)
}


def renewed(rt: np.ndarray, level: float, random: Random | None = None) -> np.ndarray:
    """Expected cases by the renewal equation. With `random`, each day's chance cases infect too."""
    cases = np.concatenate([level * rt[0] ** (np.arange(-30, 0) / 4.8), np.zeros(len(rt))])
    for day, number in enumerate(rt):
        expected = number * cases[day : day + 30] @ WEIGHTS[::-1]
        cases[day + 30] = random.poisson(expected) if random else expected
    return cases[30:]


def calendar(dates: pd.DatetimeIndex) -> np.ndarray:
    """The heaping of Brazil's onsets of 2020 to 2022, and a weekday effect."""
    heaps = {1: 1.5, 5: 1.1, 10: 1.3, 15: 1.2, 20: 1.3, 25: 1.1}
    factors = np.array([heaps.get(day, 1) for day in dates.day])
    factors = factors * np.array([1.1, 1, 1, 1, 1, 0.93, 0.97])[dates.day_of_week]
    return factors / factors.mean()


def observed(expected: np.ndarray, random: Random, dates: pd.DatetimeIndex = DATES) -> np.ndarray:
    size = np.exp(random.uniform(np.log(20), np.log(200)))
    return random.poisson(expected * calendar(dates) * random.gamma(size, 1 / size, len(dates)))


def series(
    course: str, level: float, seeds: range, *, branching: bool = False
) -> tuple[pd.DataFrame, np.ndarray]:
    """Counts as days by seeds, whose geometric mean is about `level`, and their Rt."""
    counts, truths = {}, []
    for seed in seeds:
        random = np.random.default_rng([seed, list(COURSES).index(course), round(10 * level)])
        truths.append(COURSES[course](random))
        expected = renewed(truths[-1], 1)
        start = level / np.exp(np.log(expected).mean())
        if branching:
            counts[seed] = np.rint(renewed(truths[-1], start, random) * calendar(DATES))
        else:
            counts[seed] = observed(start * expected, random)
    return pd.DataFrame(counts, DATES), np.array(truths)
