// The SIR model with vaccination: its scenarios, its stocks, and what drives them.

const STOCKS = [
  ["dead", INK],
  ["recovered", ORANGE],
  ["immune_first_dose", SKY],
  ["immune_second_dose", BLUE],
  ["immune_booster", GREEN],
  ["i", RED],
  ["s", "#dfe3e8"],
];
const ABOUT_RATES = ["no_infected", "few_deaths"];

function scenarioChart(title, read, field, digits) {
  const traces = distinct(read("scenario_totals"), "scenario").map((scenario, i) => {
    const style =
      scenario === "observed"
        ? { color: INK, width: 2.4 }
        : { color: [SKY, BLUE, RED, ORANGE, GREEN, PINK][i % 6], dash: DASHES[i % 4], width: 1.8 };
    return line(read("scenarios", { scenario }), "date", field, {
      name: label("scenario", scenario),
      digits,
      ...style,
    });
  });
  return chart(title, traces.reverse(), { y: { tickformat: "," } });
}

function scenariosPart(read) {
  const rows = read("scenario_totals");
  if (!having(rows, "deaths").length) return whyNot("sir_scenario_summary", rows);
  const negated = (value) => (value == null ? null : -value);
  const signed = (value) => (value >= 0.5 ? "+" : "") + number(value);
  const change = (row) =>
    row.scenario === "observed"
      ? NONE
      : withInterval(
          negated(row.deaths_averted),
          negated(row.averted_upper),
          negated(row.averted_lower),
          signed,
        );
  return [
    grid(
      scenarioChart(t("sir.daily"), read, "deaths_per_million", 1),
      scenarioChart(t("sir.total"), read, "total", 0),
    ),
    table(
      rows,
      [
        textColumn("scenario", (row) => label("scenario", row.scenario)),
        textColumn("until", (row) => day(row.end_date)),
        numberColumn("deaths", (row) => number(row.deaths)),
        numberColumn("change", change),
        numberColumn("peak_per_million", (row) => number(row.peak_per_million, 1)),
        textColumn("peak", (row) => day(row.peak_date)),
      ],
      { statuses: "sir_scenario_summary", below: t("sir.ranges") },
    ),
  ];
}

function dosesCharts(read) {
  const rows = read("doses");
  if (!rows.length)
    return h("figure", h("figcaption", t("sir.doses")), notEstimated(t("sir.no_doses")));
  const each = (make) =>
    distinct(rows, "counted_as").map((dose, i) =>
      make(where(rows, { counted_as: dose }), { name: label("dose", dose), color: PALETTE[i] }, i),
    );
  const options = { height: 230, y: { tickformat: ",d" } };
  return grid(
    chart(
      t("sir.doses"),
      each((own, style) => bars(own, "week_start", "doses", style)),
      options,
    ),
    chart(
      t("sir.doses_total"),
      each((own, style, i) =>
        line(running(own, "doses"), "week_start", "running", { ...style, dash: DASHES[i % 4] }),
      ),
      options,
    ),
  );
}

function mobilityChart(read, fit) {
  const home = between(read("mobility"), "week_start", sundayOf(fit[0].date), fit.at(-1).date);
  if (!home.length)
    return h(
      "figure",
      h("figcaption", t("sir.mobility")),
      notEstimated(reason("sir_mobility", "no_mobility_data")),
    );
  const [best] = read("mobility_lag");
  return chart(
    t("sir.mobility"),
    [
      line(fit, "date", "rt", { name: t("sir.rt"), digits: 2 }),
      line(home, "week_start", "stay_home", {
        name: t("sir.stay_home"),
        color: ORANGE,
        dash: "dash",
        yaxis: "y2",
        digits: 1,
      }),
    ],
    {
      height: 230,
      shapes: [level(1)],
      y: rtAxis(fit, "rt"),
      y2: { ticksuffix: "%" },
      below: best && t("sir.correlation", { r: twoDigits(best.correlation), n: best.lag_days }),
    },
  );
}

async function sirSection() {
  const read = await nearestWith("sir");
  const fit = having(read("sir"), "s");
  if (!fit.length) return whyNot("sir_fit", read("sir"));
  const stocks = STOCKS.map(([stock, color]) =>
    layer(fit, "date", (row) => 100 * row[stock], {
      name: label("stock", stock),
      color,
      digits: 1,
    }),
  );
  const rates = [
    line(fit, "date", "b", { name: t("sir.b"), color: GREEN, digits: 3, yaxis: "y2", width: 1.2 }),
    line(fit, "date", "rt", { name: t("sir.rt"), digits: 2 }),
  ];
  const axes = { y: rtAxis(fit, "rt"), y2: { range: calmRange(fit.map((row) => row.b)) } };
  return [
    standIn(read.place),
    scenariosPart(read),
    chart(t("sir.stocks"), stocks, {
      y: { range: [0, 100], ticksuffix: "%" },
      below: t("sir.source", { source: label("source", fit[0].source) }),
    }),
    caveats(
      "sir_fit",
      read("sir").filter((row) => !ABOUT_RATES.includes(row.status)),
    ),
    more(
      t("sir.more"),
      dosesCharts(read),
      grid(
        chart(t("sir.rates"), rates, { height: 230, shapes: [level(1)], ...axes }),
        mobilityChart(read, fit),
      ),
      caveats(
        "sir_fit",
        fit.filter((row) => ABOUT_RATES.includes(row.status)),
      ),
    ),
  ];
}
