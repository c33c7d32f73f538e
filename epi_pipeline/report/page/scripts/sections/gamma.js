// The gamma diffusion of Rt: its forecast, its envelopes and parameters by wave, and its tests.

/** Rt on one day against Rt `lag` days before, for the later days from `from` to `to`. */
function rtPairs(rt, lag, from, to) {
  const usable = indexBy(where(rt, { status: "ok" }), "date");
  return between([...usable.values()], "date", from, to)
    .map((row) => ({ before: usable.get(addDays(row.date, -lag))?.mean, after: row.mean }))
    .filter((pair) => pair.before != null);
}

function envelopeChart(title, envelope, pairs, lag) {
  return chart(
    title,
    [
      band(envelope, "rt_before", "lower_2sd", "upper_2sd", {
        name: t("gamma.two_sd"),
        opacity: 0.14,
      }),
      band(envelope, "rt_before", "lower_1sd", "upper_1sd", {
        name: t("gamma.one_sd"),
        opacity: 0.28,
      }),
      line(envelope, "rt_before", "mean", {
        color: INK,
        width: 1.2,
        hoverinfo: "skip",
        hovertemplate: null,
      }),
      dots(pairs, "before", "after", {
        name: t("gamma.pairs"),
        color: faded(RED, 0.65),
        size: 4,
        digits: 2,
      }),
    ],
    {
      height: 260,
      x: { type: "linear", title: t("gamma.before") },
      y: { title: t("gamma.after", { n: lag }), rangemode: "normal" },
    },
  );
}

const lagColumn = () => numberColumn("lag", (row) => number(row.lag_days));

function forecastPart(read, series, rt) {
  const rows = read("forecasts", { series });
  const made = having(rows, "mean");
  if (!made.length) return [h("h3", t("gamma.forecast")), whyNot("gamma_forecasts", rows)];
  const { origin_date, rt_now } = made[0];
  const fan = [{ date: origin_date, mean: rt_now, q025: rt_now, q975: rt_now }, ...made];
  const figure = chart(
    t("gamma.forecast_from", { date: day(origin_date) }),
    [
      line(between(rt, "date", addDays(origin_date, -45), origin_date), "date", "mean", {
        name: "Rt",
        digits: 2,
      }),
      band(fan, "date", "q025", "q975", { name: t("chart.interval_95"), color: RED }),
      line(fan, "date", "mean", { name: t("gamma.forecast"), color: RED, dash: "dash", digits: 2 }),
    ],
    { shapes: [level(1)], y: { rangemode: "normal" }, height: 240 },
  );
  return grid(
    figure,
    table(
      rows,
      [
        textColumn("day", (row) => day(row.date)),
        lagColumn(),
        numberColumn("rt", (row) => withInterval(row.mean, row.q025, row.q975, twoDigits)),
        numberColumn("above_1", (row) => chance(row.p_above_1)),
      ],
      { title: t("gamma.forecast"), statuses: "gamma_forecasts" },
    ),
  );
}

function wavePane(read, series, rt, [wave, from, to]) {
  const rows = read("gamma", { series, wave });
  const fits = where(rows, { restart: false, epsilon: rows[0].epsilon });
  const envelope = ({ lag_days: lag, start_date, end_date, ...fit }) => {
    const title = t("gamma.lag", { n: lag });
    if (fit.xi == null)
      return h("figure", h("figcaption", title), whyNot("gamma_parameters", [fit]));
    const pairs = rtPairs(rt, lag, addDays(start_date, lag), end_date);
    return envelopeChart(title, read("envelopes", { series, wave, lag_days: lag }), pairs, lag);
  };
  return [
    h("div.grid.thirds", fits.map(envelope)),
    rtChart(t("gamma.wave_rt", { period: span(from, to) }), rt, from, to, 180),
    table(
      rows,
      [
        textColumn("rt_series", (row) => t(row.restart ? "gamma.restart" : "gamma.continuous")),
        lagColumn(),
        { head: "ε", numeric: true, cell: (row) => significant(row.epsilon) },
        { head: "ξ", numeric: true, cell: (row) => twoDigits(row.xi) },
        { head: "λ", numeric: true, cell: (row) => twoDigits(row.lam) },
        { head: "ξ/λ", numeric: true, cell: (row) => number(row.ratio, 3) },
        numberColumn("sd", (row) => number(row.sd, 3)),
        numberColumn("within_2sd", (row) => percent(row.coverage)),
      ],
      { statuses: "gamma_parameters" },
    ),
  ];
}

/** The held-out days against the envelope of the days before them: sd = sqrt(xi lag) / lam. */
function heldOutChart(rt, { xi, lam, lag_days: lag, test_days, test_start, test_end }) {
  const pairs = rtPairs(rt, lag, test_start, test_end);
  const sd = Math.sqrt(xi * lag) / lam;
  const befores = pairs.map((pair) => pair.before);
  const envelope = (
    pairs.length ? [Math.min(...befores) - 0.05, Math.max(...befores) + 0.05] : []
  ).map((rt_before) => {
    const mean = (rt_before * xi) / lam;
    const at = (n) => Math.max(0, mean + n * sd);
    return {
      rt_before,
      mean,
      lower_2sd: at(-2),
      lower_1sd: at(-1),
      upper_1sd: at(1),
      upper_2sd: at(2),
    };
  });
  return envelopeChart(t("gamma.held_out", { n: test_days }), envelope, pairs, lag);
}

function testsPart(read, series, rt) {
  const [scores, tests] = [read("scores", { series }), read("predictive", { series })];
  const lags = distinct(tests, "lag_days");
  const shown = where(tests, { lag_days: lags.includes(7) ? 7 : lags[0] });
  return more(
    t("gamma.tests"),
    scores.length
      ? table(
          scores,
          [
            textColumn("method", (row) => label("method", row.method)),
            lagColumn(),
            numberColumn("forecasts", (row) => number(row.forecasts)),
            numberColumn("within_95", (row) => percent(row.coverage)),
            numberColumn("error", (row) => number(row.absolute_error, 3)),
            numberColumn("score", (row) => number(row.interval_score, 3)),
          ],
          { title: t("gamma.scores"), statuses: "gamma_scores" },
        )
      : whyNot("gamma_scores", []),
    h(
      "div.grid.thirds",
      having(where(shown, { training: "all" }), "xi").map((test) => heldOutChart(rt, test)),
    ),
    shown.length > 0 &&
      table(
        shown,
        [
          textColumn(
            "held_out",
            (row) =>
              span(row.test_start, row.test_end) ?? t("gamma.held_out", { n: row.test_days }),
          ),
          textColumn("training", (row) => label("training", row.training)),
          lagColumn(),
          numberColumn("within_2sd", (row) => percent(row.coverage)),
        ],
        { statuses: "gamma_predictive_test" },
      ),
  );
}

/** A pane for each wave that has an estimate in `field`, in the order of time, open on the newest. */
function byWave(read, rows, field, build) {
  const found = read("waves", { series: rows[0]?.series });
  const start = ([wave, from]) => (wave === "all" ? "" : from);
  const listedWaves = [
    ...facts.waves,
    ...found.map(({ wave, start_date, end_date }) => [wave, start_date, end_date]),
  ].sort((a, b) => start(a).localeCompare(start(b)));
  const waves = listedWaves.filter(([wave]) => having(where(rows, { wave }), field).length);
  const unfitted = found.filter(
    ({ wave }) => where(rows, { wave }).length && !waves.some(([name]) => name === wave),
  );
  const about = ({ start_date, end_date, status }) =>
    h(
      "p",
      t(status === "open" ? "growth.open" : "growth.closed", {
        from: day(start_date),
        to: day(end_date),
      }),
    );
  const panes = waves.map((wave) => ({
    title: periodName(wave[0]),
    first: wave === waves.at(-1),
    build: () => [where(found, { wave: wave[0] }).map(about), build(wave)],
  }));
  return [
    tabs(panes, { printAll: !found.length }),
    unfitted.length > 0 &&
      note(t("missing.periods", { periods: listed(distinct(unfitted, "wave")) })),
  ];
}

async function gammaSection() {
  const read = await nearestWith("gamma", "xi");
  const fitted = having(read("gamma"), "xi");
  if (!fitted.length) return whyNot("gamma_parameters", read("gamma"));
  const series = nearestSeries(fitted);
  const rt = having(read("rt", { series }), "date");
  return [
    standIn(read.place, series),
    forecastPart(read, series, rt),
    h("h3", t("gamma.waves")),
    note(t("gamma.how_to_read")),
    byWave(read, read("gamma", { series }), "xi", (wave) => wavePane(read, series, rt, wave)),
    testsPart(read, series, rt),
  ];
}
