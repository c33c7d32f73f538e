"""What the bulletin takes from the tables, as SQL. The macros are those of `privacy`.

Queries are grouped by when the page unpacks them. `{since}` is the first day of history that is
kept for municipalities and health regions.
"""

from epi_pipeline.counting.shortfalls import LEFT_OUT
from epi_pipeline.report.privacy import WITHHELD
from epi_pipeline.settings.base import SERIES

# A curve of a municipality or health region has at most this many points, a week or more apart.
LOCAL_CURVE_POINTS = 24
AGE_TABLE_WEEKS = 52
SEVERITY_MONTHS, FEWEST_FOR_SEVERITY = 6, 20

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
_CLUSTER = """
    cluster, centre, centre_name, states, start_date, end_date, locations, radius_km, population,
    shown(observed, centre) AS observed, beside(expected, observed, centre) AS expected,
    relative_risk, p_value
"""
# A signal's two commonest ages or viruses, unless they are few, in percent to the nearest five.
_LEADING = """
    list_aggregate([
        part[1] || ':' || 5 * round(20 * part[2]::INT / observed)::INT
        FOR part IN [string_split(pair, ':') FOR pair IN string_split({0}, ' ')[:2]]
        IF NOT few(part[2]::INT)
    ], 'string_agg', ' ') AS {0}
"""
_BURDEN = """
    shown(observed, place) AS observed, expected, status,
    beside(COLUMNS('^(attributable|lower|upper)$'), observed, place) AS "\\1"
"""
# Below the states the cases are rounded, so that they give away no week that is withheld.
_STRATUM_TREND = f"""
    weeks, end_date, trend, round(p_growth, 3) AS p_growth, status,
    CASE WHEN few(round(cases)) THEN {WITHHELD} WHEN is_wide(place) THEN round(cases)
        ELSE coarse(round(cases)) END AS cases
"""

# Unpacked when the page opens.
CORE = {
    "coverage": "FROM data_coverage ORDER BY first_onset, source",
    "left_out": LEFT_OUT,
    "completeness": "FROM data_completeness ORDER BY series, place",
    "trends": """
        SELECT place, series, weeks, end_date, trend, round(p_growth, 3) AS p_growth,
            shown(round(cases), place) AS cases, round(doubling_days) AS doubling_days,
            round(halving_days) AS halving_days, status, round(borrowed, 1) AS borrowed,
            turning::INT AS turning
        FROM trends ORDER BY series, weeks, place
    """,
    # The last day that late reports do not rule out, or failing that the very last.
    "latest_rt": """
        WITH chosen AS (
            SELECT place, series, coalesce(
                max(date) FILTER (status IN ('ok', 'nowcast', 'too_few_cases')), max(date)
            ) AS date
            FROM rt_adjusted GROUP BY ALL
        )
        SELECT place, series, date, round(mean, 2) AS mean, round(q025, 2) AS q025,
            round(q975, 2) AS q975, round(p_above_1, 3) AS p_above_1,
            round(borrowed, 1) AS borrowed, status
        FROM rt_adjusted SEMI JOIN chosen USING (place, series, date) ORDER BY series, place
    """,
    "active_scans": "FROM active_scans ORDER BY series <> 'srag', series, outcome",
    "active_clusters": f"""
        SELECT series, outcome, {_CLUSTER}, recurrence_days
        FROM active_clusters ORDER BY series, outcome, cluster
    """,
    "signals": f"""
        SELECT series, outcome, state, first_seen, members, observed_over_expected, {_CLUSTER},
            {_LEADING.format("ages")}, {_LEADING.format("viruses")}
        FROM cluster_history SEMI JOIN (
            SELECT series, outcome, end_date AS scan_date FROM active_scans
        ) USING (series, outcome, scan_date)
        ORDER BY list_position(['new', 'growing', 'ongoing', 'ended'], state), llr DESC, series
    """,
    "active_members": """
        SELECT series, outcome, cluster, municipality FROM active_cluster_members ORDER BY ALL
    """,
    "variants": """
        SELECT uf AS place, month, variant FROM predominant_variants WHERE variant IS NOT NULL
        UNION ALL
        SELECT 'BR', month, first(variant ORDER BY share DESC, variant)
        FROM variant_reach WHERE variant IS NOT NULL GROUP BY month
        ORDER BY ALL
    """,
    "variant_reach": "SELECT month, variant, share FROM variant_reach ORDER BY ALL",
    "unknowns": """
        SELECT if(grouping(uf) = 1, 'BR', uf) AS place, sum(cases) AS cases,
            sum(if(municipality IS NULL, cases, 0)) AS no_town,
            sum(if(age_group = 'unknown', cases, 0)) AS no_age,
            sum(if(agent = 'unknown', cases, 0)) AS no_agent
        FROM daily_incidence GROUP BY ROLLUP (uf) HAVING place IS NOT NULL AND count(*) > 0
        ORDER BY grouping(uf) DESC, sum(cases) DESC, place
    """,
    "stale": "SELECT DISTINCT table_name FROM provenance WHERE status = 'stale' ORDER BY ALL",
}

# Unpacked after the first screen is drawn.
DETAIL = {
    "scans": "FROM scans ORDER BY start_date, phase, outcome",
    "clusters": f"""
        SELECT phase, outcome, {_CLUSTER}, variant, virus
        FROM clusters ORDER BY phase, outcome, cluster
    """,
    "members": "SELECT phase, outcome, cluster, municipality FROM cluster_members ORDER BY ALL",
    "cluster_summary": """
        FROM cluster_summary WHERE NOT (measure = 'observed' AND few(minimum))
        ORDER BY outcome, measure
    """,
    "study_totals": f"""
        SELECT study, place, outcome, mode, intervention, end_date, partial, {_BURDEN},
            detectable_fall, better,
            beside(baseline_attributable, observed, place) AS baseline_attributable
        FROM counterfactual_totals ORDER BY study, place, outcome, mode
    """,
    "study_months": f"""
        SELECT study, place, outcome, mode, month, {_BURDEN}
        FROM counterfactual_burden ORDER BY study, place, outcome, mode, month
    """,
    "study_placebos": f"""
        SELECT study, place, outcome, mode, intervention, end_date, {_BURDEN}
        FROM counterfactual_placebos ORDER BY study, place, outcome, intervention, mode
    """,
    "study_fit": """
        SELECT study, place, outcome, validation_rmse, validation_mae, validation_mape,
            cointegration_p, status
        FROM counterfactual_fit ORDER BY study, place, outcome
    """,
    "fates": """
        SELECT fate, sum(records) AS records FROM record_counts GROUP BY step, fate ORDER BY step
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
    "files": "SELECT * EXCLUDE (sha256) FROM ingest_report ORDER BY status <> 'ok', source, file",
    "references": "FROM reference_files ORDER BY file",
    "rejections": """
        SELECT regexp_replace(reason, 'line [0-9]+', 'another line', 'g') AS reason, count(*) AS n
        FROM rejected_rows GROUP BY 1 ORDER BY n DESC, 1 LIMIT 10
    """,
}

# Each has a `place`, and is unpacked a state at a time.
BY_PLACE = {
    "weekly": f"""
        SELECT place, series, week_start, shown(cases, place) AS cases,
            shown(deaths, place) AS deaths
        FROM weekly_incidence WHERE place IS NOT NULL AND {_KEPT.format(column="week_start")}
        ORDER BY place, series, week_start
    """,
    "nowcast": """
        SELECT place, series, week_start, shown(reported, place) AS reported,
            round(beside(COLUMNS('^(estimate|q05|q95)$'), reported, place)) AS "\\1", status
        FROM nowcast LEFT JOIN (
            SELECT place, series, last_complete_date FROM data_completeness
        ) USING (place, series)
        WHERE coalesce(week_start + 13 > last_complete_date, true)
        ORDER BY place, series, week_start
    """,
    "level": """
        SELECT place, series, week_start, level, round(p_alert, 3) AS p_alert, status
        FROM activity_levels
        QUALIFY week_start = max(week_start) OVER (PARTITION BY place, series)
        ORDER BY place, series
    """,
    # Of two or three years, a quartile that is small gives a year's count away.
    "channel": """
        SELECT place, series, epi_week, status,
            round(beside(COLUMNS('^(q25|median|q75)$'), greatest(q25, 1), place)) AS "\\1"
        FROM endemic_channel ORDER BY place, series, epi_week
    """,
    "ahead": """
        SELECT place, series, week_start, status,
            round(max(value) FILTER (quantile = 0.05)) AS q05,
            round(max(value) FILTER (quantile = 0.5)) AS median,
            round(max(value) FILTER (quantile = 0.95)) AS q95
        FROM forecasts GROUP BY ALL ORDER BY place, series, week_start
    """,
    "ahead_scores": """
        SELECT place, series, horizon, forecasts, round(relative_wis, 2) AS relative_wis,
            round(coverage_90, 2) AS coverage_90
        FROM forecast_scores ORDER BY place, series, horizon
    """,
    "severity": f"""
        WITH months AS (
            SELECT place, series, month, sum(cases) AS cases, sum(deaths) AS deaths,
                sum(followed) AS followed, sum(icu_share * icu_known) AS icu,
                sum(icu_known) AS icu_known
            FROM severity WHERE status NOT IN ('no_data', 'partial_coverage') GROUP BY ALL
        )
        SELECT now.place, now.series, now.month,
            beside(round(now.icu / nullif(now.icu_known, 0), 2), round(now.icu), now.place) AS icu,
            beside(round(now.deaths / nullif(now.followed, 0), 3), now.deaths, now.place)
                AS fatality,
            beside(round(past.deaths / nullif(past.followed, 0), 3), past.deaths, now.place)
                AS year_before,
            CASE WHEN now.followed = 0 THEN 'no_death_data'
                WHEN 2 * now.followed < now.cases THEN 'mostly_open' ELSE 'ok' END AS status
        FROM months now LEFT JOIN months past ON past.place = now.place
            AND past.series = now.series AND past.month = now.month - INTERVAL 1 YEAR
        WHERE now.cases >= {FEWEST_FOR_SEVERITY}
            AND now.month > (SELECT max(month) - INTERVAL {SEVERITY_MONTHS} MONTH FROM severity)
        ORDER BY now.place, now.series, now.month
    """,
    "virus_weeks": """
        SELECT place, virus, week_start, status, shown(reported, place) AS reported,
            round(beside(COLUMNS('^(estimate|q05|q95)$'), reported, place)) AS "\\1"
        FROM nowcast_by_virus ORDER BY place, virus, week_start
    """,
    "virus_trends": f"""
        SELECT place, virus, {_STRATUM_TREND} FROM trends_by_virus
        WHERE weeks = (SELECT max(weeks) FROM trends_by_virus) ORDER BY place, virus
    """,
    "band_trends": f"""
        SELECT place, series, age_band, {_STRATUM_TREND} FROM trends_by_age_band
        WHERE weeks = (SELECT max(weeks) FROM trends_by_age_band) ORDER BY place, series, age_band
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
        SELECT place, date, round(COLUMNS('^(s|i|recovered|dead|immune_.*)$'), 4) AS "\\1",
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
            peak_date_upper, shown(observed, place) AS observed, stage, start_date, status,
            observed_peak_date,
            round(COLUMNS('^(final_size.*)$')) AS "\\1"
        FROM growth_fits WHERE {_KEPT.format(column="coalesce(end_date, 'infinity')")}
        ORDER BY place, series, outcome, wave
    """,
    "growth_curves": f"""
        WITH stepped AS (
            SELECT *, max(date) OVER fit AS last, if(is_wide(place), 1, greatest(
                7, ceil(count(*) OVER fit / {LOCAL_CURVE_POINTS})
            ))::INT AS step
            FROM growth_curves WINDOW fit AS (PARTITION BY place, series, outcome, wave)
        ),
        summed AS (
            SELECT place, series, outcome, wave, max(date) AS date, count(*) AS days,
                round(sum(observed)) AS n, sum(fitted) AS fitted
            FROM stepped WHERE {_KEPT.format(column="last")}
            GROUP BY place, series, outcome, wave, (last - date) // step
        )
        SELECT place, series, outcome, wave, date, days, shown(n, place) AS observed,
            round(fitted, if(fitted < 100, 1, 0)) AS fitted,
            if(NOT is_wide(place), coarse(
                sum(n) OVER (PARTITION BY place, series, outcome, wave ORDER BY date)
            ), NULL) AS total
        FROM summed ORDER BY place, series, outcome, wave, date
    """,
    "study_days": """
        SELECT place, study, outcome, mode, date, shown(observed, place) AS observed,
            round(COLUMNS('^(expected(_lower|_upper)?)$'), 1) AS "\\1"
        FROM counterfactual_daily WHERE date IS NOT NULL ORDER BY place, study, outcome, mode, date
    """,
    "study_history": """
        SELECT place, study, outcome, date, shown(observed, place) AS observed,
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

# Sections about a period that the data does not reach are left out.
SECTIONS_WITHOUT_DATA = """
    SELECT 'sir' AS section FROM sir_fit HAVING bool_and(status = 'outside_data')
    UNION ALL SELECT 'counterfactual' FROM counterfactual_totals HAVING count(*) = 0
    ORDER BY ALL
"""

# Small counts are withheld afterwards, a table at a time.
AGES = f"""
    SELECT place, series, age_group, sum(cases) AS cases, sum(deaths) AS deaths
    FROM weekly_by_age, unnest({list(SERIES)}) AS named(series)
    WHERE place IS NOT NULL AND series IN ('srag', agent) AND week_start > (
        SELECT max(last_onset) - 7 * {AGE_TABLE_WEEKS} FROM data_coverage
    )
    GROUP BY ALL ORDER BY place, series, age_group
"""

PLACES = """
    SELECT municipality AS place, name, uf, health_region AS region, macro_region AS macro,
        population
    FROM municipalities
    UNION ALL
    SELECT health_region, min(health_region_name), min(uf), NULL, min(macro_region), sum(population)
    FROM municipalities WHERE health_region IS NOT NULL GROUP BY health_region
    UNION ALL
    SELECT macro_region, min(macro_region_name), min(uf), NULL, NULL, sum(population)
    FROM municipalities WHERE macro_region IS NOT NULL GROUP BY macro_region
    ORDER BY place
"""
