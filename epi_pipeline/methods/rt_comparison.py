"""Three estimates of Rt on one calendar: the day of symptom onset."""

import numpy as np
import pandas as pd

# The SIR model dates an infection from when it starts to transmit, two days before symptoms.
TRANSMISSION_TO_ONSET_DAYS = 2
SIR_MEAN_DAYS = 7
# SIRD sets new cases against those of 14 days, which lie further back than a serial interval does.
SIRD_LOOK_BACK_DAYS = 2


def compare_rt(
    cori: pd.Series, sir: pd.Series, sird: pd.Series, *, cori_window: int, sird_delay: int
) -> pd.DataFrame:
    """A row for each day that has any of the three, which come dated as their methods date them.

    `cori` and `sir` summarise the days up to their date, so each moves back to the middle of its
    window. `sird` is centred already, and moves back by the days from onset to a case's report.
    """
    shifts = {
        "cori": (cori, -((cori_window - 1) // 2)),
        "sir": (sir, TRANSMISSION_TO_ONSET_DAYS - (SIR_MEAN_DAYS - 1) // 2),
        "sird": (sird, -sird_delay - SIRD_LOOK_BACK_DAYS),
    }
    rows = pd.DataFrame(
        {
            name: rt.set_axis(pd.DatetimeIndex(rt.index) + pd.Timedelta(days=days)).dropna()
            for name, (rt, days) in shifts.items()
        },
        dtype=float,
    ).sort_index()
    present, above = rows.notna().sum(axis=1), (rows > 1).sum(axis=1)
    rows["same_side"] = ((above == 0) | (above == present)).astype("boolean").where(present > 1)
    rows["status"] = np.where(present == len(shifts), "ok", "missing_estimate")
    return rows.rename_axis("date").reset_index()
