"""The places that a source speaks for.

A department exports its residents, or the cases that its hospitals notify. Either way the file also
holds a few people of other places, at a far lower rate than its own.
"""

import numpy as np
import pandas as pd
from scipy import special

# A place is a trace when its rate is under this share of the rate where the cases are.
TRACE = 0.05
# A source is national when it has this many states. It then lacks only those with next to nothing,
# where at least so many cases were due.
NATIONAL_STATES, NATIONAL_TRACE, DUE = 18, 0.01, 50
# A state is covered in part only if what is left out holds this share of its people.
LEAST_LEFT_OUT = 0.1
# So many towns, wherever they lie, are a territory if the others have only traces.
FEW_TOWNS = 3
# An export by notification has this share of its records from its own towns. Those towns then draw
# patients from elsewhere, but at under this share of their own rate.
NOTIFIED_WITHIN, VISITORS = 0.99, 0.35

_ROLES = ("residence", "notification")


def states_of(counts: pd.DataFrame, people: "pd.Series[float]") -> tuple[list[str], bool]:
    """The states, and whether the source is national.

    `counts` has a row for each state of `people`, and the records by residence and notification.
    """
    roles = [role for role in _ROLES if 2 * counts[role].sum() >= counts.sum().max() > 0]
    due = {role: _usual_rate(counts[role], people) * people for role in roles}
    present = pd.Series(bool(roles), people.index)
    for role in roles:
        present &= counts[role] >= TRACE * due[role]
    if present.sum() < NATIONAL_STATES:
        # Where the roles disagree altogether, the patients' own states are the ones meant.
        present = present if present.any() or not roles else counts[roles[0]] > 0
        return list(people.index[present]), False
    lacking = pd.Series(False, people.index)
    for role in roles:
        mean = counts[role].sum() / people.sum() * people
        lacking |= (counts[role] <= NATIONAL_TRACE * mean) & (mean >= DUE)
    return list(people.index[~lacking]), True


def towns_of(towns: pd.DataFrame) -> list[str] | None:
    """The municipalities of one state that a source speaks for. None means all of them.

    `towns` has the state's municipalities as its index, with population, health_region, and the
    records by residence and notification.
    """
    inside = _notifying(towns)
    if inside is None:
        placed = 2 * towns["residence"].sum() >= towns["notification"].sum()
        inside = _resident(towns) if placed else None
    return None if inside is None else list(towns.index[inside])


def _notifying(towns: pd.DataFrame) -> "pd.Series[bool] | None":
    """The towns that notify nearly every record, or else their regions, if others only visit."""
    notified, region = towns["notification"], towns["health_region"]
    if 2 * notified.sum() <= towns["residence"].sum():
        return None
    least = (1 - NOTIFIED_WITHIN) * notified.sum()
    own = notified > least
    around = notified.groupby(region).transform("sum") > least
    # Only larger towns have hospitals, so several notifiers are weighed against their neighbours.
    everywhere = pd.Series(True, towns.index)
    choices = [
        (own, everywhere if own.sum() == 1 else around & (own.sum() > 1)),
        (around, everywhere),
    ]
    for inside, among in choices:
        if notified[inside].sum() < NOTIFIED_WITHIN * notified.sum() or not _leaves_out(
            towns, inside
        ):
            continue
        if not towns["residence"].any():
            return inside if own.sum() == 1 and _is_evident(notified, towns, inside) else None
        if _rate_outside(towns[among], inside[among]) < VISITORS and _is_evident(
            towns["residence"], towns, inside
        ):
            return inside
    return None


def _resident(towns: pd.DataFrame) -> "pd.Series[bool] | None":
    """The towns that are left once the traces are set aside: a few, some regions, or all but one.

    Towns that are scattered over the state are where its hospitals are, and stand for all of it.
    """
    cases, people, region = towns["residence"], towns["population"], towns["health_region"]
    if not cases.any():
        return None
    few = _above_trace(cases, people) & (cases > TRACE / 5 * cases.sum())
    if few.sum() <= FEW_TOWNS and _is_all_there_is(towns, few):
        return few
    regions = towns.groupby(region)[["residence", "population"]].sum()
    kept = _above_trace(regions["residence"], regions["population"])
    around = region.map(kept).astype(bool)
    inside = around.copy()
    for _, own in towns[around].groupby(region):
        above = _above_trace(own["residence"], own["population"])
        if _rate_outside(own, above) < TRACE and _is_evident(own["residence"], own, above):
            inside[own.index] = above
    filled = people[inside].sum() >= (1 - LEAST_LEFT_OUT) * people[around].sum()
    local = 3 * kept.sum() <= len(kept) and 2 * people[around].sum() <= people.sum()
    if (filled or local) and _is_all_there_is(towns, around, by_region=True):
        return inside
    due = cases.sum() / people.sum() * people
    lacking = (people >= TRACE * people.sum()) & (due >= DUE) & (cases <= TRACE / 2 * due)
    return ~lacking if _leaves_out(towns, ~lacking) else None


def _is_all_there_is(
    towns: pd.DataFrame, inside: "pd.Series[bool]", *, by_region: bool = False
) -> bool:
    return (
        _leaves_out(towns, inside)
        and _rate_outside(towns, inside) < TRACE
        and _is_evident(towns["residence"], towns, inside, by_region=by_region)
    )


def _usual_rate(cases: "pd.Series[float]", people: "pd.Series[float]") -> float:
    """The rate of the place in which the median case is."""
    rates = (cases / people.clip(lower=1)).sort_values()
    return float(rates[2 * cases[rates.index].cumsum() >= cases.sum()].iloc[0])


def _above_trace(cases: "pd.Series[float]", people: "pd.Series[float]") -> "pd.Series[bool]":
    return cases > 2 * TRACE * _usual_rate(cases, people) * people


def _leaves_out(towns: pd.DataFrame, inside: "pd.Series[bool]") -> bool:
    people = towns["population"]
    return bool(inside.any() and people[~inside].sum() >= LEAST_LEFT_OUT * people.sum())


def _rate_outside(towns: pd.DataFrame, inside: "pd.Series[bool]") -> float:
    """The rate among the residents of the other towns, over that of these."""
    cases, people = towns["residence"], towns["population"]
    if not (people[~inside].sum() and cases[inside].sum()):
        return np.inf
    return float(
        (cases[~inside].sum() / people[~inside].sum())
        / (cases[inside].sum() / people[inside].sum())
    )


def _is_evident(
    cases: "pd.Series[float]",
    towns: pd.DataFrame,
    inside: "pd.Series[bool]",
    *,
    by_region: bool = False,
) -> bool:
    """Whether the split explains far more than the best of as many splits would by chance.

    In few records most small towns have none, and leaving those out would always seem to fit.
    """
    n = np.array([cases[inside].sum(), cases[~inside].sum()])
    people = np.array([towns["population"][inside].sum(), towns["population"][~inside].sum()])
    gain = special.rel_entr(n, n.sum() * people / people.sum()).sum()
    if by_region:
        inside = inside.groupby(towns["health_region"]).any()
    k, m = inside.sum(), len(inside)
    choices = special.gammaln(m + 1) - special.gammaln(k + 1) - special.gammaln(m - k + 1)
    return bool(gain > 3 * choices + 10)
