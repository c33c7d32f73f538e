"""The front's tables, as SQL over the tables and macros of `privacy` and of `rows`.

Each is made as the temporary table `front_NAME`, in this order. The variable `week` is the start of
the last week that has ended, and `span` the number of weeks in a trend.
"""

from epi_pipeline.report.privacy import HIDDEN, WITHHELD
from epi_pipeline.settings.base import AGE_BANDS

RANKED, VIRUSES = 8, 5
# With fewer cases than this, a share is that of the nearest larger place.
FEWEST_FOR_SHARES = 20
SEVERITY_MONTHS = 3

WEEK, SPAN = "getvariable('week')", "getvariable('span')"
_IN_SPAN = f"week_start BETWEEN {WEEK} - 7 * ({SPAN} - 1) AND {WEEK}"
_BANDS = {f"from_{band.split('-')[0].rstrip('+')}": band for band in AGE_BANDS[:-1]}

MACROS = (
    # A share of rounded counts, which is as coarse as they are.
    f"""portion(n, whole) AS CASE WHEN about(n) < 0 THEN {WITHHELD}
        WHEN whole < 100 THEN round(20 * about(n) / whole) / 20
        ELSE round(about(n) / whole, 2) END""",
    "is_rising(trend) AS trend IN ('growing', 'likely_growing')",
    "is_falling(trend) AS trend IN ('falling', 'likely_falling')",
    "unless_ok(status) AS nullif(status, 'ok')",
    """was_scanned(status, clusters, end_date) AS coalesce(clusters > 0
        OR status = 'partial_coverage' AND end_date IS NOT NULL OR status IN
        ('ok', 'partial_period', 'not_tested', 'all_ages_population', 'no_entry_dates'), false)""",
)

SCANS = """
    SELECT * EXCLUDE (observed), was_scanned(status, clusters, end_date) AS scanned
    FROM {} ORDER BY {}, outcome
"""
ACTIVE_SCANS = SCANS.format("active_scans", "series <> 'srag', series")


TABLES = {
    "trends": """
        WITH shown AS (
            SELECT place, series, t.weeks, count(*) AS n_shown
            FROM trends t JOIN weeks w USING (place, series)
            WHERE w.cases >= 0 AND week_start BETWEEN start_date AND end_date GROUP BY ALL
        ),
        unshown AS (
            SELECT place, series, t.weeks, sum(n) AS small
            FROM trends t JOIN small_weeks USING (place, series)
            WHERE outcome = 'cases' AND week_start BETWEEN start_date AND end_date GROUP BY ALL
        )
        SELECT place, series, weeks, end_date, trend, round(p_growth, 3) AS p_growth, status,
            round(borrowed, 1) AS borrowed, turning, growth_rate, growth_rate_q05,
            round(t.borrowed, 1) > 0.5 AND NOT turning AS is_borrowed,
            is_small(0, place) AND n_shown IS DISTINCT FROM weeks AS at_least,
            if(at_least, total(t.cases, small), round(t.cases)) AS cases
        FROM trends t LEFT JOIN shown USING (place, series, weeks)
        LEFT JOIN unshown USING (place, series, weeks)
    """,
    # The last day that late reports do not rule out, or failing that the very last.
    "rt": """
        WITH chosen AS (
            SELECT place, series, coalesce(
                max(date) FILTER (status IN ('ok', 'nowcast', 'too_few_cases')), max(date)
            ) AS date
            FROM rt_adjusted GROUP BY ALL
        )
        SELECT place, series, date, round(mean, 2) AS mean, round(q025, 2) AS q025,
            round(q975, 2) AS q975, round(borrowed, 1) AS borrowed, status
        FROM rt_adjusted SEMI JOIN chosen USING (place, series, date)
    """,
    # The week under way is the forecast's, so that the bulletin holds one figure for it. An
    # estimate is given for a withheld week only if it lies well above what is withheld.
    "nowcast": f"""
        SELECT place, series, week_start, n.status,
            CASE WHEN w.cases = {HIDDEN} THEN {HIDDEN} WHEN is_small(reported, place)
                THEN {WITHHELD} ELSE reported END AS shown,
            round(if(n.status <> 'partial_week'
                AND (shown >= 0 OR NOT few(q05 - if(shown = {HIDDEN}, reported, 0))),
                COLUMNS('^(estimate|q05|q95)$'), NULL)) AS "\\1"
        FROM nowcast n SEMI JOIN counted USING (place)
        LEFT JOIN weeks w USING (place, series, week_start) WHERE week_start <= {WEEK}
    """,
    "ahead": """
        SELECT place, series, week_start, status,
            round(max(value) FILTER (quantile = 0.05)) AS q05,
            round(max(value) FILTER (quantile = 0.5)) AS median,
            round(max(value) FILTER (quantile = 0.95)) AS q95
        FROM forecasts WHERE series IN (FROM all_series) GROUP BY ALL
    """,
    # A place is judged by its own cases, and ranked by the lower bound of its growth.
    "judged": f"""
        SELECT place, series, if(is_borrowed, NULL, trend) AS own_trend,
            growth_rate_q05, round(exp(7 * growth_rate) - 1, 2) AS growth, level, cases, at_least
        FROM front_trends LEFT JOIN (
            SELECT place, series, level FROM activity_levels WHERE week_start = {WEEK}
        ) USING (place, series)
        WHERE weeks = {SPAN}
    """,
    "within": """
        SELECT holder AS place, series, m.place AS "inner", own_trend AS trend, growth, level,
            inner_level, cases, if(at_least AND cases > 0, 'at_least', 'exact') AS bound,
            if(is_rising(own_trend), row_number() OVER (
                PARTITION BY holder, series
                ORDER BY is_rising(own_trend) DESC, growth_rate_q05 DESC, m.place
            ), NULL) AS rank
        FROM mapped m JOIN front_judged USING (place)
    """,
    "lab": f"""
        SELECT place, age_band, 'all' AS virus, sum(cases) AS n FROM weekly_by_age_band
        SEMI JOIN counted USING (place) WHERE {_IN_SPAN} AND status <> 'no_age_data' GROUP BY ALL
        UNION ALL
        SELECT place, age_band, virus, sum(cases) FROM weekly_viruses
        SEMI JOIN counted USING (place) WHERE {_IN_SPAN} AND virus IS NOT NULL GROUP BY ALL
    """,
    "positives": f"""
        SELECT place, if(grouping(age_band) = 1, 'all', age_band) AS band, sum(positive) AS positive
        FROM weekly_testing SEMI JOIN counted USING (place) WHERE {_IN_SPAN}
        GROUP BY place, ROLLUP (age_band) HAVING sum(positive) IS NOT NULL
    """,
    "viruses": f"""
        WITH summed AS (
            SELECT place, virus, sum(n) AS cases,
                greatest(about(sum(n)), sum(greatest(about(n), 0)) FILTER (age_band <> 'unknown'))
                    AS whole,
                {", ".join(f"sum(if(age_band = '{b}', n, 0)) AS {c}" for c, b in _BANDS.items())}
            FROM front_lab GROUP BY ALL HAVING sum(n) > 0 AND NOT few(sum(n))
        )
        SELECT place, virus, if(virus = 'all', NULL, portion(cases, about(positive))) AS share,
            trend, portion(COLUMNS('^(from_.*)$'), whole) AS "\\1",
            row_number() OVER (PARTITION BY place ORDER BY virus <> 'all', cases DESC, virus)
                AS rank
        FROM summed SEMI JOIN (
            FROM summed WHERE virus = 'all' AND cases >= {FEWEST_FOR_SHARES}
        ) USING (place)
        LEFT JOIN (FROM front_positives WHERE band = 'all') USING (place)
        LEFT JOIN (
            SELECT place, virus, trend FROM trends_by_virus WHERE weeks = {SPAN}
        ) USING (place, virus)
        QUALIFY rank <= {VIRUSES + 1}
    """,
    # A virus leads in an age band only if it is clear of the next, once both are rounded.
    "leading": f"""
        SELECT place, band, first(virus ORDER BY n DESC) AS virus,
            portion(max(n), about(positive)) AS share
        FROM front_lab JOIN front_positives USING (place)
        WHERE age_band = band AND virus <> 'all' AND 2 * positive >= {FEWEST_FOR_SHARES}
        GROUP BY place, band, positive
        HAVING about(max(n)) > coalesce(about(max(n, 2)[2]), 0) AND NOT few(max(n))
    """,
    # The last months, up to the newest in which half of the cases are closed. The ages between are
    # left out, so that the rows do not add up to the total.
    "severity": f"""
        WITH known AS MATERIALIZED (
            FROM severity SEMI JOIN counted USING (place)
            WHERE status NOT IN ('no_data', 'partial_coverage')
                AND month > {WEEK} - INTERVAL 20 MONTH
        ),
        ends AS (
            SELECT place, series,
                coalesce(max(month) FILTER (2 * followed >= cases), max(month)) AS last_month,
                (last_month - INTERVAL {SEVERITY_MONTHS - 1} MONTH)::DATE AS first_month
            FROM (
                SELECT place, series, month, sum(followed) AS followed, sum(cases) AS cases
                FROM known WHERE month > {WEEK} - INTERVAL 4 MONTH GROUP BY ALL
            ) GROUP BY place, series
        ),
        summed AS (
            SELECT place, series, age, back, first_month, last_month, sum(cases) AS cases,
                sum(deaths) AS deaths, sum(followed) AS followed,
                round(sum(icu_share * icu_known)) AS icu_cases, sum(icu_known) AS icu_known
            FROM known JOIN ends USING (place, series),
                unnest(['all', '0-1', '65+']) AS ages(age), unnest([0, 1]) AS years(back)
            WHERE age IN ('all', age_band)
                AND month + to_years(back) BETWEEN first_month AND last_month
            GROUP BY ALL HAVING sum(cases) >= {FEWEST_FOR_SHARES}
        ),
        shares AS (
            SELECT *, if(icu_known > 0, portion(icu_cases, about(icu_known)), NULL) AS icu,
                if(2 * followed >= cases AND NOT few(deaths), least(deaths / followed, 1), NULL) p
            FROM summed
        )
        SELECT place, series, age, now.first_month, now.last_month, now.icu, past.icu AS icu_before,
            now.p, now.followed, round(past.p, 3) AS fatality_before,
            CASE WHEN (now.p - past.p) ^ 2 <= 1.96 ^ 2 * (
                now.p * (1 - now.p) / now.followed + past.p * (1 - past.p) / past.followed
            ) THEN 'alike' WHEN now.p > past.p THEN 'higher' WHEN now.p < past.p THEN 'lower'
            END AS verdict
        FROM (FROM shares WHERE back = 0) now
        LEFT JOIN (FROM shares WHERE back = 1) past USING (place, series, age)
        WHERE now.icu >= 0 OR now.p IS NOT NULL
    """,
}

# What the front's tables and figures are drawn from.
DATASETS = {
    "nowcast": """
        SELECT place, series, week_start, estimate, q05, q95, n.status
        FROM front_nowcast n LEFT JOIN data_completeness USING (place, series)
        WHERE coalesce(week_start + 13 > last_complete_date, true)
            AND (estimate IS NOT NULL OR n.status <> 'ok')
        ORDER BY place, series, week_start
    """,
    "channel": """
        SELECT place, series, epi_week, q25, median, q75 FROM channel
        WHERE q75 IS NOT NULL
        QUALIFY NOT is_small(max(q75) OVER (PARTITION BY place, series), place)
        ORDER BY place, series, epi_week
    """,
    "this_year": """
        SELECT place, series, week_start, cases FROM weeks WHERE week_start >= getvariable('season')
    """,
    "ahead": "FROM front_ahead ORDER BY place, series, week_start",
    "viruses": "SELECT * EXCLUDE (rank) FROM front_viruses ORDER BY place, rank",
    "near_signals": """
        SELECT * EXCLUDE (rank) FROM near_signals WHERE rank <= getvariable('signals')
        ORDER BY place, rank
    """,
    "within": """
        SELECT place, series, "inner", trend FROM front_within ORDER BY place, series, "inner"
    """,
    "ranked": f"""
        SELECT * EXCLUDE (inner_level) FROM front_within WHERE rank <= {RANKED}
        ORDER BY place, series, rank
    """,
    "severity": """
        SELECT * EXCLUDE (first_month, last_month, verdict) FROM front_severity
        ORDER BY place, series, age <> 'all', age
    """,
}
