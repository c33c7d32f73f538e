"""One wave's growth curve: which model, how sure it is, and what stage it shows."""

from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np
import pandas as pd

from epi_pipeline.methods import remainder
from epi_pipeline.methods.daily import daily
from epi_pipeline.methods.growth import models
from epi_pipeline.methods.growth.curves import Floats
from epi_pipeline.methods.growth.models import Fitted
from epi_pipeline.methods.waves import Setting
from epi_pipeline.settings.growth import GrowthOptions

DEFAULTS = GrowthOptions()
FEWEST_DAYS = 14
FEWEST_DAYS_WITH_COUNTS = 7
RECENT_DAYS, PEAK_DAYS = 14, 21
# Shares of the peak's height that part the stages.
NEAR_PEAK, ENDING = 0.85, 0.1
CLEAR_FALL = 0.75
# The values of q that part steady counts from growth, and growth from exponential growth.
STEADY_Q, EXPONENTIAL_Q = 0.15, 0.95
# The 99th percentile of chi-squared, for the three parameters that a curve adds to a level.
CLEAR_GAIN = 11.3
STEADY_MISFIT = 0.1
_TAILS = (0.025, 0.975)


@dataclass(frozen=True, eq=False)
class GrowthFit:
    """A row of `growth_fits`, and in `fitted` the daily curve from `start_date` on."""

    status: str
    flags: str | None = field(default=None, kw_only=True)
    model: str | None = None
    r: float = np.nan
    q: float = np.nan
    alpha: float = np.nan
    k: float = np.nan
    k_lower: float = np.nan
    k_upper: float = np.nan
    c0: float = np.nan
    peak_date: pd.Timestamp | None = None
    peak_date_lower: pd.Timestamp | None = None
    peak_date_upper: pd.Timestamp | None = None
    peak_count: float = np.nan
    observed_peak_date: pd.Timestamp | None = field(default=None, kw_only=True)
    observed: float = np.nan
    background: float = field(default=np.nan, kw_only=True)
    final_size: float = np.nan
    final_size_lower: float = np.nan
    final_size_upper: float = np.nan
    stage: str | None = None
    rmse: float = np.nan
    misfit: float = np.nan
    start_date: pd.Timestamp | None = None
    end_date: pd.Timestamp | None = None
    fitted: Floats = field(default_factory=lambda: np.empty(0), repr=False)

    def row(self) -> dict[str, Any]:
        return {f.name: getattr(self, f.name) for f in fields(self) if f.name != "fitted"}


def fit_growth(counts: pd.Series, options: GrowthOptions = DEFAULTS, seed: int = 0) -> GrowthFit:
    """Fit the cumulative curve of these daily counts, from the first that is not zero."""
    return with_real_ending(fit_curve(counts, options, seed), counts)


def with_real_ending(fit: GrowthFit, counts: pd.Series, found: Setting | None = None) -> GrowthFit:
    """The final size's interval, stretched to hold what real waves have come to.

    A wave that was `found` takes its final size from them, whether or not the curve gives one.
    """
    new, seen = counts.to_numpy(dtype=float), fit.observed
    if found and found.closed and fit.start_date:
        return replace(fit, final_size=seen, final_size_lower=seen, final_size_upper=seen)
    if np.isnan(fit.final_size) and not (found and fit.start_date and remainder.has_peaked(new)):
        return fit
    median, lower, upper = remainder.final_size(new)
    return replace(
        fit,
        final_size=median if found else fit.final_size,
        final_size_lower=np.fmin(fit.final_size_lower, lower),
        final_size_upper=np.fmax(fit.final_size_upper, upper),
    )


def fit_curve(
    counts: pd.Series, options: GrowthOptions, seed: int, found: Setting | None = None
) -> GrowthFit:
    """The curve alone, as in the paper. That of a wave that was `found` rides on a background."""
    counts = daily(counts, "counts")
    counts = counts[counts.cumsum() > 0]
    new = counts.to_numpy()
    if (
        new.sum() < options.min_count
        or len(new) < FEWEST_DAYS
        or np.count_nonzero(new) < FEWEST_DAYS_WITH_COUNTS
    ):
        return GrowthFit("too_few_counts", observed=new.sum())
    days = GrowthFit(
        "ok", observed=new.sum(), start_date=counts.index[0], end_date=counts.index[-1]
    )
    three_weeks = np.convolve(new, np.ones(PEAK_DAYS))[PEAK_DAYS - 1 : len(new)]
    if len(three_weeks) and 0 < (top := int(three_weeks.argmax())) < len(three_weeks) - 1:
        days = replace(days, observed_peak_date=counts.index[top + PEAK_DAYS // 2])
    background = np.linspace(found.before, found.after, len(new)) if found else 0 * new
    excess = new - background
    if found:
        excess[0] = max(excess[0], 1)
        days = replace(days, background=background.sum())
        if excess.sum() < 2 * excess[0]:
            return replace(days, status="no_trend", stage="steady")
    fit = _chosen_model(excess)
    if not fit.converged:
        return replace(days, status="not_converged")
    fitted = fit.daily + background
    result = replace(
        days,
        model=_name(fit),
        r=fit.r,
        q=fit.q,
        alpha=fit.alpha,
        c0=fit.totals[0],
        rmse=np.sqrt(fit.squares / len(new)),
        misfit=_misfit(new, fitted),
        stage="unclear",
        fitted=fitted,
    )
    if result.misfit > options.max_misfit:
        return replace(result, status="poor_fit")
    dispersion = _dispersion(new, fitted)
    if _gain_over_a_level(new, fitted) < CLEAR_GAIN * dispersion:
        if _misfit(new, np.full(len(new), new.mean())) > STEADY_MISFIT:
            return replace(result, status="poor_fit")
        return replace(result, status="no_trend", stage="steady")
    if not fit.peaks:
        if fit.on_bound:
            return replace(result, status="on_bound")
        growing = "growing exponentially" if fit.q > EXPONENTIAL_Q else "growing"
        return replace(result, stage=growing if fit.q > STEADY_Q else "steady")
    random = np.random.default_rng(seed)
    return _with_peak(result, fit, new, dispersion, options.replicates, random, found)


def _chosen_model(new: Floats) -> Fitted:
    totals = new.cumsum()
    fit = models.fit_richards(totals)
    if not fit.converged and fit.peak_time <= len(new) - 1:
        fit = models.fit_richards(totals, lowest_q=1)
    return fit if fit.peak_time <= len(new) - 1 else models.fit_generalized_growth(totals)


def _name(fit: Fitted) -> str:
    if not fit.peaks:
        return "generalized_growth"
    return "richards" if fit.q == 1 else "generalized_richards"


def _with_peak(
    result: GrowthFit,
    fit: Fitted,
    new: Floats,
    dispersion: float,
    replicates: int,
    random: np.random.Generator,
    found: Setting | None,
) -> GrowthFit:
    def day(time: float) -> pd.Timestamp:
        """Day j's count is the rise between the times j - 1 and j."""
        assert result.start_date is not None
        return result.start_date + pd.Timedelta(days=int(np.ceil(time)))

    on_bound = fit.on_bound_but_gompertz if found else fit.on_bound
    if fit.peak_time == 0:
        return replace(result, status="on_bound" if on_bound else "peak_before_start")
    height = result.fitted[int(np.ceil(fit.peak_time))]
    if on_bound and new[-RECENT_DAYS:].mean() > CLEAR_FALL * height:
        return replace(result, status="on_bound")
    result = replace(result, peak_date=day(fit.peak_time), peak_count=height)
    if on_bound:
        return replace(result, status="on_bound")
    background = result.fitted - fit.daily
    peaks, sizes, to_come = models.refits(fit, dispersion, replicates, random, background)
    earliest, latest = _interval(peaks, fit.peak_time)
    if latest > len(new) - 1:
        return replace(result, status="peak_unconfirmed")
    over = found is not None and found.closed
    stage = "ended" if over else _stage(new, result.fitted, height, dispersion)
    result = replace(
        result, k=fit.k, peak_date_lower=day(earliest), peak_date_upper=day(latest), stage=stage
    )
    if stage == "above the curve":
        return replace(result, status="above_curve")
    remaining = max(fit.k - fit.totals[-1], 0)
    fewest, most = _interval(models.draw_counts(to_come, dispersion, random), remaining)
    k_lower, k_upper = _interval(sizes, fit.k)
    return replace(
        result,
        k_lower=k_lower,
        k_upper=k_upper,
        final_size=result.observed + remaining,
        final_size_lower=result.observed + fewest,
        final_size_upper=result.observed + most,
    )


def _interval(draws: Floats, estimate: float) -> tuple[float, float]:
    """The middle 95% of the draws, stretched to hold the estimate."""
    lower, upper = np.quantile(draws, _TAILS, method="weibull")
    return min(lower, estimate), max(upper, estimate)


def _stage(new: Floats, fitted: Floats, peak: float, dispersion: float) -> str:
    seen, expected = new[-RECENT_DAYS:].sum(), fitted[-RECENT_DAYS:].sum()
    allowance = max(expected / 2, 2 * np.sqrt(dispersion * max(expected, 1)))
    if seen > expected + allowance and seen > ENDING * peak * RECENT_DAYS:
        return "above the curve"
    if fitted[-1] > NEAR_PEAK * peak:
        return "near the peak"
    return "declining" if fitted[-1] > ENDING * peak else "ending"


def _weeks(values: Floats) -> Floats:
    """Totals of the weeks that end on the last day, in which weekday patterns cancel."""
    return np.add.reduceat(values[::-1], np.arange(0, len(values), 7))


def _dispersion(new: Floats, fitted: Floats) -> float:
    """The residuals' variance over that of Poisson counts, and at least 1.

    Weekly totals show errors that persist. Days, less their weekday pattern, are more in number,
    and so less flattered by the fit. The larger of the two figures stands.
    """
    weekday = np.arange(len(new)) % 7
    pattern = np.bincount(weekday, new) / np.maximum(np.bincount(weekday, fitted), 1e-9)
    spreads = [
        errors @ errors / fitted.sum() * len(errors) / max(len(errors) - parameters, 1)
        for errors, parameters in ((_weeks(new - fitted), 4), (new - fitted * pattern[weekday], 10))
    ]
    return float(max(*spreads, 1))


def _gain_over_a_level(new: Floats, fitted: Floats) -> float:
    """The fall in Pearson's chi-squared when the curve replaces a constant daily count."""
    return float((np.sum((new - new.mean()) ** 2) - np.sum((new - fitted) ** 2)) / new.mean())


def _misfit(new: Floats, fitted: Floats) -> float:
    """The weekly absolute errors less those of Poisson counts, as a share of the whole count."""
    by_chance = np.sqrt(2 / np.pi * _weeks(fitted)).sum()
    return max(float((np.abs(_weeks(new - fitted)).sum() - by_chance) / new.sum()), 0.0)
