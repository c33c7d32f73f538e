"""Why an excess can be less than it seems: overdispersion, a backlog, or a whole state's wave."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.special import kl_div, pdtrc

from epi_pipeline.methods.scan.snapshots import Snapshots, weeks_of

# Smaller expected counts say little about the variance.
LEAST_EXPECTED = 3
# A standard normal variable lies under the second with the chance of the first.
SHARE_UNDER, DEVIATIONS = 0.925, 1.4395
# Weeks that expect more than this weigh about alike, so that no city decides alone.
FULL_WEIGHT = 30
# A batch is more than this many days' worth of entries on one day, by more than chance.
BATCH_DAYS, BATCH_CHANCE = 3, 1e-3


def overdispersion(snapshots: Snapshots) -> tuple[float, float]:
    """The a and b for which a count that expects E has a variance of E (1 + max(a sqrt(E), b E)).

    Each is estimated on the low side, so that Poisson counts give 0 or nearly 0.
    """
    return _local_waves(snapshots), _weekly_noise(snapshots)


def _local_waves(snapshots: Snapshots) -> float:
    """How far places stray from their share of the year, which grows as sqrt(E) in real counts.

    It is fitted to an upper quantile of the deviance residuals of all places and snapshots, less
    two standard errors. So neither a few outbreaks nor places that fell silent raise it.
    """
    usual = snapshots.usual
    shares = usual / np.maximum(usual.sum(axis=1, keepdims=True), 1)
    expected = np.einsum("wd,dz->wz", snapshots.day_totals.astype(np.float64), shares)
    telling = expected >= LEAST_EXPECTED
    seen, expected = snapshots.by_week[telling], expected[telling]
    independent = len(expected) / weeks_of(len(usual))
    if independent < 1:
        return 0.0
    excess = 2 * kl_div(seen, expected) * (seen > expected) / DEVIATIONS**2 - 1
    level = SHARE_UNDER - 2 * math.sqrt(SHARE_UNDER * (1 - SHARE_UNDER) / independent)
    return max(float(np.quantile(excess / np.sqrt(expected), level)), 0.0)


def _weekly_noise(snapshots: Snapshots) -> float:
    """The squared coefficient of variation of a place's risk from week to week, before the window.

    Given the sum of three weeks, the middle one is binomial, whatever the place's level and
    nearly whatever its trend. This is the moment estimate of the rest, less a standard error.
    """
    counts = snapshots.by_onset[weeks_of(len(snapshots.usual)) :]
    three = counts[:-2] + counts[1:-1] + counts[2:]
    week, place = np.nonzero(three > 1)
    chance = (counts[1:-1].sum(axis=1) / np.maximum(three.sum(axis=1), 1))[week]
    total, seen = three[week, place], counts[week + 1, place]
    weights = 1 / (1 + total * chance / FULL_WEIGHT) ** 2
    binomial = total * chance * (1 - chance)
    excess = weights * ((seen - total * chance) ** 2 - binomial)
    per_unit = weights * binomial * (total - 1) * 1.5 * chance * (1 - chance)
    if not per_unit.any():
        return 0.0
    noise = excess.sum() / per_unit.sum()
    # Neighbouring weeks share counts, which about doubles the variance of the sum.
    error = math.sqrt(2 * ((excess - noise * per_unit) ** 2).sum()) / per_unit.sum()
    return max(float(noise - error), 0.0)


class Backlogs:
    """Finds the places that typed in a batch, and what they expect once they have caught up."""

    def __init__(self, snapshots: Snapshots) -> None:
        self._snapshots = snapshots
        self._entries = snapshots.entries.sum(axis=1)
        self._usual = snapshots.usual.sum(axis=1)
        self._sizes = snapshots.whole.sum(axis=0)

    def caught_up(self, places: NDArray[np.int64], start: int) -> float:
        """What those places expect from `start` on if they typed in a batch, and else 0.

        Up to the day of their last batch, all their cases are taken to be in. Their level is
        the highest that the rest of the area makes likely.
        """
        own, size = self._snapshots.entries[:, places].sum(axis=1), self._sizes[places].sum()
        others = self._entries - own
        due = np.maximum(others, others.mean()) * size / max(self._sizes.sum() - size, 1)
        batches = np.flatnonzero((own > 1) & (pdtrc(own - 1, BATCH_DAYS * due) < BATCH_CHANCE))
        if not len(batches):
            return 0.0
        seen, after = self._snapshots, max(batches[-1] + 1, start)
        usual, now = seen.usual[:, places].sum(axis=1), seen.now[:, places].sum(axis=1)
        rest_now, rest_usually = (seen.day_totals[0] - now)[start:], (self._usual - usual)[start:]
        level = (1 + math.sqrt(rest_now.sum())) ** 2 / max(rest_usually.sum(), 1)
        return float(level * (seen.whole[start:after, places].sum() + usual[after:].sum()))


class StateWaves:
    """Sets a cluster against the rest of its states, so that one wave does not make many signals.

    `observed` and `expected` are by day and place.
    """

    def __init__(
        self, states: NDArray[np.int64], observed: NDArray[np.int64], expected: NDArray[np.float64]
    ) -> None:
        self._states, self._count = states, int(states.max()) + 1
        self._from_day = [np.cumsum(daily[::-1], axis=0)[::-1] for daily in (observed, expected)]
        self._totals = [np.array([np.bincount(states, day) for day in t]) for t in self._from_day]

    def lift(self, places: NDArray[np.int64], start: int) -> float:
        """How many times their usual share those places would have, had they risen as the rest did.

        The rest counts only where it is the greater part of its state, and at its lowest likely.
        """
        inside = [
            np.bincount(self._states[places], sums[start, places], self._count)
            for sums in self._from_day
        ]
        seen, due = (totals[start] - own for totals, own in zip(self._totals, inside, strict=True))
        risen = np.maximum(np.sqrt(seen) - 1, 0) ** 2 / np.maximum(due, 1e-9)
        lifts = np.where(due >= inside[1], np.maximum(risen, 1), 1)
        return float(lifts @ inside[1] / inside[1].sum())
