// This year on the endemic channel, with the nowcast and the forecast. short/figures.py draws it too.

function seasonChart(title, read, fields) {
  const { series } = view;
  const [season, last] = [core("season"), fields.week_from];
  const channel = indexBy(read("channel", { series }), "epi_week");
  const usual = season.map((row) => ({ ...channel.get(row.epi_week), week: row.week_start }));
  const weeks = between(weeksOf(read, series), "week", season[0].week_start, last);
  const complete = completenessOf(read)?.last_complete_date;
  const nowcast = having(read("nowcast", { series }), "estimate").filter((row) =>
    isArriving(row.week_start, complete),
  );
  const ahead = having(read("ahead", { series }), "median");
  const traces = [
    band(usual, "week", "q25", "q75", { name: t("figure.usual"), color: GREEN, opacity: 0.22 }),
    line(usual, "week", "median", { name: t("figure.median"), color: GREEN, dash: "dot" }),
    weeklyBars(weeks, "cases", { name: t("figure.reported"), color: "#6f9fc4", complete }),
    dots(nowcast, "week_start", "estimate", {
      name: t("figure.estimate"),
      color: INK,
      size: 6,
      ...errorBars(nowcast, "estimate", "q05", "q95"),
    }),
    band(ahead, "week_start", "q05", "q95", { color: RED, opacity: 0.16 }),
    line(ahead, "week_start", "median", { name: t("figure.forecast"), color: RED, dash: "dash" }),
  ];
  const every = matchMedia("(max-width: 640px)").matches ? 8 : 4;
  const ticks = season.filter((row) => row.epi_week % every === 0);
  const gaps = unknownWeeks(weeks, "cases");
  return chart(title, traces, {
    height: 270,
    shapes: gaps,
    keys: gaps.length ? [unknownKey()] : [],
    x: {
      range: [addDays(season[0].week_start, -5), addDays(season.at(-1).week_start, 5)],
      tickvals: ticks.map((row) => row.week_start),
      ticktext: ticks.map((row) => `${row.epi_week}<br>${monthName(addDays(row.week_start, 3)).slice(0, 3)}`),
    },
    y: { tickformat: ",d" },
  });
}

function forecastTable(read) {
  const [title, rows] = [t("outlook.ahead"), read("ahead", { series: view.series })];
  const scores = read("ahead_scores", { series: view.series });
  return (
    having(rows, "median").length > 0 &&
    table(
      rows.map((row, i) => ({ ...scores[i], ...row })),
      [
        textColumn("week_to", (row) => day(addDays(row.week_start, 6))),
        numberColumn("forecast", (row) => withInterval(row.median, row.q05, row.q95)),
        numberColumn("past_error", (row) => number(row.relative_wis, 2)),
        numberColumn("past_held", (row) => percent(row.coverage_90)),
      ],
      { title, statuses: "forecasts", below: t("outlook.scored") },
    )
  );
}
