"""The SIRD model with time-varying rates, and the three estimates of Rt side by side."""

from epi_pipeline.store.schema import Column, Table
from epi_pipeline.tables.common import DATE, PLACE, STATUS
from epi_pipeline.tables.sir import SOURCE

SIRD_RT = Table(
    "sird_rt",
    "COVID-19's smoothed SIRD rates and Rt, from the 50th case on. A place that cannot be fitted "
    "has one row, with no date.",
    key=("place", "date"),
    columns=(
        PLACE,
        DATE.means("The day of report, or of onset where the source is `srag`"),
        Column("beta", "real", "Transmission rate", "per day"),
        Column("nu", "real", "Recovery rate", "per day"),
        Column("mu", "real", "Death rate", "per day"),
        Column("rt", "real", "Reproduction number, beta / (nu + mu) x S / N"),
        SOURCE,
        STATUS,
    ),
    statuses={
        "too_few_cases": "The place has too few cases, or too few days after its 50th",
        "no_population": "The place's population is unknown, or smaller than its count of cases",
        "unknown_counts": "The cases of this day are still incomplete, or no file covers it",
        "few_cases": "Too few cases lie near this day for an estimate",
        "no_death_data": "Deaths are unknown or still incomplete, so `nu` and `mu` are null. "
        "`rt` needs only their sum, which the cases give",
        "provisional": "Within a bandwidth of the last complete day: the estimate leans on earlier "
        "days, and will change. `nu` and `mu` are null if deaths are unknown",
    },
)

RT_COMPARISON = Table(
    "rt_comparison",
    "COVID-19's Rt by three methods, each moved to the day of symptom onset that it speaks of.",
    key=("place", "date"),
    columns=(
        PLACE,
        DATE.means("The day of symptom onset"),
        Column("cori", "real", "The posterior mean in `rt`, at the middle of its window"),
        Column("sir", "real", "The 7-day mean in `sir_fit`, at the middle of its window"),
        Column("sird", "real", "The estimate in `sird_rt`"),
        Column("same_side", "boolean", "Whether those present, if several, agree on Rt above 1"),
        STATUS,
    ),
    statuses={"missing_estimate": "One or two of the methods have no usable estimate on this day"},
)
