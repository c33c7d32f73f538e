// Is this normal, how many will there be, and is it more severe: level, channel, forecast, severity.

/** The Sunday of week 1 of the epidemiological year that holds that week. */
const yearStartOf = (week) => sundayOf(`${addDays(week, 3).slice(0, 4)}-01-04`);

function levelSentence(row) {
  if (!row?.level) return whyNot("activity_levels", row ? [row] : []);
  return h(
    "p",
    h("strong", t("outlook.level", { level: row.level })),
    " ",
    t("outlook.alert", { date: day(addDays(row.week_start, 6)), chance: chance(row.p_alert) }),
  );
}

function channelChart(read, weeks, ahead) {
  const start = yearStartOf(read("level", { series: view.series })[0]?.week_start ?? weeks.at(-1).week);
  const usual = read("channel", { series: view.series }).map((row) => ({
    ...row,
    week: addDays(start, 7 * (row.epi_week - 1)),
  }));
  const own = weeks.filter((row) => row.week >= start);
  const complete = completenessOf(read.place)?.last_complete_date;
  const drawn = having(usual, "median").length > 0;
  // The week under way is the forecast's, so that the page holds one figure for it.
  const ended = (dataset, wanted) => read(dataset, wanted).filter((r) => r.status === "ok");
  const traces = [
    drawn && [
      band(usual, "week", "q25", "q75", { name: t("outlook.usual"), color: GREEN }),
      line(usual, "week", "median", { name: t("outlook.median"), color: GREEN, dash: "dot" }),
    ],
    weeklyBars(own, "cases", { name: t("curve.reported"), complete }),
    nowcastTraces(Object.assign(ended, { place: read.place }), 6),
    ahead.length > 0 && [
      band(ahead, "week_start", "q05", "q95", { color: INK }),
      line(ahead, "week_start", "median", { name: t("outlook.forecast"), color: INK, dash: "dash" }),
    ],
  ];
  const end = [addDays(start, 7 * 52 + 4), ...ahead.map((row) => addDays(row.week_start, 4))];
  return [
    chart(t("outlook.channel"), traces, {
      height: 340,
      x: { range: [addDays(start, -4), end.sort().at(-1)] },
      y: { tickformat: ",d" },
    }),
    !drawn && usual.length === 1 && note(reason("endemic_channel", usual[0].status)),
  ];
}

function forecastTable(read, rows) {
  const title = t("outlook.ahead");
  if (!having(rows, "median").length) return h("div", h("h4", title), whyNot("forecasts", rows));
  const scores = read("ahead_scores", { series: view.series });
  return table(
    rows.map((row, i) => ({ ...scores[i], ...row })),
    [
      textColumn("week_to", (row) => day(addDays(row.week_start, 6))),
      numberColumn("forecast", (row) => withInterval(row.median, row.q05, row.q95)),
      numberColumn("past_error", (row) => number(row.relative_wis, 2)),
      numberColumn("past_held", (row) => percent(row.coverage_90)),
    ],
    { title, statuses: "forecasts", below: t("outlook.scored") },
  );
}

async function severityTable() {
  const read = await nearestWith("severity");
  const rows = read("severity", { series: view.series });
  const share = (value) => (value == null ? null : `${number(100 * value, 1)}%`);
  if (!rows.length) return null;
  return h(
    "div",
    table(
      rows,
      [
        textColumn("month", (row) => month(row.month)),
        numberColumn("icu", (row) => percent(row.icu)),
        numberColumn("fatality", (row) => share(row.fatality)),
        numberColumn("year_before", (row) => share(row.year_before)),
      ],
      { title: t("outlook.severity"), statuses: "severity", below: t("outlook.fatality") },
    ),
    standIn(read.place),
  );
}

async function outlookSection() {
  const read = await openPlace(view.place);
  const weeks = weeksOf(read, view.series);
  const ahead = read("ahead", { series: view.series });
  return [
    levelSentence(read("level", { series: view.series })[0]),
    weeks.length > 0 && channelChart(read, weeks, having(ahead, "median")),
    grid(forecastTable(read, ahead), await severityTable()),
  ];
}
