"""What the nowcast would have said in each of the last weeks, from what was known then."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from epi_pipeline.methods.coverage import Timeline
from epi_pipeline.methods.nowcast.fit import Delays
from epi_pipeline.methods.nowcast.level import filter_levels
from epi_pipeline.methods.nowcast.spread import DELAY_SD
from epi_pipeline.methods.nowcast.strata import Stratum
from epi_pipeline.methods.nowcast.triangle import Calendar, Floats, Tree, known_at_steps
from epi_pipeline.settings.nowcast import NowcastOptions

# The first steps have seen too few delays to be replayed.
FIRST_STEP = 4


@dataclass(frozen=True)
class Replay:
    """`origins` has the last week that had ended at each step.

    The arrays are series by steps by weeks, the last of which is the origin: the cases expected,
    and one sd of their error.
    """

    origins: pd.DatetimeIndex
    expected: Floats
    error: Floats


def replay_nowcasts(
    cases: pd.DataFrame,
    options: NowcastOptions,
    known_on: date,
    coverage: Timeline,
    wanted: Sequence[tuple[Stratum, Sequence[str]]],
) -> Replay:
    """The places of each stratum in turn. Classifications are today's, since nothing dates them."""
    tree = Tree.of([place for _, places in wanted for place in places])
    calendar = Calendar(known_on, options.max_delay_weeks)
    delays = Delays(cases, tree, calendar, coverage, options.half_life_weeks)
    # Unless the step falls on a Saturday, its newest week is still running.
    ended = int(known_on.isoweekday() != 6)
    expected, error = [], []
    for stratum, places in wanted:
        rows = tree.places.get_indexer(pd.Index(list(places)))
        known = known_at_steps(stratum.select(cases), tree, calendar)[rows]
        shares = delays.shares[rows]
        levels, variances = filter_levels(known, shares, delays.pace_sd[rows], delays.covered)
        missing = levels * (1 - shares)
        expected.append(known + missing)
        error.append(missing * np.sqrt(variances + DELAY_SD**2))
    origins = calendar.weeks[calendar.week_at[FIRST_STEP:, ended]]
    kept = (np.concatenate(parts)[:, FIRST_STEP:, ended:][..., ::-1] for parts in (expected, error))
    return Replay(origins, *kept)
