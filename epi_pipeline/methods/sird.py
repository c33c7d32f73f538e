"""The SIRD model with time-varying rates, by kernel-smoothed least squares.

With cumulative cases C and deaths D: S = N - C, R(t) = C(t - 14) - D(t) and I = C - D - R, which
is the cases of the last 14 days. Each rate is a Gaussian-weighted mean of its daily ratio.
"""

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d

from epi_pipeline.methods.daily import EPIDEMIC_UNDER_WAY, daily
from epi_pipeline.settings.sird import SirdOptions

Floats = NDArray[np.float64]

DEFAULTS = SirdOptions()
FEWEST_DAYS = 14
_RATES = ("beta", "nu", "mu", "rt")


def fit_sird(
    cases: pd.Series,
    deaths: pd.Series | None,
    population: float,
    options: SirdOptions = DEFAULTS,
) -> pd.DataFrame:
    """A row per day from the 50th case on, with date, beta, nu, mu, rt and status.

    The series hold daily counts, with NaN on the days that are not known. If there is no fit, the
    result is one row with a status.
    """
    cases = daily(cases, "cases", allow_unknown=True)
    if obstacle := sird_obstacle(cases.to_numpy(), population, options):
        return pd.DataFrame({"date": [pd.NaT], **dict.fromkeys(_RATES, np.nan), "status": obstacle})
    new, dead = cases.to_numpy(), np.full(len(cases), np.nan)
    if deaths is not None:
        dead = daily(deaths, "deaths", allow_unknown=True).reindex(cases.index).to_numpy()
    first = int(np.searchsorted(np.nancumsum(new), options.first_case))
    # Before a record that opens mid-epidemic, the cases are unknown and not zero.
    earlier = np.nan if cases.index[0] >= EPIDEMIC_UNDER_WAY else 0.0
    columns = _rates(new, dead, first, earlier, population, options)
    return pd.DataFrame({"date": cases.index[first:], **columns})


def sird_obstacle(cases: Floats, population: float, options: SirdOptions) -> str | None:
    """The reason that a place cannot be fitted, if there is one."""
    so_far = np.nancumsum(cases)
    days = np.count_nonzero((so_far >= options.first_case) & ~np.isnan(cases))
    if days < FEWEST_DAYS or so_far[-1] < options.min_cases:
        return "too_few_cases"
    return None if population > so_far[-1] else "no_population"


def _rates(
    new: Floats, dead: Floats, first: int, earlier: float, population: float, options: SirdOptions
) -> dict[str, NDArray[np.generic]]:
    stay = options.recovery_days
    history = np.concatenate([np.full(stay - 1, earlier), new])
    active = np.convolve(history, np.ones(stay), "valid")[first:]
    susceptible = 1 - np.nancumsum(new)[first:] / population
    known, deaths_known = ~np.isnan(new[first:]), ~np.isnan(dead[first:])
    bandwidth = options.bandwidth_days or known.sum() ** 0.4

    # Tomorrow's flows over today's active cases. Days with none active carry no weight.
    stock = np.where(active > 0, active, np.nan)
    infected, died = (np.append(flow[first + 1 :], np.nan) for flow in (new, dead))
    leaving = np.where(np.isnan(infected), np.nan, history[first : len(new)])
    beta, removal, mu, typical = _smoothed(
        np.array([infected / (susceptible * stock), leaving / stock, died / stock, active]),
        bandwidth,
    )

    both = known & deaths_known
    fatality = min(dead[first:][both].sum() / max(new[first:][both].sum(), 1), 1)
    removal += options.shrinkage * (1 / stay - removal)
    mu = np.minimum(mu + options.shrinkage * (fatality / stay - mu), removal)
    sparse = ~(typical >= options.min_active) | ~(removal > 0) | np.isnan(beta)
    beta, removal, mu = (np.where(known & ~sparse, rate, np.nan) for rate in (beta, removal, mu))
    mu[~deaths_known] = np.nan

    statuses = {
        "unknown_counts": ~known,
        "few_cases": sparse,
        "provisional": np.arange(len(known)) > np.flatnonzero(known)[-1] - bandwidth,
        "no_death_data": np.isnan(mu),
    }
    return {
        "beta": beta,
        "nu": removal - mu,
        "mu": mu,
        "rt": beta / removal * susceptible,
        "status": np.select(list(statuses.values()), list(statuses), "ok"),
    }


def _smoothed(ratios: Floats, bandwidth: float) -> Floats:
    """The kernel-weighted mean of each row, over the days that are not NaN."""
    usable = ~np.isnan(ratios)
    stacked = np.array([np.where(usable, ratios, 0), usable])
    sums, weights = gaussian_filter1d(stacked, bandwidth, mode="constant", truncate=6)
    return np.divide(sums, weights, out=np.full(sums.shape, np.nan), where=weights > 1e-3)
