"""Space-time clusters, the scans that looked for them, and the variants behind them."""

from epi_pipeline.store.schema import Column, Table
from epi_pipeline.tables.common import (
    COVERAGE_STATUSES,
    MUNICIPALITY,
    OUTCOME,
    SERIES,
    STATUS,
    UF,
    VIRUS,
)

PHASE = Column("phase", "text", "The phase's name in the settings, its variant's or its wave's")
CLUSTER = Column("cluster", "integer", "The cluster's rank in its scan, by likelihood ratio")
MONTH = Column("month", "date", "The month's first day")
VARIANT = Column("variant", "text", "The variant's name")
_VIRUS_SHARE = Column("virus_share", "real", "That virus's share of all that were found there")

CLUSTER_COLUMNS = (
    CLUSTER,
    Column("centre", "text", "The municipality at the centre of the circle"),
    Column("start_date", "date", "The cluster's first day"),
    Column("end_date", "date", "The cluster's last day"),
    Column("days", "integer", "Its duration, with both ends included", "days"),
    Column("locations", "integer", "Municipalities in the circle"),
    Column("population", "real", "Population at risk in the circle", "people"),
    Column("radius_km", "real", "From the centre to the farthest member", "km"),
    Column("observed", "integer", "Cases, or deaths, in the cluster", "people"),
    Column("expected", "real", "What the model expects there and then", "people"),
    Column("observed_over_expected", "real", "Observed divided by expected"),
    Column("relative_risk", "real", "Risk inside over risk outside. Null with no case outside"),
    Column("llr", "real", "The log likelihood ratio"),
    Column("p_value", "real", "Chance of such a ratio anywhere. Null without replicates"),
    Column("p_method", "text", "`standard`, `sequential` or `gumbel`"),
)
RECURRENCE = Column(
    "recurrence_days",
    "real",
    "Chance gives such a cluster once in this many daily scans: 1 over `p_adjusted`, or else over "
    "`p_value`",
    "days",
)
_WATCHED = SERIES.means("`srag`, `under_5` (all SRAG under five), `covid`, `influenza` or `rsv`")
_SIGNAL_COLUMNS = (
    Column(
        "signal",
        "text",
        "The same while clusters overlap from scan to scan: the day on which it was named, and the "
        "municipality that then had the greatest excess",
    ),
    Column(
        "state",
        "text",
        "`new` if it overlaps no cluster of the scan before; `growing` if its municipalities have "
        "clearly more cases than they had a week earlier; else `ongoing`; `ended` once it is gone",
    ),
    Column("first_seen", "date", "The first scan that showed it"),
    Column(
        "p_adjusted",
        "real",
        "`p_value`, which is SaTScan's, corrected for overdispersion, a backlog, a state's wave "
        "and the other series scanned. A signal has this under `alpha`",
    ),
    Column("ages", "text", "Its cases by age band, most first, such as `0-1:12 2-4:5`"),
    Column("viruses", "text", "Its cases by virus found, such as `rsv:9`. Null if there is none"),
)
_PLACE_COLUMNS = (
    Column("centre_name", "text", "The name of the municipality at the centre"),
    Column("states", "text", "The states that the circle reaches, most cases first"),
)
_MEMBER_COLUMNS = (
    CLUSTER,
    MUNICIPALITY,
    Column("distance_km", "real", "From the cluster's centre", "km"),
    Column("observed", "integer", "Its cases, or deaths, on the cluster's days", "people"),
    Column("expected", "real", "What the model expects of it on those days", "people"),
)
_SCAN_COLUMNS = (
    Column("start_date", "date", "First day scanned"),
    Column("end_date", "date", "Last day scanned"),
    Column("locations", "integer", "Municipalities scanned"),
    Column("population", "real", "Their population at risk", "people"),
    Column("observed", "integer", "Cases, or deaths, in the scan", "people"),
    Column(
        "left_out",
        "integer",
        "Cases, or deaths, whose municipality is unknown or lacks coordinates or population",
        "people",
    ),
    Column(
        "above_cap",
        "text",
        "Municipalities that alone exceed the largest cluster's population, and so can be in none",
    ),
    Column("time_adjusted", "boolean", "Whether each day's total was taken as given"),
    Column("replicates", "integer", "Replicates done; fewer than asked after an early stop"),
    Column("clusters", "integer", "Clusters listed"),
    STATUS,
    Column("model", "text", "`poisson` or `permutation`"),
    Column(
        "age_strata",
        "text",
        "The first age of each stratum that expected counts are standardised by. Null if none",
    ),
)
_SCAN_STATUSES = {
    **COVERAGE_STATUSES,
    "partial_coverage": "Only the municipalities that the files cover on those days are scanned",
    "no_population": "No municipality has coordinates and a population for these ages",
    "too_few_cases": "The period has fewer cases, or deaths, than the smallest cluster",
    "period_too_short": "The data covers fewer days than the shortest cluster",
    "all_above_cap": "Every municipality alone exceeds the largest cluster's population",
    "not_tested": "There are no replicates and so no p-values: every candidate is listed",
    "too_few_replicates": "So few replicates cannot give a p-value under `alpha`",
    "all_ages_population": "The population of these ages is unknown, so that of all ages stands "
    "in for it. A place with more people of these ages can pass for a cluster",
}

CLUSTERS = Table(
    "clusters",
    "Circles and days with more cases, or deaths, than their population explains, by phase.",
    key=("phase", "outcome", "cluster"),
    columns=(
        PHASE,
        OUTCOME,
        SERIES,
        *CLUSTER_COLUMNS,
        *_PLACE_COLUMNS,
        VARIANT.means(
            "The variant that led in the states and months of most of its cases. Null where no "
            "genome tells, and for series other than COVID"
        ),
        Column("variant_share", "real", "Share of its cases that fell under that variant"),
        VIRUS.means("In a scan of all SRAG, the virus found most in its municipalities and weeks"),
        _VIRUS_SHARE,
    ),
)

CLUSTER_MEMBERS = Table(
    "cluster_members",
    "The municipalities of each cluster.",
    key=("phase", "outcome", "cluster", "municipality"),
    columns=(PHASE, OUTCOME, *_MEMBER_COLUMNS),
)

SCANS = Table(
    "scans",
    "What was scanned for each phase and outcome, or why nothing was.",
    key=("phase", "outcome"),
    columns=(
        PHASE,
        OUTCOME,
        SERIES,
        *_SCAN_COLUMNS,
        VIRUS.means("In a scan of all SRAG, the virus found most in the busiest quarter of weeks"),
        _VIRUS_SHARE,
    ),
    statuses=_SCAN_STATUSES,
)

CLUSTER_SUMMARY = Table(
    "cluster_summary",
    "The clusters of all phases in figures, as in table 1 of Bianchi (2023).",
    key=("outcome", "measure"),
    columns=(
        OUTCOME,
        Column("measure", "text", "The column of `clusters` that the row describes"),
        Column("clusters", "integer", "Clusters that have a value"),
        Column("mean", "real", "Mean"),
        Column("sd", "real", "Standard deviation. Null for a single cluster"),
        Column("minimum", "real", "Least value"),
        Column("median", "real", "Median"),
        Column("maximum", "real", "Greatest value"),
    ),
)

ACTIVE_CLUSTERS = Table(
    "active_clusters",
    "Clusters that are alive on the last day scanned. The columns from `signal` on are the early "
    "warning's, and null in a plain scan.",
    key=("series", "outcome", "cluster"),
    columns=(_WATCHED, OUTCOME, *CLUSTER_COLUMNS, RECURRENCE, *_PLACE_COLUMNS, *_SIGNAL_COLUMNS),
)

ACTIVE_CLUSTER_MEMBERS = Table(
    "active_cluster_members",
    "The municipalities of each active cluster.",
    key=("series", "outcome", "cluster", "municipality"),
    columns=(_WATCHED, OUTCOME, *_MEMBER_COLUMNS),
)

CLUSTER_HISTORY = Table(
    "cluster_history",
    "The early warning's signals in each week's scan, replayed from the days of entry. An `ended` "
    "row repeats the figures of the signal's last cluster.",
    key=("series", "outcome", "scan_date", "signal"),
    columns=(
        _WATCHED,
        OUTCOME,
        Column("scan_date", "date", "A Saturday, or the last day of the data"),
        *_SIGNAL_COLUMNS,
        *CLUSTER_COLUMNS,
        RECURRENCE,
        *_PLACE_COLUMNS,
        Column("members", "text", "Its municipalities, from the centre outwards"),
    ),
)

ACTIVE_SCANS = Table(
    "active_scans",
    "What was scanned for active clusters, or why nothing was.",
    key=("series", "outcome"),
    columns=(
        _WATCHED,
        OUTCOME,
        Column(
            "delay_correction",
            "text",
            "`own_delays` where each place is set against its own past at the same delay, "
            "`last_complete_day` where the scan ends there, else `time_adjustment`",
        ),
        *_SCAN_COLUMNS,
        Column(
            "overdispersion",
            "real",
            "The early warning's variance over Poisson's, for a circle that expects 100 cases",
        ),
    ),
    statuses={
        **_SCAN_STATUSES,
        "short_baseline": "The data covers too few weeks to tell what is usual for a place",
        "single_place": "A single municipality has no others to be compared with",
        "no_entry_dates": "The files do not say when these records were typed in. A place that "
        "types sooner than the rest can pass for a signal, and the history is of final counts",
    },
)

PREDOMINANT_VARIANTS = Table(
    "predominant_variants",
    "The variant with the most genomes in each state and month.",
    key=("uf", "month"),
    columns=(
        UF,
        MONTH,
        VARIANT.means("The predominant variant. Null where the status says why"),
        Column("samples", "integer", "Genomes of all variants"),
        Column("share", "real", "The leading share of those genomes"),
        Column(
            "decided_by", "text", "`most_samples`, or after a tie `next_month` or `previous_month`"
        ),
        STATUS,
    ),
    statuses={
        "no_samples": "No genome was sequenced in that state and month",
        "tied": "Variants tie, and none of them leads the month after or before",
    },
)

VARIANT_REACH = Table(
    "variant_reach",
    "The share of municipalities whose state is under each variant, by month.",
    key=("month", "variant"),
    columns=(
        MONTH,
        VARIANT.means("The variant's name. Null for the states that have no predominant one"),
        Column("municipalities", "integer", "Municipalities in the states where it led"),
        Column("share", "real", "Their share of all the municipalities of the study"),
    ),
)
