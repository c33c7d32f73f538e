"""What the sections after the front take from the tables, as SQL.

It reads the tables and macros of `privacy` and `front.queries`. Queries are grouped by when the
page unpacks them. `{since}` is the first day of history that is kept below the states.
"""

from epi_pipeline.report.front.queries import ACTIVE_SCANS, SCANS
from epi_pipeline.report.front.signals import shown_clusters
from epi_pipeline.report.privacy import WITHHELD
from epi_pipeline.settings.base import SERIES

AGE_TABLE_WEEKS = 52

_KEPT = "(is_wide(place) OR {column} >= DATE '{{since}}')"
# Days for Brazil and the states, and Saturdays for the rest.
_SAMPLED = """(
    is_wide(place) OR date IS NULL OR (dayofweek(date) = 6 AND date >= DATE '{since}')
)"""
# Of a run of days without an estimate, the first is enough.
_RT = f"""
    SELECT place, series, date, status,
        round(COLUMNS('^(mean|q025|q975)$'), if(is_wide(place), 3, 2)) AS "\\1"
    FROM {{rows}} WHERE {_SAMPLED} OR date = (SELECT max(date) FROM rt_adjusted)
    QUALIFY mean IS NOT NULL OR status IS DISTINCT FROM
        lag(status) OVER (PARTITION BY place, series ORDER BY date)
    ORDER BY place, series, date
"""
_STRATUM_TREND = """
    weeks, end_date, trend, round(p_growth, 3) AS p_growth, status, about(cases) AS cases
"""


def _with_small(table: str, first: str, last: str, series: str = "true") -> str:
    """A table's rows, each with the cases of its period that lie in withheld weeks."""
    return f"""(
        SELECT *, (
            SELECT min(n) FROM (
                SELECT sum(n) AS n FROM small_weeks s
                WHERE s.place = own.place AND s.outcome = own.outcome AND {series}
                    AND week_start BETWEEN {first} - 6 AND {last}
                GROUP BY s.series
            )
        ) AS small FROM {table} own
    )"""


def _burden(table: str, columns: str, first: str, last: str, more: str = "") -> str:
    """Below the states what is observed is rounded, and the excess moves with it."""
    return f"""
        SELECT study, place, outcome, mode, {columns}, expected, status,
            if(is_wide(place), own.observed, total(own.observed, small)) AS observed,
            if(is_wide(place), 0, nullif(total(own.observed, small), {WITHHELD}) - own.observed)
                + COLUMNS('^(attributable|lower|upper{more})$') AS "\\1"
        FROM {_with_small(table, first, last)} own ORDER BY study, place, outcome, {columns}, mode
    """


def _observed(window: str) -> str:
    """Below the states, each day has its share of its week's count, rounded down."""
    week = f"OVER (PARTITION BY {window}, date - dayofweek(date)::INT)"
    return f"""if(is_wide(place), observed,
        round(nullif(coarse(sum(observed) {week}), 0) / count(*) {week}, 1)) AS observed"""


# Unpacked when the page opens.
CORE = {
    "coverage": "SELECT * EXCLUDE (records) FROM data_coverage ORDER BY first_onset, source",
}

# Unpacked after the front is drawn.
DETAIL = {
    "trends": """
        SELECT * EXCLUDE (end_date, borrowed, growth_rate, growth_rate_q05) FROM front_trends
        ORDER BY series, weeks, place
    """,
    "latest_rt": "FROM front_rt ORDER BY series, place",
    "active_scans": ACTIVE_SCANS,
    "active_clusters": f"""
        SELECT {shown_clusters("active_clusters", "active_cluster_members", "series, outcome")}
        WHERE state IS NULL ORDER BY series, outcome, cluster
    """,
    "active_members": """
        SELECT series, outcome, cluster, municipality FROM active_cluster_members ORDER BY ALL
    """,
    "variants": """
        SELECT uf, month, variant FROM predominant_variants WHERE variant IS NOT NULL
        UNION ALL
        SELECT 'BR', month, first(variant ORDER BY share DESC, variant)
        FROM variant_reach WHERE variant IS NOT NULL GROUP BY month
        ORDER BY ALL
    """,
    "variant_reach": "SELECT month, variant, share FROM variant_reach ORDER BY ALL",
    "unknowns": """
        SELECT place, if(is_wide(place), sum(cases), NULL) AS cases,
            round(about(sum(if(municipality IS NULL, cases, 0))) / sum(cases), 3) AS no_town,
            round(about(sum(if(age_group = 'unknown', cases, 0))) / sum(cases), 3) AS no_age,
            round(about(sum(if(agent = 'unknown', cases, 0))) / sum(cases), 3) AS no_agent
        FROM (SELECT *, unnest(['BR', uf]) AS place FROM daily_incidence)
        SEMI JOIN counted USING (place)
        GROUP BY place HAVING sum(cases) >= 100 ORDER BY place <> 'BR', sum(cases) DESC, place
    """,
    "completeness": """
        FROM data_completeness
        WHERE series = 'srag' AND place IN (SELECT uf FROM municipalities UNION SELECT 'BR')
        ORDER BY place
    """,
    "stale": "SELECT DISTINCT table_name FROM provenance WHERE status = 'stale' ORDER BY ALL",
    "scans": SCANS.format("scans", "start_date, phase"),
    "clusters": f"""
        SELECT variant, virus, {shown_clusters("clusters", "cluster_members", "phase, outcome")}
        ORDER BY phase, outcome, cluster
    """,
    "members": "SELECT phase, outcome, cluster, municipality FROM cluster_members ORDER BY ALL",
    "cluster_summary": """
        SELECT * REPLACE (
            if(measure IN ('observed', 'expected'), about(mean), mean) AS mean,
            if(measure IN ('observed', 'expected'), about(sd), sd) AS sd,
            if(measure IN ('observed', 'expected'), about(minimum), minimum) AS minimum,
            if(measure IN ('observed', 'expected'), about(median), median) AS median,
            if(measure IN ('observed', 'expected'), about(maximum), maximum) AS maximum
        ) FROM cluster_summary WHERE clusters > 2 ORDER BY outcome, measure
    """,
    "study_totals": _burden(
        "counterfactual_totals",
        "intervention, end_date, partial, detectable_fall, better",
        "intervention",
        "end_date",
        "|baseline_attributable",
    ),
    "study_months": _burden("counterfactual_burden", "month", "month", "last_day(month)"),
    "study_placebos": _burden(
        "counterfactual_placebos", "intervention, end_date", "intervention", "end_date"
    ),
    "study_fit": """
        SELECT study, place, outcome, validation_rmse, validation_mae, validation_mape,
            cointegration_p, status
        FROM counterfactual_fit ORDER BY study, place, outcome
    """,
    "fates": """
        SELECT fate, sum(records) AS records FROM record_counts
        WHERE fate <> 'counted' OR has_open_totals() GROUP BY step, fate ORDER BY step
    """,
    "silent": """
        SELECT place FROM reporting_quality
        WHERE silent AND month = (SELECT max(month) FROM reporting_quality) ORDER BY place
    """,
    "reach": """
        SELECT source, first_date, last_date, known_on, basis, count(*) AS n,
            array_to_string(list(place ORDER BY place)[:27], ' ') AS places
        FROM place_coverage WHERE outcome = 'cases' GROUP BY ALL ORDER BY first_date, source, places
    """,
    "files": """
        SELECT file, rows_rejected, status,
            if(has_open_totals(), COLUMNS('^(rows_read|rows_kept)$'), NULL) AS "\\1"
        FROM ingest_report ORDER BY status <> 'ok', source, file
    """,
    "references": "FROM reference_files ORDER BY file",
}

# The commonest reasons for rejecting a row, and what the reader noted of each file.
READER_NOTES = """
    (
        SELECT NULL AS file, count(*) AS n,
            regexp_replace(reason, 'line [0-9]+', 'line N', 'g') AS en
        FROM rejected_rows GROUP BY en ORDER BY n DESC, en LIMIT 10
    )
    UNION ALL (SELECT file, NULL, notes FROM ingest_report WHERE notes IS NOT NULL ORDER BY ALL)
"""

# Each has a `place`, and is unpacked a state at a time.
BY_PLACE = {
    "weekly": f"""
        FROM weeks WHERE {_KEPT.format(column="week_start")}
            OR week_start >= getvariable('season') ORDER BY place, series, week_start
    """,
    "complete": """
        SELECT place, series, last_complete_date, last_complete_death_date FROM data_completeness
        ORDER BY place, series
    """,
    "ages": f"""
        SELECT place, series, age_group, about(sum(COLUMNS('^(cases|deaths)$'))) AS "\\1"
        FROM weekly_by_age SEMI JOIN counted USING (place), unnest({list(SERIES)}) AS named(series)
        WHERE series IN ('srag', agent) AND age_group <> 'unknown' AND week_start > (
            SELECT max(last_onset) - 7 * {AGE_TABLE_WEEKS} FROM data_coverage
        )
        GROUP BY ALL HAVING NOT few(greatest(sum(weekly_by_age.cases), sum(weekly_by_age.deaths)))
        ORDER BY place, series, age_group
    """,
    "ahead_scores": """
        SELECT place, series, horizon, forecasts, round(relative_wis, 2) AS relative_wis,
            round(coverage_90, 2) AS coverage_90
        FROM forecast_scores ORDER BY place, series, horizon
    """,
    # Below the states the weeks are rounded, which leaves no shape to a small curve.
    "virus_weeks": f"""
        SELECT place, virus, week_start,
            if(is_wide(place), round(COLUMNS('^(estimate|q05|q95)$')),
                nullif(about(COLUMNS('^(estimate|q05|q95)$')), {WITHHELD})) AS "\\1"
        FROM nowcast_by_virus own WHERE status = 'ok'
        QUALIFY NOT is_small(max(own.estimate) OVER (PARTITION BY place, virus) / 5, place)
        ORDER BY place, virus, week_start
    """,
    "virus_trends": f"""
        SELECT place, virus, {_STRATUM_TREND} FROM trends_by_virus
        WHERE weeks = (SELECT max(weeks) FROM trends_by_virus) ORDER BY place, virus
    """,
    "band_trends": f"""
        SELECT place, series, age_band, {_STRATUM_TREND} FROM trends_by_age_band
        WHERE weeks = (SELECT max(weeks) FROM trends_by_age_band) AND age_band <> 'unknown'
        ORDER BY place, series, age_band
    """,
    # A municipality that always borrows most of its Rt is shown its region's.
    "rt_adjusted": _RT.replace(
        "{rows}",
        """rt_adjusted ANTI JOIN (
            SELECT place, series FROM rt_adjusted SEMI JOIN municipalities ON place = municipality
            GROUP BY ALL HAVING min(borrowed) > 0.5
        ) USING (place, series)""",
    ),
    # Cori's is for the gamma model and the comparison of methods.
    "rt": _RT.replace(
        "{rows}", "(FROM rt WHERE is_wide(place) OR place IN (SELECT place FROM rt_comparison))"
    ),
    "gamma": """
        FROM gamma_parameters ORDER BY place, series, wave, restart, lag_days, epsilon
    """,
    "envelopes": """
        SELECT place, series, wave, lag_days,
            round(COLUMNS('^(rt_before|mean|.*_[12]sd)$'), 3) AS "\\1"
        FROM gamma_envelopes WHERE NOT restart
        ORDER BY place, series, wave, lag_days, rt_before
    """,
    "forecasts": "FROM gamma_forecasts ORDER BY place, series, lag_days",
    "scores": "FROM gamma_scores ORDER BY place, series, lag_days, method",
    "predictive": """
        FROM gamma_predictive_test ORDER BY place, series, lag_days, test_days DESC, training
    """,
    "sir": f"""
        SELECT place, date,
            round(COLUMNS('^(s|i|recovered|dead|immune_.*)$'), 3 + is_wide(place)::INT) AS "\\1",
            round(b_mean_7, 3) AS b, round(rt_mean_28, 2) AS rt, source, status
        FROM sir_fit WHERE {_SAMPLED} ORDER BY place, date
    """,
    "doses": """
        SELECT place, date - dayofweek(date)::INT AS week_start, counted_as, sum(doses) AS doses
        FROM sir_doses WHERE counted_as IS NOT NULL GROUP BY ALL
        ORDER BY place, counted_as, week_start
    """,
    "mobility": """
        SELECT place, date - dayofweek(date)::INT AS week_start,
            round(avg(stay_home), 1) AS stay_home
        FROM mobility WHERE is_wide(place) GROUP BY ALL ORDER BY ALL
    """,
    "mobility_lag": "FROM sir_mobility WHERE most_negative ORDER BY place, lag_days",
    "scenarios": """
        SELECT place, scenario, date, round(deaths_per_million, 2) AS deaths_per_million, total
        FROM (
            SELECT *, round(sum(deaths) OVER (PARTITION BY place, scenario ORDER BY date)) AS total,
                max(date) OVER (PARTITION BY place, scenario) - date AS days_left
            FROM sir_scenarios WHERE date IS NOT NULL AND is_wide(place)
        )
        WHERE days_left % 2 = 0 ORDER BY place, scenario, date
    """,
    "scenario_totals": """
        FROM sir_scenario_summary WHERE is_wide(place)
        ORDER BY place, scenario <> 'observed', scenario
    """,
    "sird": f"""
        SELECT place, date, round(beta, 3) AS beta, round(nu, 3) AS nu, round(mu, 5) AS mu,
            round(rt, 2) AS rt, status
        FROM sird_rt WHERE {_SAMPLED} ORDER BY place, date
    """,
    "three_rt": f"""
        SELECT place, date, round(COLUMNS('^(cori|sir|sird)$'), 2) AS "\\1", same_side
        FROM rt_comparison WHERE {_SAMPLED} ORDER BY place, date
    """,
    "waves": """
        SELECT place, series, wave, start_date, end_date, status FROM waves
        WHERE origin = 'found' ORDER BY place, series, wave
    """,
    "sir_waves": f"""
        SELECT place, series, wave, COLUMNS('^peak_date'), generation_days, status,
            round(COLUMNS('^(r_initial.*)$'), 2) AS "\\1",
            round(COLUMNS('^(final_size.*)$')) AS "\\1"
        FROM sir_waves WHERE {_KEPT.format(column="coalesce(end_date, 'infinity')")}
        ORDER BY place, series, wave
    """,
    "growth": f"""
        SELECT place, series, outcome, wave, model, r, q, alpha, peak_date, peak_date_lower,
            peak_date_upper, stage, start_date, end_date, status, observed_peak_date,
            if(is_wide(place), round(COLUMNS('^(observed|final_size.*)$')),
                total(COLUMNS('^(observed|final_size.*)$'), small)) AS "\\1"
        FROM {_with_small("growth_fits", "start_date", "end_date", "s.series = own.series")}
        WHERE {_KEPT.format(column="coalesce(end_date, 'infinity')")}
        ORDER BY place, series, outcome, wave
    """,
    # Below the states a curve has a point a week, and is drawn over the weeks that are shown.
    "growth_curves": f"""
        SELECT place, series, outcome, wave, max(date) AS date, count(*) AS days,
            if(is_wide(place), round(sum(observed)), NULL) AS observed,
            round(sum(fitted), if(sum(fitted) < 100, 1, 0)) AS fitted
        FROM growth_curves own WHERE {_KEPT.format(column="own.date")}
        GROUP BY place, series, outcome, wave,
            own.date - if(is_wide(place), 0, dayofweek(own.date))::INT
        ORDER BY place, series, outcome, wave, date
    """,
    "study_days": f"""
        SELECT place, study, outcome, mode, date, {_observed("place, study, outcome, mode")},
            round(COLUMNS('^(expected(_lower|_upper)?)$'), 1) AS "\\1"
        FROM counterfactual_daily WHERE date IS NOT NULL ORDER BY place, study, outcome, mode, date
    """,
    "study_history": f"""
        SELECT place, study, outcome, date, {_observed("place, study, outcome")},
            round(fitted, 1) AS fitted
        FROM counterfactual_history ORDER BY place, study, outcome, date
    """,
    "study_loss": """
        SELECT place, study, outcome, epoch, median(training_loss) AS training,
            median(validation_loss) AS validation
        FROM counterfactual_loss GROUP BY ALL ORDER BY place, study, outcome, epoch
    """,
    "study_lags": "FROM counterfactual_autocorrelation ORDER BY place, study, outcome, lag_days",
}
