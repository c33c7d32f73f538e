// The epidemic curve: recent weeks with their nowcast, the whole history, deaths and ages.

const RECENT_WEEKS = 20;
const AGE_GROUPS = ["0-4", "5-19", "20-59", "60+", "unknown"];
const NOT_KNOWN = faded(GREY, 0.22);
const unknownKey = () => ({ name: t("missing.title"), color: NOT_KNOWN });

/** A row for every week. A week with no row is zero where a source covers it, else unknown. */
function weeksOf(read, series) {
  const sources = having(core("coverage"), "first_onset");
  if (!sources.length) return [];
  const counted = indexBy(read("weekly", { series }), "week_start");
  const since = isLocal(read.place) && facts.local_since;
  const first = since > sources[0].first_onset ? sundayOf(addDays(since, 6)) : sundayOf(sources[0].first_onset);
  const weeks = [];
  for (let week = first; week <= lastOnset; week = addDays(week, 7)) {
    const covering = sources.filter((s) => s.first_onset <= addDays(week, 6) && s.last_onset >= week);
    const row = counted.get(week) ?? { cases: 0, deaths: 0 };
    const hasDeaths = covering.length > 0 && covering.every((source) => source.has_deaths);
    weeks.push({ week, cases: covering.length ? row.cases : null, deaths: hasDeaths ? row.deaths : null });
  }
  return weeks;
}

/** Bars by week. A withheld count is a pale bar as tall as it could be. */
function weeklyBars(weeks, field, options) {
  const withheld = where(weeks, { [field]: WITHHELD });
  const name = t("curve.withheld", { n: facts.min_count - 1 });
  return [
    bars(weeks.filter((row) => row[field] !== WITHHELD), "week", field, options),
    bars(withheld, "week", () => facts.min_count - 1, { name, color: faded(options.color ?? BLUE, 0.25), hovertemplate: `${plain(name)}<extra></extra>` }),
  ];
}

function unknownWeeks(weeks, field) {
  const runs = runsOf(weeks, (row) => row[field] == null);
  return runs.map((run) => shade(addDays(run[0].week, -3), addDays(run.at(-1).week, 4), NOT_KNOWN));
}

function weeklyAxes(weeks, field) {
  const most = Math.max(...weeks.map((row) => row[field] ?? 0));
  const range = [addDays(weeks[0].week, -4), addDays(weeks.at(-1).week, 4)];
  return { x: { range }, y: { tickformat: ",d", ...(most < 6 && { dtick: 1, autorangeoptions: { include: 5 } }) } };
}

/** Shading for the weeks after the last complete day. */
function arriving(weeks, complete) {
  const first = complete && weeks.find(({ week }) => addDays(week, 6) > complete);
  if (!first) return { shapes: [], keys: [] };
  const color = faded(ORANGE, 0.16);
  return {
    shapes: [shade(addDays(first.week, -3), addDays(weeks.at(-1).week, 4), color)],
    keys: [{ name: t("curve.arriving"), color }],
  };
}

/** A band for each stretch of months under one predominant variant. */
function variantBands(place, from, to) {
  const stretches = [];
  for (const { month, variant } of core("variants", { place: stateOf(place) })) {
    const end = addDays(month, 32).slice(0, 8) + "01";
    const last = stretches.at(-1);
    if (last?.variant === variant && last.end === month) last.end = end;
    else stretches.push({ variant, start: month, end });
  }
  const shown = stretches
    .map((s) => ({ ...s, start: s.start < from ? from : s.start, end: s.end > to ? to : s.end }))
    .filter(({ start, end }) => start < end);
  return {
    shapes: shown.map(({ variant, start, end }) => shade(start, end, faded(variantColor(variant), 0.16))),
    annotations: shown
      .filter(({ start, end }) => dayOf(end) - dayOf(start) > (dayOf(to) - dayOf(from)) / 10)
      .map(({ variant, start, end }) => ({
        x: isoOf(Math.round((dayOf(start) + dayOf(end)) / 2)), y: 1, yref: "paper", yanchor: "bottom",
        showarrow: false, text: plain(label("variant", variant)), font: { size: 11 },
      })),
    keys: distinct(shown, "variant").map((v) => ({ name: label("variant", v), color: faded(variantColor(v), 0.3) })),
  };
}

const variantNames = distinct([...having(core("variant_reach"), "variant"), ...core("variants")], "variant");
const variantColor = (variant) => PALETTE[variantNames.indexOf(variant) % PALETTE.length];

function nowcastChart(read, weeks) {
  const recent = weeks.slice(-RECENT_WEEKS);
  const complete = completenessOf(view.place)?.last_complete_date;
  const rows = read("nowcast", { series: view.series }).filter((row) => row.week_start >= recent[0].week);
  const open = rows.filter((row) => !complete || addDays(row.week_start, 6) > complete);
  const corrected = having(rows, "estimate");
  const late = arriving(recent, complete);
  const figure = chart(t("curve.recent"), [
    weeklyBars(recent, "cases", { name: t("curve.reported") }),
    dots(corrected.filter((row) => open.includes(row) || row.estimate > row.reported), "week_start", "estimate", { name: t("curve.estimate"), color: RED, size: 8 }),
    band(corrected, "week_start", "q05", "q95", { name: t("curve.interval"), color: RED }),
  ], { ...weeklyAxes(recent, "cases"), shapes: [...late.shapes, ...unknownWeeks(recent, "cases")], keys: late.keys });
  const uncorrected = late.keys.length > 0 && !corrected.length && !where(rows, { reported: WITHHELD }).length;
  return h("div", figure, uncorrected ? whyNot("nowcast", rows) : caveats("nowcast", open));
}

function historyChart(weeks) {
  const axes = weeklyAxes(weeks, "cases");
  const covid = ["srag", "covid"].includes(view.series);
  const variants = covid ? variantBands(view.place, ...axes.x.range) : { shapes: [], keys: [] };
  const gaps = unknownWeeks(weeks, "cases");
  return chart(t("curve.history"), weeklyBars(weeks, "cases", { name: t("curve.reported") }), {
    ...axes, ...variants, height: 320, layout: { bargap: 0.05 },
    shapes: [...variants.shapes, ...gaps],
    keys: [...variants.keys, ...(gaps.length ? [unknownKey()] : [])],
    below: covid && t(variants.keys.length ? "curve.variants" : "curve.no_variants"),
  });
}

function deathsChart(weeks) {
  if (!having(weeks, "deaths").length) {
    return h("figure", h("figcaption", t("curve.deaths")), notEstimated(reason("scans", "no_death_data")));
  }
  const late = arriving(weeks, completenessOf(view.place)?.last_complete_death_date);
  const gaps = unknownWeeks(weeks, "deaths");
  return chart(t("curve.deaths"), weeklyBars(weeks, "deaths", { name: label("outcome", "deaths"), color: INK }), {
    ...weeklyAxes(weeks, "deaths"), height: 240, layout: { bargap: 0.05 },
    shapes: [...late.shapes, ...gaps], keys: [...late.keys, ...(gaps.length ? [unknownKey()] : [])],
  });
}

function ageTable(read, weeks) {
  const title = t("curve.ages", { n: facts.age_weeks });
  const from = addDays(lastOnset, -7 * facts.age_weeks);
  if (!core("coverage").some((source) => source.has_ages && source.last_onset > from)) {
    return h("div", h("h4", title), notEstimated(reason("scans", "no_age_data")));
  }
  const counted = indexBy(read("ages", { series: view.series }), "age_group");
  const deathsKnown = weeks.slice(-facts.age_weeks).every((row) => row.cases == null || row.deaths != null);
  const rows = AGE_GROUPS.map((age_group) => counted.get(age_group) ?? { age_group, cases: 0, deaths: 0 });
  const withheld = rows.some((row) => row.cases === WITHHELD || row.deaths === WITHHELD);
  return table(rows, [
    textColumn("age", (row) => label("age", row.age_group)),
    numberColumn("cases", (row) => count(row.cases)),
    numberColumn("deaths", (row) => (deathsKnown ? count(row.deaths) : null)),
  ], { title, below: withheld && t("curve.ages_withheld", { n: facts.min_count }) });
}

function agentsChart(read) {
  const agents = facts.series.slice(1);
  if (isLocal(view.place) || view.series !== "srag" || agents.length < 2) return null;
  const traces = agents.map((series, i) =>
    line(weeksOf(read, series), "week", "cases", { name: seriesName(series), color: PALETTE[i], dash: DASHES[i] }));
  return chart(t("curve.agents"), traces, { height: 240, y: { tickformat: ",d" } });
}

async function curveSection() {
  const read = await openPlace(view.place);
  const weeks = weeksOf(read, view.series);
  if (!weeks.length) return notEstimated(t("missing.no_data"));
  if (!(await openPlace("BR"))("weekly").length) return whyNot("weekly_incidence", []);
  return [
    h("div.beside.wide-first", nowcastChart(read, weeks), ageTable(read, weeks)),
    historyChart(weeks),
    grid(deathsChart(weeks), agentsChart(read)),
    isLocal(view.place) && facts.local_since && note(t("curve.shortened", { date: day(facts.local_since) })),
  ];
}
