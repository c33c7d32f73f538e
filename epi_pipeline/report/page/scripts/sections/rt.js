// The reproduction number over time, and on the map.

const RT_RECENT_DAYS = 120;
const RT_SCALE = scaleOf(
  [0.85, 0.95, 1.05, 1.15],
  Object.values(TRENDS)
    .map(({ color }) => color)
    .reverse(),
  twoDigits,
);

/** A row without an estimate stands for all the days up to the next row. */
function rtChart(title, rows, from, to, height = 280, table = "rt") {
  const spans = rows
    .map((row, i) => ({ ...row, until: rows[i + 1]?.date ?? addDays(to, 7) }))
    .filter((row) => row.until >= from && row.date <= to);
  const gaps = runsOf(spans, (row) => row.mean == null);
  const step = isLocal(view.place) ? 3 : 0;
  const corrected = (row, i) =>
    row.status === "nowcast" || spans[i + 1]?.status === "nowcast" ? row.mean : null;
  const alone = runsOf(spans, (row) => row.mean != null)
    .filter((run) => run.length === 1)
    .flat();
  const anyCorrected = where(spans, { status: "nowcast" }).length > 0;
  if (!having(spans, "mean").length)
    return h("figure", h("figcaption", title), whyNot(table, spans));
  return chart(
    title,
    [
      band(spans, "date", "q025", "q975", { name: t("chart.interval_95") }),
      line(spans, "date", (row) => (row.status === "nowcast" ? null : row.mean), {
        name: "Rt",
        digits: 2,
        width: 1.6,
      }),
      anyCorrected &&
        line(spans, "date", corrected, {
          name: t("rt.corrected"),
          color: RED,
          dash: "dot",
          digits: 2,
        }),
      dots(alone, "date", "mean", {
        digits: 2,
        size: 4,
        ...errorBars(alone, "mean", "q025", "q975", faded(BLUE, 0.35)),
      }),
    ],
    {
      height,
      x: { range: [from, to] },
      y: rtAxis(spans, "q025", "q975"),
      shapes: [
        level(1),
        ...gaps.map((run) =>
          shade(addDays(run[0].date, -step), addDays(run.at(-1).until, -step), NOT_KNOWN),
        ),
      ],
      keys: gaps.length ? [unknownKey()] : [],
    },
  );
}

const latestRt = (detail) => indexBy(detail("latest_rt", { series: view.series }), "place");

function rtMap(detail) {
  const latest = latestRt(detail);
  const paint = (place) => {
    const { mean, q025, q975, date, status, borrowed } = latest.get(place) ?? {};
    const text =
      mean == null
        ? `${t("missing.title")}. ${reason("rt_adjusted", status)}`
        : `${withInterval(mean, q025, q975, twoDigits)}, ${day(date)}${borrowing(borrowed)}`;
    return { color: RT_SCALE.color(mean), text };
  };
  return byLevel((outer, places) => {
    const dates = having(
      places.map((place) => latest.get(place) ?? {}),
      "mean",
    )
      .map((row) => row.date)
      .sort();
    const when = dates[0] === dates.at(-1) ? day(dates[0]) : span(dates[0], dates.at(-1));
    const options = {
      keys: [...RT_SCALE.keys(), missingKey()],
      labels: stateLabels(places),
      below: when && t("rt.map_note", { when }),
    };
    return map(t("rt.map"), outer, places, paint, options);
  });
}

async function rtSection() {
  const detail = await openPart("detail");
  const { region, uf } = localPlaces.get(view.place) ?? {};
  const readers = await Promise.all([view.place, region, uf].filter(isPlace).map(openPlace));
  const rowsOf = (read) => having(read("rt_adjusted", { series: view.series }), "date");
  const read = readers.find((one) => rowsOf(one).length) ?? readers[0];
  const [rows, own] = [rowsOf(read), latestRt(detail).get(view.place)];
  if (!having(rows, "mean").length) return whyNot("rt_adjusted", rows);
  const last = [lastOnset, rows.at(-1).date].sort().at(-1);
  const masked = distinct(
    rows.filter((row) => row.mean == null),
    "status",
  );
  return [
    read.place !== view.place && [
      h("p.stand-in", t("rt.stand_in", { share: percent(own?.borrowed ?? 1) })),
      h("h4", placeName(read.place)),
    ],
    grid(
      rtChart(
        t("rt.recent", { n: RT_RECENT_DAYS }),
        rows,
        addDays(last, -RT_RECENT_DAYS),
        last,
        380,
        "rt_adjusted",
      ),
      levelsIn(surroundings()).length > 0 && h("div", rtMap(detail)),
    ),
    rtChart(t("rt.history"), rows, rows[0].date, last, 280, "rt_adjusted"),
    masked.length > 0 &&
      note(t("rt.masked"), ...masked.map((status) => reason("rt_adjusted", status))),
    note(t("rt.adjusted"), t("rt.clipped"), isLocal(view.place) && t("rt.weekly")),
  ];
}
