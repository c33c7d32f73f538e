"""A row for each place and series, with the fields of the sentences in layout.toml.

A field is null where its sentence does not apply. The tables are those of `queries` and `rows`.
"""

from epi_pipeline.report.front.queries import FEWEST_FOR_SHARES, RANKED, SPAN, WEEK
from epi_pipeline.report.privacy import WITHHELD

# A sentence names at most this many places.
NAMED = 5


def _nearest(rows: str, by: str = "", poor: str = "false") -> str:
    """For each place, the nearest of it and those above it that is among those rows.

    One that is `poor` is taken only where there is no other.
    """
    return f"""(
        SELECT h.place, {by} arg_min(holder, ({poor}, step)) AS source
        FROM holders h JOIN {rows} found ON found.place = holder GROUP BY ALL
    )"""


FRONT = f"""
    WITH level AS (
        SELECT place, series, any_value(level) FILTER (week_start = {WEEK}) AS level,
            any_value(level) FILTER (week_start = {WEEK} - 7) AS level_week_before,
            unless_ok(arg_max(status, week_start)) AS no_level
        FROM activity_levels GROUP BY ALL
    ),
    ahead AS (
        FROM front_ahead QUALIFY 1 = row_number() OVER (
            PARTITION BY place, series ORDER BY week_start DESC
        )
    ),
    drawable AS (
        SELECT place, series, count(*) / (({WEEK} - getvariable('season')) / 7 + 1) AS filled
        FROM weeks WHERE week_start BETWEEN getvariable('season') AND {WEEK} AND cases >= 0
        GROUP BY ALL
        UNION ALL SELECT place, series, 1 FROM counted, all_series WHERE NOT is_small(0, place)
    ),
    judgeable AS (SELECT DISTINCT place, series FROM front_within WHERE trend IS NOT NULL),
    surrounded AS (
        SELECT * EXCLUDE (around, source), coalesce(source, around) AS around
        FROM territory CROSS JOIN all_series
        LEFT JOIN {_nearest("judgeable", "series,")} USING (place, series)
    ),
    inside AS (
        SELECT place AS around, series, inner_level, count(trend) AS n_judged,
            bool_or(bound = 'at_least' AND rank <= {RANKED}) AS has_bound,
            count(rank) AS n_rising, count(*) - count(trend) AS n_unjudged,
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
        FROM holders JOIN front_judged j USING (place)
        SEMI JOIN municipalities ON municipality = j.place
        WHERE own_trend = 'growing' AND step > 0 GROUP BY ALL
    ),
    signalled AS (
        SELECT place, count(*) FILTER (state = 'new') AS n_new,
            count(*) FILTER (state <> 'new') AS n_older,
            array_to_string(list(town ORDER BY rank) FILTER (state = 'new')[:{NAMED}], '|') new_at
        FROM near_signals GROUP BY ALL
    ),
    quality AS (
        FROM reporting_quality WHERE status = 'ok' AND cases >= {FEWEST_FOR_SHARES}
            AND month > {WEEK} - INTERVAL 6 MONTH
        QUALIFY month = max(month) OVER (PARTITION BY place)
    ),
    silent AS (
        SELECT holder AS place, count(*) AS n_silent,
            array_to_string(list(q.place ORDER BY q.place)[:{NAMED}], '|') AS silent
        FROM reporting_quality q JOIN holders USING (place)
        WHERE q.silent AND month = (SELECT max(month) FROM reporting_quality) GROUP BY ALL
    ),
    totals AS (SELECT place, series, sum(cases) AS n FROM weeks WHERE is_wide(place) GROUP BY ALL)
    SELECT place, series, uncovered, known_from, known_to, gap_after, gap_before,
        nullif(n_gaps, 1) AS n_gaps,
        coalesce(l.level, 'unknown') AS level, coalesce(t.trend, 'unknown') AS trend,
        if(l.level IS NULL AND NOT uncovered, coalesce(l.no_level, 'absent'), NULL) AS no_level,
        t.trend IS NOT NULL AND t.end_date < {WEEK} + 6 AS is_past,
        CASE WHEN is_past THEN 'past_headline'
            WHEN t.is_borrowed AND t.trend IS NOT NULL THEN 'borrowed_headline'
            ELSE 'headline' END AS headline,
        level_week_before, t.end_date AS trend_until, t.turning,
        if(t.turning, NULL, t.p_growth) AS p_growth,
        if(t.is_borrowed, t.borrowed, NULL) AS borrowed,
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
        CASE WHEN is_small(c.q75, place) THEN NULL
            WHEN n.q05 > c.q75 THEN 'above' WHEN n.estimate > c.q75 THEN 'likely_above'
            WHEN n.q95 < c.q25 THEN 'below' WHEN n.estimate < c.q25 THEN 'likely_below'
            WHEN n.estimate <= c.q75 THEN 'within' END AS usual,
        unless_ok(drawn.status) AS channel_doubt,
        a.week_start + 6 AS ahead_until, a.median AS ahead, a.q05 AS ahead_q05, a.q95 AS ahead_q95,
        if(a.median IS NULL, NULL, unless_ok(a.status)) AS forecast_doubt,
        if(a.median IS NULL AND NOT uncovered, coalesce(a.status, 'not_made'), NULL) AS no_forecast,
        CASE WHEN is_rising(t.trend) AND a.median < n.estimate THEN 'lower'
            WHEN is_falling(t.trend) AND a.median > n.estimate THEN 'higher'
        END AS forecast_against,
        drawn.status IN ('ok', 'few_years') AS has_channel,
        has_channel AND is_small(0, curves.source) AS rough_channel,
        curves.source AS curve_of, nullif(curves.source, place) AS other_curve,

        labs.source AS viruses_of, nullif(labs.source, place) AS other_viruses,
        top.virus AS top_virus, top.share AS top_share, young.virus AS young_virus,
        young.share AS young_share, old.virus AS old_virus, old.share AS old_share,
        CASE WHEN top.virus IS NOT NULL THEN NULL WHEN uncovered THEN 'uncovered'
            WHEN EXISTS (FROM front_positives) THEN 'few' ELSE 'no_results' END AS no_viruses,
        series = 'srag' AND labs.source = place AND t.turning IS NOT TRUE AND is_past IS NOT TRUE
            AS trends_by_virus,
        spreading.rising_viruses,

        nullif(n_new, 0) AS n_new, new_at, nullif(n_older, 0) AS n_older,
        if(uncovered, NULL, coalesce(n_older, 0)) AS n_clusters,
        if(coalesce(n_new, 0) = 0 AND NOT uncovered, getvariable('scanned'), NULL)
            AS none_new_until,
        if(n_new + n_older > getvariable('signals'), getvariable('signals'), NULL) AS signals_shown,

        around, nullif(around, place) AS other_around, around IS NULL AS alone,
        around = place AS within, inner_level,
        n_judged, nullif(n_rising, 0) AS n_rising, nullif(n_unjudged, 0) AS n_unjudged, rising_at,
        if(n_rising = 0 AND n_judged > 0, n_judged, NULL) AS n_none_rising,
        if(n_rising > {RANKED}, {RANKED}, NULL) AS rising_shown, has_bound,
        if(inner_level = 'municipality', NULL, rising_towns) AS rising_towns,
        if(n_judged > 0, around, NULL) AS map_of,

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
    FROM surrounded
    LEFT JOIN level l USING (place, series)
    LEFT JOIN (FROM front_trends WHERE weeks = {SPAN}) t USING (place, series)
    LEFT JOIN front_rt r USING (place, series)
    LEFT JOIN (FROM front_nowcast WHERE week_start = {WEEK}) n USING (place, series)
    LEFT JOIN (FROM channel WHERE epi_week = getvariable('epi_week')) c USING (place, series)
    LEFT JOIN ahead a USING (place, series)
    LEFT JOIN {_nearest("drawable", "series,", "filled < 1 / 3")} curves USING (place, series)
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
    LEFT JOIN (
        SELECT place, string_agg(virus, '|' ORDER BY rank) AS rising_viruses FROM front_viruses
        WHERE is_rising(trend) GROUP BY ALL
    ) spreading USING (place)
    ORDER BY series, place
"""
