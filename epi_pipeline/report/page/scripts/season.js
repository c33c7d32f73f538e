// This year on the endemic channel, with the nowcast and the forecast. It is plain SVG, so that the
// front does not wait for plotly.js. short/figures.py draws the same for paper.

const [ENTERED, ARRIVING, USUAL] = ["#6f9fc4", "#c3d7e6", "#00684c"];

/** A row for each week of the chart, with whatever is known of it. */
function seasonRows(read, last) {
  const own = (dataset, key) => indexBy(read(dataset, { series: view.series }), key);
  const [channel, nowcast] = [own("channel", "epi_week"), own("nowcast", "week_start")];
  const [ahead, weeks] = [own("ahead", "week_start"), indexBy(weeksOf(read, view.series), "week")];
  return core("season").map(({ week_start: week, epi_week, usual_week }, i) => {
    const late = isArriving(week, completenessOf(read)?.last_complete_date);
    const given = (row, field) => (row?.[field] == null ? null : row);
    return {
      i,
      week,
      epi_week,
      late,
      unknown: week <= last && weeks.get(week)?.cases == null,
      cases: week <= last ? weeks.get(week)?.cases : null,
      usual: channel.get(usual_week),
      now: late && given(nowcast.get(week), "estimate"),
      ahead: given(ahead.get(week), "median"),
    };
  });
}

/** What a week's column says when it is pointed at. */
function aboutWeek({ week, epi_week, cases, usual, now, ahead }) {
  const entered = { [WITHHELD]: t("figure.few", facts), [HIDDEN]: t("figure.hidden") }[cases];
  return [
    `${epi_week} · ${span(week, addDays(week, 6))}`,
    cases != null && `${t("figure.reported")}: ${entered ?? number(cases)}`,
    now && `${t("figure.estimate")}: ${withInterval(now.estimate, now.q05, now.q95)}`,
    ahead && `${t("figure.forecast")}: ${withInterval(ahead.median, ahead.q05, ahead.q95)}`,
    usual && `${t("figure.usual")}: ${span(usual.q25, usual.q75, number)}`,
  ]
    .filter(Boolean)
    .join("\n");
}

/** Round values from zero, up to the highest that is drawn. */
function ticksUpTo(top) {
  const unit = 10 ** Math.floor(Math.log10(top / 5));
  const step = unit * [1, 2, 5, 10].find((times) => top / (unit * times) <= 5);
  return Array.from({ length: Math.floor(top / step) + 1 }, (_, i) => i * step);
}

function seasonChart(title, read, fields) {
  const rows = seasonRows(read, fields.week_from);
  const width = Math.max(340, Math.min(innerWidth - 40, 980));
  const [height, left, floor] = width < 600 ? [230, 44, 196] : [250, 50, 216];
  const tops = rows.flatMap((row) => [row.cases, row.usual?.q75, row.now?.q95, row.ahead?.q95]);
  const top = 1.04 * Math.max(5, ...tops.filter((value) => value != null));
  const step = (width - left - 8) / rows.length;
  const x = (row) => left + (row.i + 0.5) * step;
  const y = (value) => floor - ((floor - 6) * value) / top;
  const keys = [];

  /** The marks of those rows, and their entry in the legend if there are any. */
  const marks = (own, key, mark) => {
    if (own.length && key) keys.push(key);
    return own.flatMap(mark);
  };
  const column = (row, value, look, share = 0.88) =>
    svg("rect", {
      x: x(row) - (share * step) / 2,
      y: y(value),
      width: share * step,
      height: floor - y(value),
      ...look,
    });
  const through = (run, part, field) => run.map((row) => `${x(row)},${y(row[part][field])}`);
  const ribbon = (part, [low, high], color, key) =>
    marks(
      runsOf(rows, (row) => row[part]),
      key,
      (run) => {
        const points = [...through(run, part, low), ...through(run, part, high).reverse()];
        return svg("polygon", { points: points.join(" "), fill: color });
      },
    );
  const median = (part, color, kind, name) =>
    marks(
      runsOf(rows, (row) => row[part]),
      { name, color, kind },
      (run) => {
        const dashes = kind === "dotted" ? "2 3" : "7 4";
        const look = { fill: "none", stroke: color, "stroke-width": 2, "stroke-dasharray": dashes };
        return svg("polyline", { points: through(run, part, "median").join(" "), ...look });
      },
    );
  const entered = (late, color, name) =>
    marks(
      rows.filter((row) => row.cases != null && row.cases >= 0 && row.late === late),
      { name, color },
      (row) =>
        column(row, row.cases, {
          fill: color,
          stroke: late ? ENTERED : "none",
          "data-cases": row.cases,
        }),
    );
  const text = (at, words) => svg("text", { "text-anchor": "middle", ...at }, words);
  const usualFill = faded(GREEN, 0.25);

  const picture = svg(
    "svg",
    { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": title },
    stripes("stripes-few", 5),
    ticksUpTo(top).flatMap((value) => [
      svg("path", { d: `M${left} ${y(value)}H${width}`, stroke: value ? RULE : GREY }),
      text({ x: left - 5, y: y(value) + 4, "text-anchor": "end" }, number(value)),
    ]),
    rows
      .filter((row) => row.epi_week % (width < 600 ? 8 : 4) === 0)
      .flatMap((row) => [
        text({ x: x(row), y: floor + 15 }, String(row.epi_week)),
        text({ x: x(row), y: floor + 29 }, monthName(addDays(row.week, 3)).slice(0, 3)),
      ]),
    entered(false, ENTERED, t("figure.reported")),
    entered(true, ARRIVING, t("curve.arriving")),
    marks(
      where(rows, { cases: WITHHELD }),
      { ...missingKey(), name: t("figure.few", facts) },
      (row) =>
        column(row, facts.min_count - 1, {
          fill: "url(#stripes-few)",
          stroke: GREY,
          "stroke-width": 0.5,
        }),
    ),
    marks(where(rows, { cases: HIDDEN }), { name: t("figure.hidden"), kind: "cross" }, (row) =>
      text({ x: x(row), y: floor - 2 }, "×"),
    ),
    marks(where(rows, { unknown: true }), unknownKey(), (row) =>
      column(row, top, { fill: NOT_KNOWN }, 1),
    ),
    ribbon("usual", ["q25", "q75"], usualFill, { name: t("figure.usual"), color: usualFill }),
    median("usual", USUAL, "dotted", t("figure.median")),
    marks(
      rows.filter((row) => row.now),
      { name: t("figure.estimate"), color: INK, kind: "dot" },
      (row) => [
        svg("path", { d: `M${x(row)} ${y(row.now.q05)}V${y(row.now.q95)}`, stroke: INK }),
        svg("circle", { cx: x(row), cy: y(row.now.estimate), r: Math.min(3, step / 2), fill: INK }),
      ],
    ),
    ribbon("ahead", ["q05", "q95"], faded(RED, 0.16)),
    median("ahead", RED, "dashed", t("figure.forecast")),
    rows.map((row) => {
      const target = column(row, top, { class: "week" }, 1);
      target.append(svg("title", {}, aboutWeek(row)));
      return target;
    }),
  );
  return h("figure.season", h("figcaption", title), legend(keys), picture);
}
