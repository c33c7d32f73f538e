"""Municipalities that have stopped entering cases, though the rest of their state goes on."""

import numpy as np
import pandas as pd

# A silence is implausible when so many cases were due in it, and it has lasted so many days.
DUE, SHORTEST_DAYS = 12, 21
# A town's usual share of its state's cases is that of these days before the silence, less two
# standard errors.
USUAL_DAYS, FEWEST_CASES = 365, 20


def silences(entries: pd.DataFrame) -> pd.DataFrame:
    """The municipality, first_day and last_day of each, and whether it is `ongoing`.

    `entries` has uf, municipality, day and cases. What is due follows the entries of the state's
    other towns, so a quiet season or a holiday makes no town silent.
    """
    found = []
    for _, state in entries.groupby("uf"):
        everyone = state.groupby("day")["cases"].sum().asfreq("D", fill_value=0)
        total, days = np.append(0, everyone.cumsum()), pd.DatetimeIndex(everyone.index)
        for town, own in state.groupby("municipality"):
            if own["cases"].sum() < FEWEST_CASES:
                continue
            own = own.sort_values("day")
            at, so_far = days.get_indexer(pd.Index(own["day"])), np.append(0, own["cases"].cumsum())
            until = np.append(at[1:], len(days))
            since = np.maximum(at - USUAL_DAYS + 1, 0)
            usual = so_far[1:] - so_far[np.searchsorted(at, since)]
            others = total[at + 1] - total[since] - usual
            least = np.maximum(usual - 2 * np.sqrt(usual), 0)
            due = least / np.maximum(others, 1) * (total[until] - total[at + 1])
            silent = (due >= DUE) & (until - at > SHORTEST_DAYS) & (usual >= FEWEST_CASES)
            found += [
                (town, days[a + 1], days[b - 1], b == len(days))
                for a, b in zip(at[silent], until[silent], strict=True)
            ]
    return pd.DataFrame(found, columns=["municipality", "first_day", "last_day", "ongoing"])
