"""Growth curves, by wave."""

from epi_pipeline.store.schema import Column, Table
from epi_pipeline.tables.common import (
    COVERAGE_STATUSES,
    DATE,
    FLAGS,
    OUTCOME,
    PLACE,
    SERIES,
    STATUS,
    WAVE,
)

GROWTH_FITS = Table(
    "growth_fits",
    "The growth curve dC/dt = r C^q (1 - (C/k)^alpha), fitted to each wave's cumulative counts.",
    key=("place", "series", "outcome", "wave"),
    columns=(
        PLACE,
        SERIES,
        OUTCOME,
        WAVE,
        Column(
            "model",
            "text",
            "`generalized_richards`, `richards` (q is 1) or `generalized_growth` (no peak yet)",
        ),
        Column("r", "real", "Growth rate", "people^(1-q) per day"),
        Column("q", "real", "Shape of the early growth: 0 is linear and 1 exponential"),
        Column("alpha", "real", "Asymmetry: the higher, the faster the fall"),
        Column(
            "k",
            "real",
            "The curve's plateau. Null where the status leaves no basis for it",
            "people",
        ),
        Column("k_lower", "real", "Lower end of its 95% bootstrap interval", "people"),
        Column("k_upper", "real", "Upper end of that interval", "people"),
        Column(
            "c0", "real", "The curve's first value: the first count, for a Richards curve", "people"
        ),
        Column("peak_date", "date", "The day of the fitted peak. Null when there is none yet"),
        Column("peak_date_lower", "date", "Start of its 95% bootstrap interval"),
        Column("peak_date_upper", "date", "End of that interval"),
        Column("peak_count", "real", "Fitted daily count at the peak", "people"),
        Column(
            "peak_lag_days",
            "integer",
            "Days from the peak of cases to that of deaths, on both rows, if both are past",
            "days",
        ),
        Column("observed", "real", "Counted in the days fitted", "people"),
        Column(
            "final_size",
            "real",
            "`observed` plus what the curve has still to come. In a found wave that has peaked, "
            "plus what real waves had still to come at that level. Once it is closed, `observed`",
            "people",
        ),
        Column("final_size_lower", "real", "Lower end of its 95% interval", "people"),
        Column("final_size_upper", "real", "Upper end of that interval", "people"),
        Column(
            "stage",
            "text",
            "On the last day: `growing exponentially`, `growing`, `steady`, `near the peak`, "
            "`declining`, `ending`, `above the curve` (the last two weeks exceed the fit), "
            "`ended` (a found wave that is closed), or `unclear` when the fit is doubtful",
        ),
        Column("rmse", "real", "Root mean square residual of the cumulative curve", "people"),
        Column("misfit", "real", "Weekly error beyond chance, as a share of `observed`"),
        Column("start_date", "date", "First day fitted: the wave's first with a count"),
        Column("end_date", "date", "Last day fitted"),
        STATUS,
        FLAGS,
        Column(
            "observed_peak_date",
            "date",
            "The middle of the 21 days with most counts, unless they are the first or last. A "
            "wave with several humps has it far from the curve's peak",
        ),
        Column(
            "background",
            "real",
            "The part of `observed` that is a found wave's background. `r`, `q`, `alpha`, `k` and "
            "`c0` are of the rest",
            "people",
        ),
    ),
    statuses={
        "partial_period": "Complete data covers only part of the wave, and the fit is to that part",
        "outside_data": COVERAGE_STATUSES["outside_data"],
        "partial_coverage": COVERAGE_STATUSES["partial_coverage"],
        "no_death_data": COVERAGE_STATUSES["no_death_data"],
        "incomplete_data": "None of the wave's days is complete yet",
        "too_few_counts": "Too few counts, or too few days with any, for a fit",
        "not_converged": "Least squares found no minimum",
        "poor_fit": "One curve does not describe the counts, as when a period holds two waves. "
        "The curve gives no peak or final size",
        "no_trend": "The counts cannot be told from a steady level, so there is no peak",
        "on_bound": "A parameter lies on a bound, so the fit is doubtful. The curve gives no "
        "final size, and a peak only if the counts have since fallen by a quarter",
        "above_curve": "The last two weeks' counts lie well above the curve, so `k` is too low "
        "and the curve gives no final size",
        "peak_before_start": "The counts fall from the first day, so the peak lies before it",
        "peak_unconfirmed": "The data also fits a peak that is still to come, so the peak is "
        "doubtful and the curve gives no final size",
    },
)

GROWTH_CURVES = Table(
    "growth_curves",
    "The observed and the fitted daily curve of each fit in `growth_fits` that has a model.",
    key=("place", "series", "outcome", "wave", "date"),
    columns=(
        PLACE,
        SERIES,
        OUTCOME,
        WAVE,
        DATE,
        Column("observed", "real", "The day's count", "people"),
        Column("fitted", "real", "The curve's rise on that day, and `c0` on the first", "people"),
    ),
)
