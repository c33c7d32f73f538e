"""The front's tables, as SQL over the tables and macros of `privacy` and of `rows`.

Each is made as the temporary table `front_NAME`, in this order. The variable `week` is the start of
the last week that has ended, and `span` the number of weeks in a trend.
"""

from epi_pipeline.report.privacy import HIDDEN, WITHHELD
from epi_pipeline.settings.base import AGE_BANDS

RANKED, NAMED, VIRUSES = 8, 5, 5
# With fewer cases than this, a share is that of the nearest larger place.
FEWEST_FOR_SHARES = 20
SEVERITY_MONTHS = 3

_WEEK, _SPAN = "getvariable('week')", "getvariable('span')"
_IN_SPAN = f"week_start BETWEEN {_WEEK} - 7 * ({_SPAN} - 1) AND {_WEEK}"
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


def _nearest(rows: str, by: str = "") -> str:
    """For each place, the nearest of it and those above it that is among those rows."""
    return f"""(
        SELECT h.place, {by} arg_min(holder, step) AS source
        FROM holders h JOIN {rows} found ON found.place = holder GROUP BY ALL
    )"""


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
        SELECT place, series, week_start, n.status, round(share_reported, 2) AS share_reported,
            CASE WHEN w.cases = {HIDDEN} THEN {HIDDEN} WHEN is_small(reported, place)
                THEN {WITHHELD} ELSE reported END AS shown,
            round(if(shown >= 0 OR NOT few(q05 - if(shown = {HIDDEN}, reported, 0)),
                COLUMNS('^(estimate|q05|q95)$'), NULL)) AS "\\1"
        FROM nowcast n SEMI JOIN counted USING (place)
        LEFT JOIN weeks w USING (place, series, week_start) WHERE week_start <= {_WEEK}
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
        SELECT place, series, if(borrowed > 0.5 AND NOT turning, NULL, trend) AS own_trend,
            growth_rate_q05, round(exp(7 * growth_rate) - 1, 2) AS growth, level, cases, at_least
        FROM front_trends LEFT JOIN (
            SELECT place, series, level FROM activity_levels WHERE week_start = {_WEEK}
        ) USING (place, series)
        WHERE weeks = {_SPAN}
    """,
    "within": """
        SELECT holder AS place, series, m.place AS "inner", own_trend AS trend, growth, level,
            cases, if(at_least AND cases > 0, 'at_least', 'exact') AS bound,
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
            row_number() OVER (PARTITION BY place ORDER BY virus <> 'all', about(cases) DESC, virus)
                AS rank
        FROM summed SEMI JOIN (
            FROM summed WHERE virus = 'all' AND cases >= {FEWEST_FOR_SHARES}
        ) USING (place)
        LEFT JOIN (FROM front_positives WHERE band = 'all') USING (place)
        LEFT JOIN (
            SELECT place, virus, trend FROM trends_by_virus WHERE weeks = {_SPAN}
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
                AND month > {_WEEK} - INTERVAL 20 MONTH
        ),
        ends AS (
            SELECT place, series,
                coalesce(max(month) FILTER (2 * followed >= cases), max(month)) AS last_month,
                (last_month - INTERVAL {SEVERITY_MONTHS - 1} MONTH)::DATE AS first_month
            FROM (
                SELECT place, series, month, sum(followed) AS followed, sum(cases) AS cases
                FROM known WHERE month > {_WEEK} - INTERVAL 4 MONTH GROUP BY ALL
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
            SELECT *, portion(icu_cases, nullif(greatest(about(icu_known), 0), 0)) AS any_icu,
                if(icu_known > 0, any_icu, NULL) AS icu,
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

# A row for each place and series, with the fields of the sentences in layout.toml.
FRONT = f"""
    WITH level AS (
        SELECT place, series, any_value(level) FILTER (week_start = {_WEEK}) AS level,
            any_value(level) FILTER (week_start = {_WEEK} - 7) AS level_week_before,
            unless_ok(arg_max(status, week_start)) AS no_level
        FROM activity_levels GROUP BY ALL
    ),
    ahead AS (
        FROM front_ahead QUALIFY 1 = row_number() OVER (
            PARTITION BY place, series ORDER BY week_start DESC
        )
    ),
    drawable AS (
        SELECT DISTINCT place, series FROM weeks
        WHERE week_start BETWEEN getvariable('season') AND {_WEEK} AND cases >= 0
        UNION SELECT place, series FROM counted, all_series WHERE is_wide(place) OR NOT few(0)
    ),
    inside AS (
        SELECT place AS around, series, count(trend) AS n_judged, count(rank) AS n_rising,
            count(*) - count(trend) AS n_unjudged,
            array_to_string(list("inner" ORDER BY rank) FILTER (rank <= {NAMED}), '|') AS rising_at,
            array_to_string(list("inner" ORDER BY rank) FILTER (
                rank IS NOT NULL AND NOT is_rising(old.trend_before)
            )[:{NAMED}], '|') AS newly_rising
        FROM front_within LEFT JOIN (
            SELECT place AS "inner", series, trend AS trend_before FROM previous
        ) old USING ("inner", series) GROUP BY ALL
    ),
    towns AS (
        SELECT holder AS place, series, array_to_string(
            list(j.place ORDER BY growth_rate_q05 DESC, j.place)[:{NAMED}], '|'
        ) AS rising_towns
        FROM holders JOIN front_judged j USING (place) JOIN territory t ON t.place = holder
        SEMI JOIN municipalities ON municipality = j.place
        WHERE own_trend = 'growing' AND step > 0 AND t.inner_level <> 'municipality' GROUP BY ALL
    ),
    signalled AS (
        SELECT place, count(*) FILTER (state = 'new') AS n_new,
            count(*) FILTER (state <> 'new') AS n_older,
            array_to_string(list(town ORDER BY rank) FILTER (state = 'new')[:{NAMED}], '|') new_at
        FROM near_signals GROUP BY ALL
    ),
    quality AS (
        FROM reporting_quality WHERE status = 'ok' AND cases >= {FEWEST_FOR_SHARES}
            AND month > {_WEEK} - INTERVAL 6 MONTH
        QUALIFY month = max(month) OVER (PARTITION BY place)
    ),
    silent AS (
        SELECT holder AS place, count(*) AS n_silent,
            array_to_string(list(q.place ORDER BY q.place)[:{NAMED}], '|') AS silent
        FROM reporting_quality q JOIN holders USING (place)
        WHERE q.silent AND month = (SELECT max(month) FROM reporting_quality) GROUP BY ALL
    ),
    totals AS (SELECT place, series, sum(cases) AS n FROM weeks WHERE is_wide(place) GROUP BY ALL)
    SELECT place, series, uncovered, known_from, known_to,
        coalesce(l.level, 'unknown') AS level, coalesce(t.trend, 'unknown') AS trend,
        if(l.level IS NULL AND NOT uncovered, coalesce(l.no_level, 'absent'), NULL) AS no_level,
        t.trend IS NOT NULL AND t.end_date < {_WEEK} + 6 AS is_past,
        if(is_past, 'past_headline', 'headline') AS headline,
        level_week_before, t.end_date AS trend_until, t.turning,
        if(t.turning, NULL, t.p_growth) AS p_growth,
        if(t.borrowed > 0.5 AND NOT t.turning, t.borrowed, NULL) AS borrowed,
        if(t.status IS NULL, 'absent', unless_ok(t.status)) AS trend_doubt,
        r.date AS rt_date, r.mean AS rt, r.q025 AS rt_lower, r.q975 AS rt_upper,
        if(r.borrowed > 0.5, r.borrowed, NULL) AS rt_borrowed,
        if(r.mean IS NULL AND NOT uncovered, coalesce(r.status, 'absent'), NULL) AS no_rt,
        CASE WHEN t.trend = 'stable' AND r.q025 > 1 THEN 'up'
            WHEN t.trend = 'stable' AND r.q975 < 1 THEN 'down'
            WHEN t.trend IN ('growing', 'falling') AND r.q025 < 1 AND r.q975 > 1
                THEN 'unsure' END AS rt_ahead,

        n.estimate, n.q05, n.q95, if(n.shown >= 0, n.shown, NULL) AS reported,
        if(n.shown = {WITHHELD}, getvariable('min_count'), NULL) AS reported_under,
        if(n.status IS NULL AND NOT uncovered, 'absent', unless_ok(n.status)) AS no_estimate,
        CASE WHEN few(c.q75) AND NOT is_wide(place) THEN NULL
            WHEN n.q05 > c.q75 THEN 'above' WHEN n.estimate > c.q75 THEN 'likely_above'
            WHEN n.q95 < c.q25 THEN 'below' WHEN n.estimate < c.q25 THEN 'likely_below'
            WHEN n.estimate <= c.q75 THEN 'within' END AS usual,
        if(curves.source IS NULL, NULL, unless_ok(drawn.status)) AS channel_doubt,
        a.week_start + 6 AS ahead_until, a.median AS ahead, a.q05 AS ahead_q05, a.q95 AS ahead_q95,
        if(a.median IS NULL, NULL, unless_ok(a.status)) AS forecast_doubt,
        if(a.median IS NULL AND NOT uncovered, coalesce(a.status, 'not_made'), NULL) AS no_forecast,
        CASE WHEN is_rising(t.trend) AND a.median < n.estimate THEN 'lower'
            WHEN is_falling(t.trend) AND a.median > n.estimate THEN 'higher'
        END AS forecast_against,
        curves.source AS curve_of, nullif(curves.source, place) AS other_curve,

        labs.source AS viruses_of, nullif(labs.source, place) AS other_viruses,
        top.virus AS top_virus, top.share AS top_share, young.virus AS young_virus,
        young.share AS young_share, old.virus AS old_virus, old.share AS old_share,
        CASE WHEN top.virus IS NOT NULL THEN NULL WHEN uncovered THEN 'uncovered'
            WHEN EXISTS (FROM front_positives) THEN 'few' ELSE 'no_results' END AS no_viruses,
        series = 'srag' AND labs.source = place AND t.turning IS NOT TRUE AND is_past IS NOT TRUE
            AS trends_by_virus,

        nullif(n_new, 0) AS n_new, new_at, nullif(n_older, 0) AS n_older,
        if(coalesce(n_new, 0) = 0 AND NOT uncovered, getvariable('scanned'), NULL)
            AS none_new_until,
        if(n_new + n_older > getvariable('signals'), getvariable('signals'), NULL) AS signals_shown,

        around, nullif(around, place) AS other_around, around IS NULL AS alone,
        around = place AS within, inner_level,
        n_judged, nullif(n_rising, 0) AS n_rising, nullif(n_unjudged, 0) AS n_unjudged, rising_at,
        if(n_rising = 0 AND n_judged > 0, n_judged, NULL) AS n_none_rising,
        if(n_rising > {RANKED}, {RANKED}, NULL) AS rising_shown, rising_towns,

        grave.source AS severity_of, nullif(grave.source, place) AS other_severity,
        months.first_month, months.last_month, months.verdict,
        CASE WHEN grave.source IS NOT NULL THEN NULL WHEN uncovered THEN 'uncovered'
            WHEN EXISTS (FROM severity WHERE followed > 0 OR icu_known > 0) THEN 'few'
            ELSE 'no_outcomes' END AS no_severity,

        if(d.last_complete_date >= known_from, d.last_complete_date, NULL) AS complete_until,
        if(d.last_complete_date < known_to, d.last_complete_date, NULL) AS arriving_after,
        d.last_complete_date < known_from AS none_complete,
        if(uncovered, NULL, unless_ok(d.status)) AS completeness_doubt,
        CASE WHEN n.status <> 'ok' THEN NULL WHEN n.shown >= 0 AND n.estimate > 0
            THEN round(n.shown / n.estimate, 2) END AS share_in,
        q.month AS quality_month, round(q.median_entry_days) AS entry_days,
        round(20 * q.share_tested) / 20 AS share_tested, n_silent, s.silent,

        totals.n AS cases_in_all, totals.n - p.cases_in_all AS added,
        if(l.level = p.level, l.level, NULL) AS level_same,
        if(l.level <> p.level, p.level, NULL) AS level_was,
        if(t.trend = p.trend, t.trend, NULL) AS trend_same,
        if(t.trend <> p.trend, p.trend, NULL) AS trend_was,
        p.week_start + 6 AS revised_until, p.estimate AS estimate_was, again.estimate AS revised,
        newly_rising
    FROM territory CROSS JOIN all_series
    LEFT JOIN level l USING (place, series)
    LEFT JOIN (FROM front_trends WHERE weeks = {_SPAN}) t USING (place, series)
    LEFT JOIN front_rt r USING (place, series)
    LEFT JOIN (FROM front_nowcast WHERE week_start = {_WEEK}) n USING (place, series)
    LEFT JOIN (FROM channel WHERE epi_week = getvariable('epi_week')) c USING (place, series)
    LEFT JOIN ahead a USING (place, series)
    LEFT JOIN {_nearest("drawable", "series,")} curves USING (place, series)
    LEFT JOIN {_nearest("front_viruses")} labs USING (place)
    LEFT JOIN {_nearest("front_severity", "series,")} grave USING (place, series)
    LEFT JOIN signalled USING (place)
    LEFT JOIN inside USING (around, series)
    LEFT JOIN towns USING (place, series)
    LEFT JOIN data_completeness d USING (place, series)
    LEFT JOIN quality q USING (place)
    LEFT JOIN silent s USING (place)
    LEFT JOIN totals USING (place, series)
    LEFT JOIN previous p USING (place, series)
    LEFT JOIN (
        SELECT place AS own, series AS of, week_start AS was, estimate FROM front_nowcast
    ) again ON (again.own, again.of, again.was) = (place, series, p.week_start)
    LEFT JOIN (
        SELECT place AS own, series AS of, status FROM endemic_channel
        WHERE epi_week = getvariable('epi_week')
    ) drawn ON (drawn.own, drawn.of) = (curves.source, series)
    LEFT JOIN (
        SELECT place AS own, series AS of, first_month, last_month,
            any_value(verdict) FILTER (age = 'all') AS verdict
        FROM front_severity GROUP BY ALL
    ) months ON (months.own, months.of) = (grave.source, series)
    LEFT JOIN (SELECT place AS own, virus, share FROM front_viruses WHERE rank = 2) top
        ON top.own = labs.source
    LEFT JOIN (SELECT place AS own, virus, share FROM front_leading WHERE band = '0-1') young
        ON young.own = labs.source
    LEFT JOIN (SELECT place AS own, virus, share FROM front_leading WHERE band = '65+') old
        ON old.own = labs.source
    ORDER BY series, place
"""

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
    "ranked": f"FROM front_within WHERE rank <= {RANKED} ORDER BY place, series, rank",
    "severity": """
        SELECT * EXCLUDE (first_month, last_month, verdict) FROM front_severity
        ORDER BY place, series, age <> 'all', age
    """,
}
