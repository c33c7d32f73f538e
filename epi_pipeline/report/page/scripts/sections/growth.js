// Growth curves by wave: cumulative on linear and log scales, and daily.

/** The weeks that lie wholly in the days fitted, and are not withheld. */
function shownWeeks(read, { series, outcome, start_date, end_date }) {
  return between(weeksOf(read, series), "week", start_date, addDays(end_date, -6))
    .filter((row) => row[outcome] != null && row[outcome] >= 0)
    .map((row) => ({ date: addDays(row.week, 6), days: 7, observed: row[outcome] }));
}

function growthCharts(read, fit) {
  const { series, outcome, wave } = fit;
  const rows = read("growth_curves", { series, outcome, wave });
  const name = label("outcome", outcome);
  if (!rows.length) return [h("h4", name), whyNot("growth_fits", [fit])];
  const observed = running(rows, "observed").map((row) => ({ ...row, total: row.running }));
  const byWeek = !facts.wide.includes(read.place);
  const cumulative = (positive) => [
    dots(
      observed.filter((row) => row.total > 0 || !positive),
      "date",
      "total",
      { name: t("chart.observed"), color: SKY, size: 5 },
    ),
    line(
      running(rows, "fitted").filter((row) => row.running >= 1 || !positive),
      "date",
      "running",
      { name: t("chart.fitted"), color: INK, width: 1.5 },
    ),
  ];
  const middle = (row) => addDays(row.date, -Math.floor(row.days / 2));
  const daily = [
    dots(byWeek ? shownWeeks(read, fit) : rows, middle, (row) => row.observed / row.days, {
      name: t("chart.observed"),
      color: SKY,
      size: 4,
      digits: 1,
    }),
    // The first value holds all that came before the first day.
    line(rows.slice(1), middle, (row) => row.fitted / row.days, {
      name: t("chart.fitted"),
      color: INK,
      width: 1.5,
      digits: 1,
    }),
  ];
  const peak = fit.peak_date
    ? {
        shapes: [moment(fit.peak_date)],
        keys: [{ name: t("column.peak"), color: INK, kind: "dashed" }],
      }
    : {};
  const dailyChart = chart(t("growth.daily", { outcome: name }), daily, { height: 220, ...peak });
  if (byWeek) return dailyChart;
  return h(
    "div.grid.thirds",
    chart(t("growth.linear", { outcome: name }), cumulative(false), {
      height: 220,
      y: { tickformat: ",d" },
    }),
    chart(t("growth.log", { outcome: name }), cumulative(true), {
      height: 220,
      y: { type: "log", dtick: 1, tickformat: ",d" },
    }),
    dailyChart,
  );
}

function growthTable(fits) {
  const parameter = (head, field) => ({
    head,
    numeric: true,
    cell: (row) => (row.model && row[field] == null ? NONE : number(row[field], 2)),
  });
  return table(
    fits,
    [
      textColumn("outcome", (row) => label("outcome", row.outcome)),
      textColumn("stage", (row) => label("stage", row.stage)),
      textColumn("peak", (row) =>
        withInterval(row.peak_date, row.peak_date_lower, row.peak_date_upper, day),
      ),
      textColumn("observed_peak", (row) => day(row.observed_peak_date) ?? NONE),
      numberColumn("observed", (row) => count(row.observed)),
      numberColumn("final_size", (row) =>
        row.final_size_upper === row.observed
          ? count(row.final_size)
          : withInterval(row.final_size, row.final_size_lower, row.final_size_upper, count),
      ),
      textColumn("model", (row) => label("model", row.model)),
      parameter("r", "r"),
      parameter("q", "q"),
      parameter("α", "alpha"),
    ],
    { statuses: "growth_fits" },
  );
}

function sirWaveTable(rows) {
  if (!rows.length) return null;
  if (!having(rows, "r_initial").length)
    return [h("h4", t("growth.sir")), whyNot("sir_waves", rows)];
  const estimate = (name, show) => (row) =>
    withInterval(row[name], row[`${name}_lower`], row[`${name}_upper`], show);
  return table(
    rows,
    [
      textColumn("r_initial", estimate("r_initial", twoDigits)),
      textColumn("peak", estimate("peak_date", day)),
      numberColumn("final_size", estimate("final_size")),
    ],
    {
      title: t("growth.sir"),
      statuses: "sir_waves",
      below: t("growth.sir_cannot", { n: number(rows[0].generation_days, 1) }),
    },
  );
}

async function growthSection() {
  const read = await nearestWith("growth", "model");
  const fitted = having(read("growth"), "model");
  if (!fitted.length) return whyNot("growth_fits", read("growth"));
  const series = nearestSeries(fitted);
  const pane = ([wave]) => {
    const fits = read("growth", { series, wave });
    const sir = sirWaveTable(read("sir_waves", { series, wave }));
    return [fits.map((fit) => growthCharts(read, fit)), growthTable(fits), sir];
  };
  return [
    standIn(read.place, series),
    byWave(read, read("growth", { series }), "model", pane),
    !facts.wide.includes(read.place) && note(t("growth.local")),
  ];
}
