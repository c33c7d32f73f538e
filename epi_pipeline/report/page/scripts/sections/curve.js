// The epidemic curve: recent weeks with their nowcast, the whole history, deaths and ages.

const RECENT_WEEKS = 20;
const AGE_GROUPS = ["0-4", "5-19", "20-59", "60+"];
const NOT_KNOWN = faded(GREY, 0.22);
const unknownKey = () => ({ name: t("missing.title"), color: NOT_KNOWN });

/** A row for every week. One with no row is zero, or withheld, where a source covers it. */
function weeksOf(read, series) {
  const [known, deathsKnown] = ["cases", "deaths"].map((outcome) => knownDays(read.place, outcome));
  if (!known.length || !facts.has_weekly) return [];
  const counted = indexBy(read("weekly", { series }), "week_start");
  const none = isWide(read.place) ? 0 : WITHHELD;
  const since = !facts.wide.includes(read.place) && facts.local_since;
  const first = since > known[0].first ? sundayOf(addDays(since, 6)) : sundayOf(known[0].first);
  const weeks = [];
  for (let week = first; week <= known.at(-1).last; week = addDays(week, 7)) {
    const touches = (days) => days.first <= addDays(week, 6) && days.last >= week;
    const row = counted.get(week) ?? { cases: none, deaths: none };
    weeks.push({
      week,
      cases: known.some(touches) ? row.cases : null,
      deaths: deathsKnown.some((days) => touches(days) && days.first <= week) ? row.deaths : null,
    });
  }
  return weeks;
}

/** Bars by week: lighter after the `complete` day, and pale and of full height where withheld. */
function weeklyBars(weeks, field, { complete, color = BLUE, name }) {
  const shown = weeks.filter((row) => !(row[field] < 0));
  const late = (row) => isArriving(row.week, complete);
  const withheld = t("figure.few", facts);
  return [
    bars(
      shown.filter((row) => !late(row)),
      "week",
      field,
      { name, color },
    ),
    bars(shown.filter(late), "week", field, {
      name: t("curve.arriving"),
      color: faded(color, 0.42),
    }),
    bars(where(weeks, { [field]: WITHHELD }), "week", () => facts.min_count - 1, {
      name: withheld,
      color: faded(GREY, 0.5),
      hatched: true,
      hovertemplate: `${plain(withheld)}<extra></extra>`,
    }),
    dots(where(weeks, { [field]: HIDDEN }), "week", () => 0, {
      name: t("figure.hidden"),
      color: INK,
      symbol: "x-thin-open",
      size: 7,
      cliponaxis: false,
      hovertemplate: `${plain(t("figure.hidden"))}<extra></extra>`,
    }),
  ].map((trace) => (trace.type === "bar" ? { ...trace, width: 6.3 * DAY_MS } : trace));
}

const completenessOf = (read) => read("complete", { series: view.series })[0];
const isArriving = (week, complete) => Boolean(complete) && addDays(week, 6) > complete;

/** The nowcast of the weeks that are incomplete, joined to the last that is not. */
function nowcastTraces(read, size) {
  const complete = completenessOf(read)?.last_complete_date;
  const rows = read("nowcast", { series: view.series });
  const open = rows.filter((row) => isArriving(row.week_start, complete));
  const joinedUp = open.length
    ? rows.filter((row) => isArriving(addDays(row.week_start, 7), complete))
    : [];
  return [
    dots(having(open, "estimate"), "week_start", "estimate", {
      name: t("curve.estimate"),
      color: RED,
      size,
    }),
    having(open, "estimate").length > 0 &&
      band(joinedUp, "week_start", "q05", "q95", { name: t("curve.interval"), color: RED }),
  ];
}

function unknownWeeks(weeks, field) {
  const runs = runsOf(weeks, (row) => row[field] == null);
  return runs.map((run) => shade(addDays(run[0].week, -3), addDays(run.at(-1).week, 4), NOT_KNOWN));
}

function weeklyAxes(weeks, field) {
  const most = Math.max(...weeks.map((row) => row[field] ?? 0));
  const range = [addDays(weeks[0].week, -4), addDays(weeks.at(-1).week, 4)];
  return {
    x: { range },
    y: { tickformat: ",d", ...(most < 6 && { dtick: 1, autorangeoptions: { include: 5 } }) },
  };
}

/** A band for each stretch of months under one predominant variant. */
function variantBands(detail, place, from, to) {
  const stretches = [];
  for (const { month, variant } of detail("variants", { uf: stateOf(place) })) {
    const end = addDays(month, 32).slice(0, 8) + "01";
    const last = stretches.at(-1);
    if (last?.variant === variant && last.end === month) last.end = end;
    else stretches.push({ variant, start: month, end });
  }
  const shown = stretches
    .map((s) => ({ ...s, start: s.start < from ? from : s.start, end: s.end > to ? to : s.end }))
    .filter(({ start, end }) => start < end);
  return {
    shapes: shown.map(({ variant, start, end }) =>
      shade(start, end, faded(variantColor(detail, variant), 0.16)),
    ),
    annotations: shown
      .filter(({ start, end }) => dayOf(end) - dayOf(start) > (dayOf(to) - dayOf(from)) / 10)
      .map(({ variant, start, end }) => ({
        x: isoOf(Math.round((dayOf(start) + dayOf(end)) / 2)),
        y: 1,
        yref: "paper",
        yanchor: "bottom",
        showarrow: false,
        text: plain(label("variant", variant)),
        font: { size: 11 },
      })),
    keys: distinct(shown, "variant").map((v) => ({
      name: label("variant", v),
      color: faded(variantColor(detail, v), 0.3),
    })),
  };
}

function variantColor(detail, variant) {
  const rows = [...having(detail("variant_reach"), "variant"), ...detail("variants")];
  return PALETTE[distinct(rows, "variant").indexOf(variant) % PALETTE.length];
}

function casesChart(title, read, weeks, { size, shapes = [], keys = [], ...options }) {
  const complete = completenessOf(read)?.last_complete_date;
  const gaps = unknownWeeks(weeks, "cases");
  const traces = [
    weeklyBars(weeks, "cases", { name: t("curve.reported"), complete }),
    nowcastTraces(read, size),
  ];
  return chart(title, traces, {
    ...weeklyAxes(weeks, "cases"),
    ...options,
    shapes: [...shapes, ...gaps],
    keys: [...keys, ...(gaps.length ? [unknownKey()] : [])],
  });
}

function recentChart(read, weeks) {
  return h(
    "div",
    casesChart(t("curve.recent"), read, weeks.slice(-RECENT_WEEKS), { size: 8 }),
    caveats("nowcast", read("nowcast", { series: view.series })),
  );
}

function historyChart(detail, read, weeks) {
  const covid = ["srag", "covid"].includes(view.series);
  const variants = covid
    ? variantBands(detail, read.place, ...weeklyAxes(weeks, "cases").x.range)
    : {};
  const below = variants.keys?.length > 0 && t("curve.variants");
  return casesChart(t("curve.history"), read, weeks, { ...variants, size: 4, height: 320, below });
}

function deathsChart(read, weeks) {
  if (!having(weeks, "deaths").length) {
    return h(
      "figure",
      h("figcaption", t("curve.deaths")),
      notEstimated(reason("scans", "no_death_data")),
    );
  }
  const complete = completenessOf(read)?.last_complete_death_date;
  const gaps = unknownWeeks(weeks, "deaths");
  return chart(
    t("curve.deaths"),
    weeklyBars(weeks, "deaths", { name: label("outcome", "deaths"), color: INK, complete }),
    {
      ...weeklyAxes(weeks, "deaths"),
      height: 240,
      shapes: gaps,
      keys: gaps.length ? [unknownKey()] : [],
    },
  );
}

function ageTable(read, weeks) {
  const title = t("curve.ages", { n: facts.age_weeks });
  const from = addDays(lastOnset, -7 * facts.age_weeks);
  if (!core("coverage").some((source) => source.has_ages && source.last_onset > from)) {
    return h("div", h("h4", title), notEstimated(reason("scans", "no_age_data")));
  }
  const counted = indexBy(read("ages", { series: view.series }), "age_group");
  const deathsKnown =
    having(weeks, "deaths").length > 0 &&
    core("coverage").every((source) => source.has_deaths || !(source.last_onset > from));
  const none = facts.min_count > 1 ? WITHHELD : 0;
  const rows = AGE_GROUPS.map(
    (age_group) => counted.get(age_group) ?? { age_group, cases: none, deaths: none },
  );
  return table(
    rows,
    [
      textColumn("age", (row) => label("age", row.age_group)),
      numberColumn("cases", (row) => count(row.cases)),
      numberColumn("deaths", (row) => (deathsKnown ? count(row.deaths) : null)),
    ],
    { title, below: none === WITHHELD && t("curve.ages_withheld", { n: facts.min_count }) },
  );
}

function agentsChart(read) {
  const agents = facts.series.slice(1);
  if (!isWide(view.place) || view.series !== "srag" || agents.length < 2) return null;
  const complete = completenessOf(read)?.last_complete_date;
  const traces = agents.map((series, i) =>
    line(
      weeksOf(read, series).filter((row) => !isArriving(row.week, complete)),
      "week",
      "cases",
      { name: seriesName(series), color: PALETTE[i], dash: DASHES[i] },
    ),
  );
  return chart(t("curve.agents"), traces, { height: 240, y: { tickformat: ",d" } });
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

async function curveSection() {
  const [detail, read] = await Promise.all([openPart("detail"), openPlace(view.place)]);
  const weeks = weeksOf(read, view.series);
  if (!weeks.length)
    return notEstimated(
      t(!lastOnset ? "missing.no_data" : facts.has_weekly ? "front.uncovered" : "missing.no_rows"),
    );
  return [
    grid(recentChart(read, weeks), forecastTable(read)),
    historyChart(detail, read, weeks),
    grid(deathsChart(read, weeks), agentsChart(read)),
    grid(ageTable(read, weeks)),
    isLocal(view.place) &&
      facts.local_since &&
      note(t("curve.shortened", { date: day(facts.local_since) })),
  ];
}
