"""Counterfactual burden, and the evidence on how far it can be trusted."""

from epi_pipeline.store.schema import Column, Table
from epi_pipeline.tables.common import COVERAGE_STATUSES, DATE, FLAGS, OUTCOME, PLACE, STATUS

_RATE = "per 100,000"

_SERIES = (Column("study", "text", "The study's name in the settings"), PLACE, OUTCOME)
_KEY = tuple(column.name for column in _SERIES)

_MODE = Column(
    "mode",
    "text",
    "`conditional` (Bianchi's: each day is predicted from the observed days before it), "
    "`free_running` (networks that see nothing of the series after the intervention), or in a "
    "weekly study `baseline` (a regression that sees the same)",
)
_REPRODUCTION = Column(
    "reproduction",
    "boolean",
    "True for `conditional`, which reproduces the thesis. Its interval seldom holds the truth",
)
_MONTH = Column("month", "date", "The month's first day")
_INTERVENTION = Column("intervention", "date", "First exposed day")
_END = Column("end_date", "date", "Last day counted")
_DAYS = Column("days", "integer", "Exposed days counted", "days")
_OBSERVED = Column("observed", "integer", "What was counted", "people")

_DIFFERENCE = (
    _OBSERVED,
    Column("expected", "real", "What was expected without the intervention", "people"),
    Column("attributable", "real", "Observed less expected; negative when averted", "people"),
    Column("lower", "real", "Lower end of the 95% interval of `attributable`", "people"),
    Column("upper", "real", "Upper end of that interval", "people"),
)
_RATIO_AND_RATES = (
    Column("ratio", "real", "Observed over expected. Null when nothing is expected"),
    Column("ratio_lower", "real", "Lower end of the 95% interval of `ratio`"),
    Column("ratio_upper", "real", "Upper end of that interval. Null when it has none"),
    Column("observed_rate", "real", "`observed` as a rate. Null without a population", _RATE),
    Column("expected_rate", "real", "`expected` as a rate", _RATE),
    Column("attributable_rate", "real", "`attributable` as a rate", _RATE),
    Column("rate_lower", "real", "`lower` as a rate", _RATE),
    Column("rate_upper", "real", "`upper` as a rate", _RATE),
)
_THESIS_INTERVALS = tuple(
    Column(f"{kind}_{end}", "real", f"`{end}` {source} alone. `conditional` only", "people")
    for kind, source in (
        ("input_noise", "from the networks with noisy inputs (Bianchi's article 2)"),
        ("dropout", "from the networks with dropout left on (Bianchi's article 3)"),
    )
    for end in ("lower", "upper")
)
_CUMULATIVE = (
    Column("cumulative", "real", "`attributable` summed from the intervention on", "people"),
    Column("cumulative_lower", "real", "Lower end of its 95% interval", "people"),
    Column("cumulative_upper", "real", "Upper end of its 95% interval", "people"),
    Column("cumulative_ratio", "real", "Observed over expected from the intervention on"),
    Column("cumulative_rate", "real", "`cumulative` as a rate", _RATE),
)
_DAILY_SUMMARY = tuple(
    Column(f"daily_{name}", "real", f"{meaning} of the days' `attributable`", "people")
    for name, meaning in (
        ("min", "Minimum"),
        ("max", "Maximum"),
        ("mean", "Mean"),
        ("sd", "Standard deviation"),
    )
)
_ERRORS = tuple(
    Column(f"{part}_{name}", "real", f"{meaning} on {part} days, over all networks", unit)
    for part in ("training", "validation")
    for name, meaning, unit in (
        ("mse", "Mean squared error", "people squared"),
        ("rmse", "Root mean squared error", "people"),
        ("mae", "Mean absolute error", "people"),
        ("mape", "Mean absolute percentage error, days of zero aside,", "%"),
    )
)

_NOT_ESTIMATED = {
    **COVERAGE_STATUSES,
    "outside_area": "The place is not in the study area, or no place has that code",
    "incomplete": "The counts of the exposed days are still arriving",
    "short_history": "Too few days lie between the first count and the intervention",
    "no_control_data": "A control has no complete counts around the intervention",
    "no_lab_data": "The files have no laboratory results for this period",
    "no_torch": "PyTorch and Lightning are not installed, so there are no networks and only the "
    "baseline is given. Install epi-pipeline with the extra `networks`",
    "constant_series": "The count is the same on every day before the intervention",
}
_POOR_FIT = {"poor_fit": "The networks do not reproduce the days before the intervention"}
_JUDGED = {
    **_NOT_ESTIMATED,
    **_POOR_FIT,
    "placebo_as_large": "A placebo intervention gave an error per day as large as the effect",
    "no_placebo": "No placebo was run, so the estimate is untested and its interval too narrow",
    "no_season": "The history is under a year and a half, so the season is left out",
}

COUNTERFACTUAL_DAILY = Table(
    "counterfactual_daily",
    "Observed and expected counts on each exposed day, or week, of a study.",
    key=(*_KEY, "mode", "date"),
    columns=(
        *_SERIES,
        _MODE,
        DATE,
        *_DIFFERENCE,
        Column("expected_lower", "real", "Lower end of the 95% interval of `expected`", "people"),
        Column("expected_upper", "real", "Upper end of that interval", "people"),
        *_RATIO_AND_RATES,
        *_CUMULATIVE,
        *_THESIS_INTERVALS,
        STATUS,
        FLAGS,
        _REPRODUCTION,
        _DAYS.means("Days that the row counts from `date` on: 7 in a weekly study"),
    ),
    statuses=_JUDGED,
)

COUNTERFACTUAL_BURDEN = Table(
    "counterfactual_burden",
    "Burden attributable to an intervention, by month. Months add up; their intervals do not.",
    key=(*_KEY, "mode", "month"),
    columns=(
        *_SERIES,
        _MODE,
        _MONTH,
        *_DIFFERENCE,
        _DAYS,
        *_DAILY_SUMMARY,
        *_RATIO_AND_RATES,
        *_CUMULATIVE,
        *_THESIS_INTERVALS,
        STATUS,
        FLAGS,
        _REPRODUCTION,
    ),
    statuses=_JUDGED,
)

COUNTERFACTUAL_TOTALS = Table(
    "counterfactual_totals",
    "Burden over the whole of a study, beside its placebos' error and the baseline's answer.",
    key=(*_KEY, "mode"),
    columns=(
        *_SERIES,
        _MODE,
        _INTERVENTION,
        _END,
        _DAYS,
        *_DIFFERENCE,
        *_RATIO_AND_RATES,
        *_THESIS_INTERVALS,
        Column("population", "integer", "Residents of the study's ages, if known", "people"),
        Column("placebo_error", "real", "Largest placebo error per day, times `days`", "people"),
        Column("baseline_attributable", "real", "`attributable` by the baseline", "people"),
        Column("baseline_lower", "real", "Lower end of its 95% interval", "people"),
        Column("baseline_upper", "real", "Upper end of its 95% interval", "people"),
        Column("partial", "boolean", "Whether days that the study asks for were left out"),
        STATUS,
        FLAGS,
        _REPRODUCTION,
        Column(
            "detectable_fall",
            "real",
            "The least fall, as a share of `expected`, that the interval would show four times in "
            "five. A rise must multiply the count by about 1 / (1 - this)",
        ),
        Column("baseline_detectable_fall", "real", "The same for the baseline"),
        Column("placebo_log_error", "real", "Root mean square of its placebos' ln(`ratio`)"),
        Column(
            "better",
            "text",
            "`network` (the free-running one) or `baseline`: which erred less on the placebos",
        ),
    ),
    statuses=_JUDGED,
)

COUNTERFACTUAL_PLACEBOS = Table(
    "counterfactual_placebos",
    "The same estimate for made-up interventions before the real one, where the truth is zero.",
    key=(*_KEY, "mode", "intervention"),
    columns=(
        *_SERIES,
        _MODE.means("`conditional`, `free_running` or `baseline`"),
        _INTERVENTION.means("The placebo's first day; the study's own when none was run"),
        _END,
        _DAYS,
        *_DIFFERENCE,
        STATUS,
    ),
    statuses={**_NOT_ESTIMATED, "no_placebo": "The history is too short, or `placebos` is 0"},
)

COUNTERFACTUAL_BASELINE = Table(
    "counterfactual_baseline",
    "Burden by month against a plain forecast: exponential smoothing with a damped trend, or in "
    "a weekly study a regression on the season and the controls.",
    key=(*_KEY, "month"),
    columns=(*_SERIES, _MONTH, *_DIFFERENCE, _DAYS, *_RATIO_AND_RATES, *_CUMULATIVE, STATUS, FLAGS),
    statuses={name: meaning for name, meaning in _JUDGED.items() if name not in _POOR_FIT},
)

COUNTERFACTUAL_FIT = Table(
    "counterfactual_fit",
    "How well the networks predict each next day before the intervention, in daily studies.",
    key=_KEY,
    columns=(
        *_SERIES,
        Column("history_start", "date", "First day learnt from"),
        _INTERVENTION,
        Column("dependence_days", "integer", "Last lag of unbroken autocorrelation", "days"),
        *_ERRORS,
        Column("relative_error", "real", "Held-out RMSE less Poisson noise, over the mean count"),
        Column("cointegration_p", "real", "Engle-Granger p-value of observed against fitted"),
        Column("cointegration_p_linear", "real", "The same with a linear trend"),
        Column("cointegration_p_quadratic", "real", "The same with a quadratic trend"),
        STATUS,
    ),
    statuses={**_NOT_ESTIMATED, **_POOR_FIT},
)

COUNTERFACTUAL_HISTORY = Table(
    "counterfactual_history",
    "Observed and fitted counts before the intervention, for the series that were estimated.",
    key=(*_KEY, "date"),
    columns=(
        *_SERIES,
        DATE,
        _OBSERVED,
        Column("fitted", "real", "Predicted from the days before. Null at the start", "people"),
    ),
)

COUNTERFACTUAL_LOSS = Table(
    "counterfactual_loss",
    "The loss of each network as it trains, for the series that were estimated.",
    key=(*_KEY, "member", "epoch"),
    columns=(
        *_SERIES,
        Column("member", "integer", "The network's number in the ensemble, from 1"),
        Column("epoch", "integer", "The pass over the training windows, from 1"),
        Column("training_loss", "real", "Mean squared error of scaled counts, with dropout"),
        Column("validation_loss", "real", "The same on held-out windows, without dropout"),
    ),
)

COUNTERFACTUAL_AUTOCORRELATION = Table(
    "counterfactual_autocorrelation",
    "Autocorrelation before the intervention, for the series that were estimated.",
    key=(*_KEY, "lag_days"),
    columns=(
        *_SERIES,
        Column("lag_days", "integer", "The lag", "days"),
        Column("acf", "real", "Autocorrelation"),
        Column("pacf", "real", "Partial autocorrelation"),
        Column("threshold", "real", "Size beyond which either is significant at 5%"),
    ),
)

COUNTERFACTUAL_TABLES = (
    COUNTERFACTUAL_DAILY,
    COUNTERFACTUAL_BURDEN,
    COUNTERFACTUAL_TOTALS,
    COUNTERFACTUAL_PLACEBOS,
    COUNTERFACTUAL_BASELINE,
    COUNTERFACTUAL_FIT,
    COUNTERFACTUAL_HISTORY,
    COUNTERFACTUAL_LOSS,
    COUNTERFACTUAL_AUTOCORRELATION,
)
