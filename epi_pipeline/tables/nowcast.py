"""The correction for late reports, the last complete days, and trends."""

from epi_pipeline.store.schema import Column, Table
from epi_pipeline.tables.common import PARTIAL_COVERAGE, PLACE, SERIES, STATUS

WEEK_START = Column("week_start", "date", "The Sunday that starts the epidemiological week")
KNOWN_ON = Column("known_on", "date", "The last day whose entries are counted")

_UNCORRECTED = {
    "no_entry_dates": "Reports may still be arriving, and without DT_DIGITA they cannot be "
    "corrected for",
    "short_history": "Reports are still arriving, and there are too few earlier ones to learn "
    "their delays from",
    "entry_stalled": "Entry has all but stopped here, or in a large state within, so the last "
    "weeks cannot be corrected",
}
_NO_DATA = {"no_data": "No source covers some or all of these days", **PARTIAL_COVERAGE}

NOWCAST = Table(
    "nowcast",
    "Cases by week of onset in the last weeks, corrected for those not yet typed in. Earlier "
    "weeks are in `weekly_incidence`. Each place is estimated by itself, so estimates do not add "
    "up exactly across levels.",
    key=("place", "series", "week_start"),
    columns=(
        PLACE,
        SERIES,
        WEEK_START,
        Column("reported", "integer", "Cases typed in so far", "people"),
        Column("estimate", "real", "Cases expected once all are typed in (median)", "people"),
        Column("q05", "real", "Lower end of the 90% interval", "people"),
        Column("q95", "real", "Upper end of the 90% interval", "people"),
        STATUS,
        Column("share_reported", "real", "The share of a week's cases usually in by this time"),
        Column("missing", "real", "Cases expected to come yet, before rounding", "people"),
        Column("missing_log_sd", "real", "The sd of the log of `missing`, Poisson noise aside"),
        KNOWN_ON,
    ),
    statuses={
        "partial_week": "The week has not ended: the estimate is for all seven days, so it is "
        "partly a forecast",
        **_UNCORRECTED,
        **_NO_DATA,
    },
)

DATA_COMPLETENESS = Table(
    "data_completeness",
    "The last day whose counts can be taken as final. After it a curve falls because reports "
    "are late, so models stop there.",
    key=("place", "series"),
    columns=(
        PLACE,
        SERIES,
        Column(
            "last_complete_date",
            "date",
            "Last complete day of onset. It is before the data starts if no day is complete, "
            "and null only when there is no data for some of the place",
        ),
        Column(
            "last_complete_death_date",
            "date",
            "Last complete day of death. No date records when an outcome was typed in, so this "
            "rests on `nowcast.death_lag_days`",
        ),
        KNOWN_ON,
        STATUS,
    ),
    statuses={
        "no_entry_dates": "Without DT_DIGITA the delays are unknown, so the last "
        "`nowcast.assumed_incomplete_days` are taken as incomplete",
        "short_history": "There are too few reports to learn their delays from, so the last "
        "`nowcast.assumed_incomplete_days` are taken as incomplete",
        "entry_stalled": "Entry has all but stopped, so completeness is counted from before then",
        **_NO_DATA,
    },
)

TRENDS = Table(
    "trends",
    "Whether cases are growing in each place, over the last 3 and 6 weeks of corrected counts.",
    key=("place", "series", "weeks"),
    columns=(
        PLACE,
        SERIES,
        Column("weeks", "integer", "The number of weeks that the trend spans", "weeks"),
        Column("start_date", "date", "The first day of those weeks"),
        Column("end_date", "date", "Their last day"),
        Column("cases", "real", "Cases in those weeks, corrected for late reports", "people"),
        Column("p_growth", "real", "The chance that cases are growing"),
        Column(
            "trend",
            "text",
            "By that chance: `growing` (over 95%), `likely_growing` (over 75%), `stable` (no "
            "clear direction), `likely_falling` (under 25%) or `falling` (under 5%). Null when "
            "there is no estimate",
        ),
        Column("growth_rate", "real", "Exponential growth rate; negative in a fall", "per day"),
        Column("growth_rate_q05", "real", "Lower end of its 90% interval", "per day"),
        Column("growth_rate_q95", "real", "Upper end of its 90% interval", "per day"),
        Column("doubling_days", "real", "Doubling time, if growing or likely growing", "days"),
        Column("halving_days", "real", "Halving time, if falling or likely falling", "days"),
        STATUS,
        Column(
            "borrowed",
            "real",
            "The share of the trend that comes from the places around. It is 0 unless the place "
            "has too few cases for a trend of its own, or is `turning`",
        ),
        Column(
            "turning",
            "boolean",
            "The slope of those weeks and the newest `rt_adjusted` point opposite ways, as at a "
            "peak. The row then has the newest day's growth rate, not that slope",
        ),
    ),
    statuses={
        "too_few_cases": "There are too few cases in those weeks to tell, here and around",
        "no_entry_dates": "Without DT_DIGITA the last weeks cannot be corrected, so this is the "
        "trend up to the last complete week, not the present one",
        "short_history": "There are too few reports to learn their delays from, so this is the "
        "trend up to the last complete week, not the present one",
        "entry_stalled": "Entry has all but stopped, so this is the trend up to the last "
        "complete week, not the present one",
        "no_data": "The data does not cover all of those weeks",
        **PARTIAL_COVERAGE,
    },
)
