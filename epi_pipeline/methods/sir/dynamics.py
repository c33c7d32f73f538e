"""The model's equations, run back from deaths (ex post) and forward from b (ex ante).

Everything is a share of the population, on one calendar whose first day has s = 1.
"""

from dataclasses import dataclass

import numpy as np

from epi_pipeline.methods.sir.vaccines import Floats
from epi_pipeline.settings.sir import SirOptions

# A value of b that is held is the one that fits this many days together.
BASE_DAYS = 28


@dataclass(frozen=True)
class Course:
    """The susceptible, the infected and the newly infected, day by day."""

    s: Floats
    i: Floats
    new: Floats

    def __len__(self) -> int:
        return len(self.s)

    @property
    def b(self) -> Floats:
        """ni(t) / (s(t-1) i(t-1)). NaN where nobody was infected the day before."""
        contacts = delayed(self.s * self.i, 1)
        return np.divide(self.new, contacts, out=np.full(len(self), np.nan), where=contacts > 0)

    @property
    def imported(self) -> Floats:
        """The share of the susceptible infected on the days that b cannot account for."""
        return np.where(np.isnan(self.b), self.new / delayed(self.s, 1, fill=1), 0)

    def base_rate(self, before: int, fewest_infected: float) -> float:
        """The constant b that best fits the weeks before that day. NaN on too few infections."""
        days = slice(max(before - BASE_DAYS, 0), max(before, 0))
        contacts, new = delayed(self.s * self.i, 1)[days].sum(), self.new[days].sum()
        return float(new / contacts) if contacts > 0 and new >= fewest_infected else np.nan


def delayed(values: Floats, days: int, fill: float = 0) -> Floats:
    """The value that many days before each day."""
    return np.concatenate([np.full(days, float(fill)), values])[: len(values)]


def ex_post(deaths: Floats, protection: Floats, fatality: float, options: SirOptions) -> Course:
    """The course that the deaths imply. It stops before the day on which s would reach 0.

    ni(t) = no(t + 21) / fatality, and s(t) = s(t-1) - ni(t) - s(t-14) protection(t-14).
    """
    new = deaths[options.days_to_death :] / fatality
    lag = options.days_to_immunity
    s = [1.0] * lag
    for infected, protected in zip(new.tolist(), delayed(protection, lag).tolist(), strict=False):
        left = s[-1] - infected - s[-lag] * protected
        if left <= 0:
            break
        s.append(left)
    days = len(s) - lag
    # Those who will recover stay infected for 12 days, and those who will die for 21. A sum over
    # that window, unlike a running total, is exactly 0 when nobody is infected.
    stay = np.where(np.arange(options.days_to_death) < options.infectious_days, 1, fatality)
    return Course(np.array(s[lag:]), np.convolve(new, stay)[:days], new[:days])


def ex_ante(
    past: Course,
    start: int,
    b: Floats,
    imported: Floats,
    protection: Floats,
    fatality: float,
    options: SirOptions,
) -> Course:
    """The course that follows `past` until `start`, and then ni(t) = b(t) s(t-1) i(t-1).

    It stops before the first day whose b is NaN. Neither infection nor vaccination takes more
    people than are susceptible.
    """
    start, unknown = min(start, len(b)), np.flatnonzero(np.isnan(b[start:]))
    end = start + unknown[0] if len(unknown) else len(b)
    lag, recovery, death = options.days_to_immunity, options.infectious_days, options.days_to_death
    lead = max(lag, death)
    s = [1.0] * lead + past.s[:start].tolist()
    i = [0.0] * lead + past.i[:start].tolist()
    new = [0.0] * lead + past.new[:start].tolist()
    drivers = (values[start:end].tolist() for values in (b, imported, delayed(protection, lag)))
    for rate, seeded, protected in zip(*drivers, strict=True):
        infected = s[-1] * min(rate * i[-1] + seeded, 1)
        leaving = (1 - fatality) * new[-recovery] + fatality * new[-death]
        s.append(max(s[-1] - infected - s[-lag] * protected, 0))
        i.append(max(i[-1] + infected - leaving, 0))
        new.append(infected)
    return Course(*(np.array(values[lead:]) for values in (s, i, new)))


def padded(values: Floats, days: int, fill: float = np.nan) -> Floats:
    """Cut or filled to that many days."""
    return np.concatenate([values, np.full(max(days - len(values), 0), float(fill))])[:days]
