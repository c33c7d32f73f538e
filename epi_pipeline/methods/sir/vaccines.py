"""From doses to the share of the susceptible that they protect."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import cast

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from epi_pipeline.settings.sir import OTHER_VACCINE

Floats = NDArray[np.float64]
Kind = tuple[str, str]

# Other names under which the Ministry's files list the same vaccines.
_ALSO_KNOWN_AS = {
    "astrazeneca": ("oxford", "fiocruz", "covishield"),
    "coronavac": ("sinovac", "butantan"),
    "pfizer": ("comirnaty", "biontech"),
    "janssen": ("johnson", "ad26"),
}
# What each label counts as, for a vaccine of one dose and for a vaccine of two.
_COUNTED_AS = {
    1: {"1": "single", "single": "single", "2": "booster", "booster": "booster"},
    2: {"1": "1", "single": "1", "2": "2", "booster": "booster"},
}
_STOCK = {"1": 0, "single": 0, "2": 1, "booster": 2}


@lru_cache(maxsize=1024)
def vaccine_named(manufacturer: str, names: tuple[str, ...]) -> str:
    """The name among `names` that a manufacturer's label means, else `other`."""
    label = _plain(manufacturer)
    by_plain = {_plain(name): name for name in names}
    if label in by_plain:
        return by_plain[label]
    for plain, others in _ALSO_KNOWN_AS.items():
        if plain in by_plain and any(part in label for part in (plain, *others)):
            return by_plain[plain]
    return OTHER_VACCINE


@dataclass(frozen=True)
class Effectiveness:
    """Each vaccine's effectiveness after each dose, and a booster's."""

    courses: Mapping[str, tuple[float, ...]]
    booster: float
    booster_interval_days: int

    def changed(
        self, courses: Mapping[str, tuple[float, ...]], booster: float | None, factor: float
    ) -> "Effectiveness":
        """With some values replaced, and then all of them scaled."""
        merged = {**self.courses, **courses}
        return Effectiveness(
            {name: tuple(min(e * factor, 1) for e in course) for name, course in merged.items()},
            min((self.booster if booster is None else booster) * factor, 1),
            self.booster_interval_days,
        )

    def read(self, kind: Kind) -> tuple[tuple[float, ...], str | None, str]:
        """A kind of dose's course, the dose that it counts as, and a status."""
        manufacturer, dose = kind
        name = vaccine_named(manufacturer, tuple(self.courses))
        if name == OTHER_VACCINE and dose == "single":
            return self.courses[name][:1], "single", "unknown_manufacturer"
        counted = _COUNTED_AS[len(self.courses[name])].get(dose)
        status = "ok" if counted == dose else "relabelled"
        if name == OTHER_VACCINE:
            status = "unknown_manufacturer"
        return self.courses[name], counted, status if counted else "unknown_dose"

    def added(self, doses: Mapping[Kind, Floats], days: int) -> dict[Kind, Floats]:
        """The effectiveness that a dose of each kind adds, day by day.

        A booster adds its own less that of the courses completed an interval earlier. Where none
        were completed on that day, all those completed so far stand in.
        """
        count, protected = self._completed(doses, days)
        before = self.of_full_course(doses, days)
        lag = self.booster_interval_days
        if lag < days:
            np.divide(protected[:-lag], count[:-lag], out=before[lag:], where=count[:-lag] > 0)
        gains = {}
        for kind in doses:
            course, counted, _ = self.read(kind)
            if counted == "booster":
                gains[kind] = np.maximum(self.booster - before, 0)
            else:
                gain = course[-1] - course[0] if counted == "2" else course[0] if counted else 0
                gains[kind] = np.full(days, float(gain))
        return gains

    def protection(self, doses: Mapping[Kind, Floats], days: int) -> Floats:
        """Doses times what they add: a row each for first or single, second and booster doses."""
        rows = np.zeros((3, days))
        for kind, gain in self.added(doses, days).items():
            if counted := self.read(kind)[1]:
                rows[_STOCK[counted]] += doses[kind] * gain
        return rows

    def of_full_course(self, doses: Mapping[Kind, Floats], days: int) -> Floats:
        """Mean effectiveness of the courses completed so far. Before any, that of the vaccines."""
        count, protected = np.cumsum(self._completed(doses, days), axis=1)
        named = [course[-1] for name, course in self.courses.items() if name != OTHER_VACCINE]
        return np.divide(protected, count, out=np.full(days, np.mean(named)), where=count > 0)

    def _completed(self, doses: Mapping[Kind, Floats], days: int) -> Floats:
        totals = np.zeros((2, days))
        for kind, given in doses.items():
            course, counted, _ = self.read(kind)
            if counted in ("2", "single"):
                totals += given, given * course[-1]
        return totals


def doses_by_day(
    vaccinations: pd.DataFrame, first: pd.Timestamp, days: int, shift: int = 0
) -> dict[Kind, Floats]:
    """Daily doses of each kind, from `first` on. Those shifted to before it fall on that day."""
    day = np.maximum((vaccinations["date"] - first).dt.days.to_numpy() + shift, 0)
    doses = vaccinations["doses"].to_numpy(dtype=float)
    return {
        (str(manufacturer), str(dose)): np.bincount(day[rows], doses[rows], days)[:days].astype(
            float
        )
        for (manufacturer, dose), rows in sorted(_rows_by_kind(vaccinations).items())
    }


def count_doses(vaccinations: pd.DataFrame, effectiveness: Effectiveness) -> pd.DataFrame:
    """The rows of `vaccinations`, each with what it counts as, what it adds, and a status."""
    first = vaccinations["date"].min()
    day = (vaccinations["date"] - first).dt.days.to_numpy()
    days = int(day.max(initial=0)) + 1
    gains = effectiveness.added(doses_by_day(vaccinations, first, days), days)
    added, labels = np.zeros(len(day)), np.empty((len(day), 2), dtype=object)
    for kind, rows in _rows_by_kind(vaccinations).items():
        added[rows], labels[rows] = gains[kind][day[rows]], effectiveness.read(kind)[1:]
    return vaccinations.assign(
        counted_as=labels[:, 0], effectiveness_added=added, status=labels[:, 1]
    )


def _rows_by_kind(vaccinations: pd.DataFrame) -> dict[Kind, NDArray[np.intp]]:
    groups = vaccinations.groupby(["manufacturer", "dose"]).indices
    return cast(dict[Kind, NDArray[np.intp]], groups)


def _plain(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold())
