"""The gamma diffusion of Rt: its parameters, its forecasts, and how well they have done."""

from epi_pipeline.store.schema import Column, Table
from epi_pipeline.tables.common import COVERAGE_STATUSES, FLAGS, PLACE, SERIES, STATUS, WAVE

RESTART = Column(
    "restart",
    "boolean",
    "True: Rt is estimated afresh and unmasked from the wave's own counts, as in the paper. "
    "False: the wave is a slice of the continuous, masked series",
)
LAG = Column("lag_days", "integer", "Days from one Rt to the other", "days")
XI = Column("xi", "real", "Shape parameter: given x, the shape is xi x^2 / lag^epsilon")
LAM = Column("lam", "real", "Rate parameter: given x, the rate is lam x / lag^epsilon")
COVERAGE = Column("coverage", "real", "Share of the pairs within 2 sd of the mean")

_FIT_STATUSES = {
    "too_few_pairs": "Too few pairs of usable Rt estimates that many days apart",
    "no_variation": "Rt changes by a fixed ratio or not at all, so its spread has no estimate",
}

GAMMA_PARAMETERS = Table(
    "gamma_parameters",
    "The modified conditional gamma model of Rt, by wave, for Brazil and the states.",
    key=("place", "series", "wave", "restart", "lag_days", "epsilon"),
    columns=(
        PLACE,
        SERIES,
        WAVE,
        RESTART,
        LAG,
        Column("epsilon", "real", "Exponent of the lag. It only rescales xi and lam"),
        XI,
        LAM,
        Column("ratio", "real", "xi / lam: the later Rt is expected at this times the earlier"),
        Column("sd", "real", "Standard deviation of the later Rt, given the earlier"),
        COVERAGE,
        Column("coverage_1sd", "real", "Share of the pairs within 1 sd of the mean"),
        Column("pairs", "integer", "Pairs of Rt estimates fitted"),
        Column("start_date", "date", "Day of the first Rt fitted"),
        Column("end_date", "date", "Day of the last Rt fitted"),
        STATUS,
        FLAGS,
    ),
    statuses={
        "partial_period": "Complete data covers only part of the wave, and the fit is to that part",
        "outside_data": COVERAGE_STATUSES["outside_data"],
        "few_cases": "Over a tenth of the unmasked Rt values rest on so few cases that they "
        "reflect the prior, so the fit is doubtful",
        **_FIT_STATUSES,
    },
)

GAMMA_ENVELOPES = Table(
    "gamma_envelopes",
    "The 1 and 2 sd envelopes of each fit in `gamma_parameters`, over the range of Rt in the wave.",
    key=("place", "series", "wave", "restart", "lag_days", "rt_before"),
    columns=(
        PLACE,
        SERIES,
        WAVE,
        RESTART,
        LAG,
        Column("rt_before", "real", "The earlier Rt"),
        Column("mean", "real", "The later Rt's mean"),
        Column("lower_2sd", "real", "The mean less 2 sd, and at least 0"),
        Column("lower_1sd", "real", "The mean less 1 sd, and at least 0"),
        Column("upper_1sd", "real", "The mean plus 1 sd"),
        Column("upper_2sd", "real", "The mean plus 2 sd"),
        STATUS.means("The status of the fit"),
    ),
    statuses={name: GAMMA_PARAMETERS.statuses[name] for name in ("partial_period", "few_cases")},
)

GAMMA_FORECASTS = Table(
    "gamma_forecasts",
    "Forecasts of Rt from the last day whose counts are complete, for Brazil and the states.",
    key=("place", "series", "lag_days"),
    columns=(
        PLACE,
        SERIES,
        LAG.means("Days ahead"),
        Column("origin_date", "date", "The day forecast from"),
        Column("date", "date", "The day forecast"),
        Column("rt_now", "real", "Rt on the day forecast from"),
        Column("mean", "real", "Mean of the forecast"),
        Column("sd", "real", "Its standard deviation"),
        Column("q025", "real", "Lower end of its 95% interval"),
        Column("median", "real", "Its median"),
        Column("q975", "real", "Upper end of its 95% interval"),
        Column("p_above_1", "real", "Chance that Rt is above 1 on that day"),
        Column("window_days", "integer", "Training window with the best past score", "days"),
        XI.means("Shape parameter, with epsilon 1, lowered to allow for its own uncertainty"),
        LAM.means("Rate parameter, likewise"),
        Column("baseline_q025", "real", "Lower end of the 95% interval of 'Rt stays as it is'"),
        Column("baseline_q975", "real", "Upper end of that interval"),
        STATUS,
    ),
    statuses={
        "no_current_rt": "There is no usable Rt on the last complete day to forecast from",
        **_FIT_STATUSES,
    },
)

GAMMA_SCORES = Table(
    "gamma_scores",
    "How each way to forecast Rt has done, when replayed from every past day on earlier days only.",
    key=("place", "series", "lag_days", "method"),
    columns=(
        PLACE,
        SERIES,
        LAG.means("Days ahead"),
        Column(
            "method",
            "text",
            "`gamma` (as published, with a chosen window), `gamma_all_past` (trained on every "
            "earlier day, as in the paper) or `no_change` (Rt stays as it is, with past errors)",
        ),
        Column("forecasts", "integer", "Forecasts scored, on the same days for every method"),
        COVERAGE.means("Share of the outcomes inside the 95% interval"),
        Column("interval_score", "real", "Mean 95% interval score. Lower is better"),
        Column("absolute_error", "real", "Mean absolute error of the central forecast"),
        STATUS,
    ),
    statuses={"too_few_forecasts": "Too few past forecasts can be scored"},
)

GAMMA_PREDICTIVE_TEST = Table(
    "gamma_predictive_test",
    "The paper's test: fit on the past, then count the last days' pairs inside the 2 sd envelope.",
    key=("place", "series", "lag_days", "test_days", "training"),
    columns=(
        PLACE,
        SERIES,
        LAG,
        Column("test_days", "integer", "The last complete days, held out", "days"),
        Column("training", "text", "`all` earlier days, or the `last_90_days` of them"),
        Column("test_start", "date", "First day held out"),
        Column("test_end", "date", "Last day held out"),
        XI.means("Shape parameter, with epsilon 1"),
        LAM.means("Rate parameter, with epsilon 1"),
        Column("pairs", "integer", "Pairs whose later day is held out"),
        COVERAGE,
        STATUS,
    ),
    statuses=_FIT_STATUSES,
)
