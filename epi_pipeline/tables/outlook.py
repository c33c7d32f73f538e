"""How unusual this week is, what comes next, how severe it is, and how well it is reported."""

from epi_pipeline.store.schema import Column, Table
from epi_pipeline.tables.common import AGE_BAND, PLACE, SERIES, STATUS
from epi_pipeline.tables.nowcast import NOWCAST, WEEK_START

_NO_COUNT = {name: why for name, why in NOWCAST.statuses.items() if name != "partial_week"}
_NO_THRESHOLDS = _NO_COUNT | {
    "short_history": "There are too few earlier weeks, or too few to learn the delays from",
    "too_few_cases": "Earlier weeks had too few cases to tell five levels apart",
    "no_population": "The place's population is unknown",
}
_MONTH = Column("month", "date", "The first day of the month of onset")

ACTIVITY_THRESHOLDS = Table(
    "activity_thresholds",
    "The weekly rates at which each activity level starts, for the epidemiological year of the "
    "newest week. They come from earlier years, or from the setting `thresholds`.",
    key=("place", "series"),
    columns=(
        PLACE,
        SERIES,
        Column("low", "real", "Where Segurança starts", "per 100,000"),
        Column("moderate", "real", "Where Alerta starts", "per 100,000"),
        Column("high", "real", "Where Risco starts", "per 100,000"),
        Column("very_high", "real", "Where Alto risco starts", "per 100,000"),
        Column("start_date", "date", "First day of the weeks that they rest on. Null if given"),
        Column("end_date", "date", "Last day of those weeks"),
        STATUS,
    ),
    statuses=_NO_THRESHOLDS,
)

ACTIVITY_LEVELS = Table(
    "activity_levels",
    "The level of each week of that year that has ended. A place with no thresholds has only the "
    "last week's row.",
    key=("place", "series", "week_start"),
    columns=(
        PLACE,
        SERIES,
        WEEK_START,
        Column("level", "text", "`Baixo risco`, `Segurança`, `Alerta`, `Risco` or `Alto risco`"),
        Column(
            "cases_per_100k",
            "real",
            "The mean nowcast of this week and the one before",
            "per 100,000",
        ),
        Column("p_alert", "real", "The chance that the level is Alerta or above"),
        STATUS,
    ),
    statuses=_NO_THRESHOLDS,
)

ENDEMIC_CHANNEL = Table(
    "endemic_channel",
    "The quartiles of each epidemiological week's cases in up to ten earlier years, pandemics left "
    "out. A place with no quartiles, or under a case a week, has only the newest week's row.",
    key=("place", "series", "epi_week"),
    columns=(
        PLACE,
        SERIES,
        Column("epi_week", "integer", "The epidemiological week, from 1 to 53"),
        Column("q25", "real", "First quartile", "people"),
        Column("median", "real", "Median", "people"),
        Column("q75", "real", "Third quartile", "people"),
        Column("years", "integer", "The years that the week is known in"),
        STATUS,
    ),
    statuses={
        "few_years": "The quartiles rest on only two years",
        "short_history": "The week is known in fewer than two earlier years",
        "too_few_cases": "The place has under a case a week",
    },
)

_FORECAST_SERIES = SERIES.means(
    f"{SERIES.meaning}; or SRAG by age, `srag_under_2` or `srag_65_plus`"
)
_HORIZON = Column("horizon", "integer", "Weeks after the last that has ended, from 1 to 4", "weeks")
_UNSCORED = {"too_few_forecasts": "There are too few past forecasts to score it by"}

FORECASTS = Table(
    "forecasts",
    "Cases by week of onset, one to four weeks ahead, in FluSight's 23 quantiles. A series with no "
    "forecast has one row, which says why.",
    key=("place", "series", "week_start", "quantile"),
    columns=(
        PLACE,
        _FORECAST_SERIES,
        WEEK_START,
        _HORIZON,
        Column("quantile", "real", "The chance that the week has no more cases than `value`"),
        Column("value", "real", "Cases, once all are typed in", "people"),
        STATUS,
    ),
    statuses=_NO_COUNT
    | _UNSCORED
    | {
        "no_better_than_flat": "In this place's own past the forecast did no better than repeating "
        "the last week",
        "short_history": "There are too few weeks to forecast from",
        "too_few_cases": "There are under two cases a week",
        "no_age_data": "The files have no ages",
    },
)

FORECAST_SCORES = Table(
    "forecast_scores",
    "How the forecasts of the last half year would have done, each made from the records that had "
    "been entered by then.",
    key=("place", "series", "horizon"),
    columns=(
        PLACE,
        _FORECAST_SERIES,
        _HORIZON,
        Column("forecasts", "integer", "Past forecasts whose week is now complete"),
        Column(
            "relative_wis",
            "real",
            "Their weighted interval score over that of repeating the last week. Under 1 is better",
        ),
        Column("coverage_50", "real", "The share of outcomes inside the 50% interval"),
        Column("coverage_90", "real", "The share inside the 90% interval"),
        STATUS,
    ),
    statuses=_UNSCORED,
)

SEVERITY = Table(
    "severity",
    "Intensive care and fatality by month of onset and age band, for Brazil, the states, the "
    "regions and the places that make up the study area. For wider ages or periods, add up the "
    "counts and divide again.",
    key=("place", "series", "month", "age_band"),
    columns=(
        PLACE,
        SERIES,
        _MONTH,
        AGE_BAND,
        Column("cases", "integer", "Cases reported so far", "people"),
        Column("icu_known", "integer", "Those for whom UTI is yes or no", "people"),
        Column("icu_share", "real", "The share of those who were in intensive care"),
        Column("icu_lower", "real", "Lower end of its 95% interval"),
        Column("icu_upper", "real", "Upper end of its 95% interval"),
        Column("deaths", "integer", "Deaths among the cases so far", "people"),
        Column(
            "followed",
            "real",
            "The cases that those deaths stand for: the closed ones, adjusted for whether deaths "
            "or discharges close sooner",
            "people",
        ),
        Column("fatality", "real", "The deaths over `followed`"),
        Column("fatality_lower", "real", "Lower end of its 95% interval"),
        Column("fatality_upper", "real", "Upper end of its 95% interval"),
        STATUS,
    ),
    statuses={
        "mostly_open": "Under half of the cases are closed, so fatality is doubtful",
        "too_few_cases": "Fewer than ten cases are closed, so the intervals are wide",
        "no_death_data": "No case has an outcome",
        "partial_coverage": NOWCAST.statuses["partial_coverage"],
        "no_data": "No source covers this place in this month",
    },
)

REPORTING_QUALITY = Table(
    "reporting_quality",
    "How each place notifies, by month of onset: by place of notification, where the files give "
    "it. A month with no case has a row only if the place is silent.",
    key=("place", "month"),
    columns=(
        PLACE,
        _MONTH,
        Column("cases", "integer", "Cases notified there", "people"),
        Column("median_entry_days", "real", "Median time from onset to entry", "days"),
        Column("share_closed", "real", "The share with an outcome. Null if the files have none"),
        Column("share_tested", "real", "The share with a test, finished or awaited. Likewise"),
        Column(
            "silent",
            "boolean",
            "Whether a municipality has stopped entering cases, though at its usual share of the "
            "state's it would have had a dozen or more",
        ),
        STATUS,
    ),
    statuses={
        "incomplete": "Cases are still arriving, so entry looks quicker, and closure lower, than "
        "they will be"
    },
)
