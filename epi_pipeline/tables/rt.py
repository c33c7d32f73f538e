"""The reproduction number."""

from epi_pipeline.store.schema import Column, Table
from epi_pipeline.tables.common import DATE, PARTIAL_COVERAGE, PLACE, SERIES, STATUS

RT = Table(
    "rt",
    "The reproduction number over sliding windows, by the method of Cori and others (2013). "
    "A place has a row for every day, except that a municipality with no estimate at all in a "
    "series, or a place that no source covers, has only the last day's.",
    key=("place", "series", "date"),
    columns=(
        PLACE,
        SERIES,
        DATE.means("The window's last day"),
        Column("mean", "real", "Posterior mean. Null unless the status is `ok` or `nowcast`"),
        Column("sd", "real", "Posterior standard deviation"),
        Column("q025", "real", "Lower end of the 95% interval"),
        Column("median", "real", "Posterior median"),
        Column("q975", "real", "Upper end of the 95% interval"),
        Column("p_above_1", "real", "The chance that Rt is above 1"),
        STATUS,
        Column("cases", "real", "Cases reported so far with onset in the window", "people"),
    ),
    statuses={
        "nowcast": "Reports are still arriving: the estimate is from corrected counts, and its "
        "interval includes their uncertainty",
        "too_few_cases": "The window has too few cases",
        "low_infectiousness": "There were almost no earlier cases to cause those of the window",
        "warm_up": "Too soon after the data starts or resumes, or after the first case that "
        "follows a silence",
        "no_data": "No source covers these days",
        **PARTIAL_COVERAGE,
        "incomplete": "Reports are still arriving, and too few are in to correct for the rest",
        "no_entry_dates": "Reports may still be arriving, and without DT_DIGITA they cannot be "
        "corrected for",
    },
)

RT_ADJUSTED = Table(
    "rt_adjusted",
    "Each day's reproduction number, from a smooth curve that allows for noise, heaped dates and "
    "late reports, and that borrows from the health region and the state. A municipality that "
    "never has `rt.min_cases` in a window has only the last 52 weeks, and a place that no source "
    "covers has only the last day.",
    key=RT.key,
    columns=(
        PLACE,
        SERIES,
        DATE.means("The day of onset itself. In a weekly series, the date that its week was given"),
        *RT.columns[3:-1],
        Column("cases", "real", "Cases reported so far with onset on that day", "people"),
        Column(
            "borrowed",
            "real",
            "The share of the estimate that comes from the places around: 0 is the place's own "
            "cases alone, and near 1 it is the Rt of its health region or state",
        ),
        Column(
            "growth_rate",
            "real",
            "The exponential growth rate that goes with `median`. It is positive when that is "
            "above 1",
            "per day",
        ),
    ),
    statuses={
        "nowcast": "Reports are still arriving: the estimate allows for those not yet typed in, "
        "and its interval includes their uncertainty",
        "too_few_cases": "There are almost no cases within four weeks, here or around",
        **{
            name: meaning
            for name, meaning in RT.statuses.items()
            if name not in ("nowcast", "too_few_cases", "low_infectiousness", "warm_up")
        },
    },
)
