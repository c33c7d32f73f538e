"""How Rt follows the time that people spend at home."""

import numpy as np
import pandas as pd

FEWEST_DAYS = 60
MEAN_DAYS = 28


def lagged_correlation(rt_mean: pd.Series, stay_home: pd.Series, max_lag: int) -> pd.DataFrame:
    """A row per lag: the correlation of Rt's 28-day mean with that of time at home, earlier."""
    lags = np.arange(max_lag + 1)
    correlation, days = np.full(len(lags), np.nan), np.zeros(len(lags), dtype=int)
    stay_home, rt_mean = stay_home.dropna(), rt_mean.dropna()
    if len(stay_home) and len(rt_mean):
        home = stay_home.sort_index().asfreq("D").rolling(MEAN_DAYS, MEAN_DAYS * 3 // 4).mean()
        day = (rt_mean.index - home.index[0]).days.to_numpy()
        for lag in lags:
            inside = (day >= lag) & (day - lag < len(home))
            both = np.array([rt_mean.to_numpy()[inside], home.to_numpy()[day[inside] - lag]])
            both = both[:, ~np.isnan(both[1])]
            days[lag] = both.shape[1]
            if days[lag] >= FEWEST_DAYS and (np.ptp(both, axis=1) > 1e-9).all():
                correlation[lag] = np.corrcoef(both)[0, 1]
    lowest = np.nan_to_num(correlation).argmin()
    reason = "too_few_days" if len(stay_home) else "no_mobility_data"
    return pd.DataFrame(
        {
            "lag_days": lags,
            "correlation": correlation,
            "days": days,
            "most_negative": (lags == lowest) & (correlation < 0) & (lags < max(max_lag, 1)),
            "status": np.where(np.isnan(correlation), reason, "ok"),
        }
    )
