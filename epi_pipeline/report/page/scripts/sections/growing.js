// The present situation in full: every place's trend, and the signals.

function trendTable(detail, places, level) {
  const spans = distinct(detail("trends"), "weeks").sort((a, b) => b - a);
  const [trends, recent] = [spans[0], spans.at(-1)].map((weeks) =>
    indexBy(detail("trends", { series: view.series, weeks }), "place"),
  );
  const rt = latestRt(detail);
  const rows = places.map((place) => trends.get(place)).filter(Boolean);
  if (!having(rows, "trend").length) return whyNot("trends", rows);
  const rank = (row) => (row.p_growth ?? -3) - (row.is_borrowed ? 1 : 0);
  rows.sort((a, b) => rank(b) - rank(a) || b.cases - a.cases);
  const borrows = rows.some((row) => rt.get(row.place)?.borrowed > 0);
  const rtOf = ({ mean, q025, q975, status } = {}) =>
    withInterval(mean, q025, q975, twoDigits) ?? missingCell(reason("rt_adjusted", status));
  const recentOf = ({ trend, status } = {}) =>
    trendChip(trend) ?? missingCell(reason("trends", status));
  const turning = () => h("small", " ", t("growing.turning"));
  const cases = (row) => (row.at_least ? atLeast(row.cases) : count(row.cases));
  const weeks = (key, n, column) => ({ ...column, head: t(`growing.${key}`, { n }) });
  return table(
    rows,
    [
      textColumn("place", (row) => placeLink(row.place)),
      weeks("trend", spans[0], {
        cell: (row) => (row.turning ? [trendChip(row.trend), turning()] : trendChip(row.trend)),
      }),
      numberColumn("chance", (row) => chance(row.p_growth)),
      weeks("trend", spans.at(-1), { cell: (row) => recentOf(recent.get(row.place)) }),
      weeks("cases", spans[0], { cell: cases, numeric: true }),
      numberColumn("rt", (row) => rtOf(rt.get(row.place))),
      borrows && numberColumn("borrowed", (row) => percent(rt.get(row.place)?.borrowed)),
    ].filter(Boolean),
    { statuses: "trends", limit: level === "state" ? rows.length : 12 },
  );
}

async function growingSection() {
  const detail = await openPart("detail");
  return [
    byLevel((_, places, level) => trendTable(detail, places, level)),
    h("h3", t("growing.clusters")),
    activePane(detail),
  ];
}
