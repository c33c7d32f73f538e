"""The SIRD model with time-varying rates, by kernel-smoothed least squares.

With cumulative cases C and deaths D: S = N - C, R(t) = C(t - 14) - D(t) and I = C - D - R, which
is the cases of the last 14 days. Each rate is a Gaussian-weighted mean of its daily ratio.
"""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d

from epi_pipeline.methods.daily import EPIDEMIC_UNDER_WAY, daily, first_that_holds
from epi_pipeline.settings.sird import SirdOptions

Floats = NDArray[np.float64]
Columns = dict[str, NDArray[Any]]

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
    dead = np.full(len(cases), np.nan)
    if deaths is not None:
        dead = daily(deaths, "deaths", allow_unknown=True).reindex(cases.index).to_numpy()
    dates = cases.index.to_numpy()
    return pd.DataFrame(sird_columns(dates, cases.to_numpy(), dead, population, options))


def sird_columns(
    dates: NDArray[np.datetime64],
    new: Floats,
    dead: Floats,
    population: float,
    options: SirdOptions,
) -> Columns:
    """`fit_sird` on plain arrays, which is several times faster over thousands of places."""
    so_far = np.nancumsum(new)
    days = np.count_nonzero((so_far >= options.first_case) & ~np.isnan(new))
    too_few = days < FEWEST_DAYS or so_far[-1] < options.min_cases
    if too_few or not population > so_far[-1]:
        return {
            "date": np.array(["NaT"], dtype="datetime64[s]"),
            **{name: np.array([np.nan]) for name in _RATES},
            "status": np.array(["too_few_cases" if too_few else "no_population"], dtype=object),
        }
    first = int(np.searchsorted(so_far, options.first_case))
    # Before a record that opens mid-epidemic, the cases are unknown and not zero.
    earlier = np.nan if dates[0] >= EPIDEMIC_UNDER_WAY else 0.0
    return {"date": dates[first:], **_rates(new, dead, first, earlier, population, options)}


def _rates(
    new: Floats, dead: Floats, first: int, earlier: float, population: float, options: SirdOptions
) -> Columns:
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
        "status": first_that_holds(statuses),
    }


def _smoothed(ratios: Floats, bandwidth: float) -> Floats:
    """The kernel-weighted mean of each row, over the days that are not NaN."""
    usable = ~np.isnan(ratios)
    stacked = np.array([np.where(usable, ratios, 0), usable])
    sums, weights = gaussian_filter1d(stacked, bandwidth, mode="constant", truncate=6)
    return np.divide(sums, weights, out=np.full(sums.shape, np.nan), where=weights > 1e-3)
