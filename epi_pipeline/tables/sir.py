"""The modified SIR model: its fit to deaths and its scenarios. And the classic one, by wave."""

from epi_pipeline.store.schema import Column, Table
from epi_pipeline.tables.common import COVERAGE_STATUSES, DATE, FLAGS, PLACE, SERIES, STATUS, WAVE

SHARE = "share of the population"
SOURCE = Column("source", "text", "Where the counts come from: `reported` or `srag` (SRAG-COVID)")
SCENARIO = Column(
    "scenario",
    "text",
    "`observed`, `no_vaccines`, `vaccines_plus_10`, `vaccines_minus_30`, `less_distancing`, or "
    "the name of one of yours",
)

_PLACE_STATUSES = {
    "outside_data": COVERAGE_STATUSES["outside_data"],
    "no_death_data": COVERAGE_STATUSES["no_death_data"],
    "no_deaths": "The place has no COVID-19 death in the period",
    "no_population": "The place's population is unknown or zero",
    "partial_period": "The data starts after the epidemic did, so earlier infections are missing "
    "and `s` is too high",
}

SIR_FIT = Table(
    "sir_fit",
    "The modified SIR model with vaccination, worked back from deaths. A place that cannot be "
    "fitted has one row, with no date.",
    key=("place", "date"),
    columns=(
        PLACE,
        DATE,
        Column("s", "real", "Susceptible", SHARE),
        Column("i", "real", "Infected", SHARE),
        Column("r", "real", "Removed: the sum of the next five", SHARE),
        Column("recovered", "real", "Recovered", SHARE),
        Column("immune_first_dose", "real", "Made immune by a first or single dose", SHARE),
        Column("immune_second_dose", "real", "Made immune by a second dose", SHARE),
        Column("immune_booster", "real", "Made immune by a booster", SHARE),
        Column("dead", "real", "Dead", SHARE),
        Column("new_infected", "real", "Infected that day", SHARE),
        Column("new_recovered", "real", "Recovered that day", SHARE),
        Column("new_immune_first_dose", "real", "The day's gain by first or single doses", SHARE),
        Column("new_immune_second_dose", "real", "The day's gain by second doses", SHARE),
        Column("new_immune_booster", "real", "The day's gain by boosters", SHARE),
        Column("new_dead", "real", "Died that day", SHARE),
        Column("b", "real", "Transmission rate", "per day"),
        Column("b_mean_7", "real", "Its mean over the 7 days to this one", "per day"),
        Column("b_mean_28", "real", "Its mean over the 28 days to this one", "per day"),
        Column("rt", "real", "Reproduction number, b s / k"),
        Column("rt_mean_7", "real", "Its mean over the 7 days to this one"),
        Column("rt_mean_28", "real", "Its mean over the 28 days to this one"),
        Column("herd_threshold", "real", "1 - k / `b_mean_28`, and at least 0", SHARE),
        Column(
            "herd_coverage",
            "real",
            "Full vaccination that would reach the threshold alone. Above 1, none would",
            SHARE,
        ),
        Column("population", "integer", "The population that the shares are of", "people"),
        SOURCE,
        STATUS,
        FLAGS,
    ),
    statuses={
        **_PLACE_STATUSES,
        "awaiting_deaths": "The deaths of those infected on this day are not yet known",
        "susceptibles_exhausted": "By this day the deaths imply more infections than there were "
        "people to infect: the fatality rate is too low for this place, or people were reinfected",
        "no_infected": "Nobody was infected the day before, so `b` has no value",
        "few_deaths": "The infected stock rests on so few deaths that `b` and `rt` are noise",
        "no_vaccination_data": "Doses are unknown for all or part of the place and count as none, "
        "so `s` is too high and `b` too low",
    },
)

SIR_DOSES = Table(
    "sir_doses",
    "Vaccine doses by manufacturer, as the SIR model counts them.",
    key=("place", "date", "manufacturer", "dose"),
    columns=(
        PLACE,
        DATE,
        Column("manufacturer", "text", "The vaccine, as in `vaccinations`"),
        Column("dose", "text", "The dose, as in `vaccinations`"),
        Column("counted_as", "text", "`1`, `2`, `single` or `booster`"),
        Column("doses", "integer", "Doses given"),
        Column("effectiveness_added", "real", "The assumed effectiveness that such a dose adds"),
        STATUS,
    ),
    statuses={
        "relabelled": "The vaccine has no such dose, so it counts as the nearest one that it has",
        "unknown_manufacturer": "The settings give no effectiveness, so that of `other` is used",
        "unknown_dose": "The dose's label is not known, so it is not counted",
    },
)

SIR_MOBILITY = Table(
    "sir_mobility",
    "Correlation of the SIR model's Rt with time at home some days before, both as 28-day means.",
    key=("place", "lag_days"),
    columns=(
        PLACE,
        Column("lag_days", "integer", "Days by which time at home leads Rt", "days"),
        Column("correlation", "real", "Pearson's correlation. It does not measure an effect"),
        Column("days", "integer", "Days compared", "days"),
        Column(
            "most_negative",
            "boolean",
            "Whether this is the lowest correlation, and below 0. Never at the longest lag, where "
            "it may still be falling",
        ),
        STATUS,
    ),
    statuses={
        "no_mobility_data": "No time at home is given for the place",
        "too_few_days": "Too few days have both values, or one of them never changes",
    },
)

_SCENARIO_STATUSES = {
    **_PLACE_STATUSES,
    "no_vaccination_data": "Doses are unknown for all or part of the place and count as none. A "
    "scenario that only changes the real doses then has no result",
    "susceptibles_exhausted": "The fit runs out of susceptibles, so the scenario stops early, and "
    "is doubtful before that",
    "no_base_rate": "Too few deaths lie behind the value of `b` that the scenario would hold",
    "projected": "It runs past the days on which `b` is fitted, and rests on a value held there",
}

SIR_SCENARIOS = Table(
    "sir_scenarios",
    "Daily deaths under each scenario, from the start of the epidemic. A scenario that cannot be "
    "run has one row, with no date.",
    key=("place", "scenario", "date"),
    columns=(
        PLACE,
        SCENARIO,
        DATE,
        Column("deaths", "real", "Deaths on that day in the scenario", "people"),
        Column("deaths_lower", "real", "Least over the plausible assumptions", "people"),
        Column("deaths_upper", "real", "Most over the plausible assumptions", "people"),
        Column("observed_deaths", "real", "Real deaths, with corrections spread back", "people"),
        Column("deaths_per_million", "real", "Mean over the 7 days to this one", "per million"),
        Column("s", "real", "Susceptible. Null where `b` is neither fitted nor needed", SHARE),
        Column("i", "real", "Infected, likewise", SHARE),
        Column("rt", "real", "Reproduction number, likewise"),
        STATUS,
        FLAGS,
    ),
    statuses=_SCENARIO_STATUSES,
)

SIR_SCENARIO_SUMMARY = Table(
    "sir_scenario_summary",
    "Each scenario's total, peak and deaths averted. The ranges span the plausible fatality rates "
    "and effectiveness, and are not confidence intervals.",
    key=("place", "scenario"),
    columns=(
        PLACE,
        SCENARIO,
        Column("end_date", "date", "The last day counted"),
        Column("deaths", "real", "Deaths in the scenario, from the epidemic's start", "people"),
        Column("deaths_lower", "real", "Least over the plausible assumptions", "people"),
        Column("deaths_upper", "real", "Most over the plausible assumptions", "people"),
        Column("observed_deaths", "real", "Real deaths to that day, if all are known", "people"),
        Column(
            "baseline_deaths",
            "real",
            "Deaths with nothing changed: the real ones, then a projection",
            "people",
        ),
        Column(
            "deaths_averted",
            "real",
            "`baseline_deaths` less `deaths`. Negative where the scenario costs lives",
            "people",
        ),
        Column("averted_lower", "real", "Least over the plausible assumptions", "people"),
        Column("averted_upper", "real", "Most over the plausible assumptions", "people"),
        Column("peak_per_million", "real", "Highest 7-day mean of daily deaths", "per million"),
        Column("peak_date", "date", "The last of those 7 days"),
        Column("assumptions", "integer", "Sets of assumptions that the real deaths allow"),
        SOURCE,
        STATUS,
        FLAGS,
    ),
    statuses=_SCENARIO_STATUSES,
)

SIR_WAVES = Table(
    "sir_waves",
    "The classic SIR model over a steady background, fitted to the weekly cases of each wave.",
    key=("place", "series", "wave"),
    columns=(
        PLACE,
        SERIES,
        WAVE,
        Column("start_date", "date", "First day fitted"),
        Column("end_date", "date", "Last day fitted"),
        Column(
            "r_initial",
            "real",
            "The reproduction number at the start, under the immunity of the time. It is not R0",
        ),
        Column("r_initial_lower", "real", "Lower end of its 95% interval, given `generation_days`"),
        Column("r_initial_upper", "real", "Upper end of that interval"),
        Column("peak_date", "date", "The day with most onsets on the curve"),
        Column("peak_date_lower", "date", "Start of its 95% interval"),
        Column("peak_date_upper", "date", "End of that interval"),
        Column(
            "final_size",
            "real",
            "The curve's cases in the days fitted, and those that it has still to come",
            "people",
        ),
        Column(
            "final_size_lower",
            "real",
            "Lower end of its 95% interval, which in an open wave also holds what real waves "
            "have come to",
            "people",
        ),
        Column("final_size_upper", "real", "Upper end of that interval", "people"),
        Column("observed", "real", "Cases in the days fitted", "people"),
        Column("background", "real", "The part of them that is the steady background", "people"),
        Column("generation_days", "real", "The mean serial interval that was assumed", "days"),
        Column("misfit", "real", "Weekly error beyond chance, as a share of `observed`"),
        STATUS,
        FLAGS,
    ),
    statuses={
        "too_few_counts": "Too few counts, or too few weeks, for a fit",
        "not_converged": "Least squares found no minimum",
        "no_trend": "The counts cannot be told from a steady level",
        "poor_fit": "One SIR epidemic does not describe the counts, as when a wave has two humps",
        "rise_not_seen": "The data starts near the peak or after it, so only the fall tells "
        "`r_initial`",
        "peak_not_reached": "The counts have not clearly peaked, and before that they tell the "
        "reproduction number but neither the peak nor the final size",
        "partial_period": "Complete data covers only part of the wave, and the fit is to that part",
    },
)
