// The present situation in full: every place's trend, and the clusters that are alive.

function trendTable(places, level) {
  const [trends, recent, rt] = [trendsBy(), trendsBy(trendSpans.at(-1)), latestRt()];
  const rows = places.map((place) => trends.get(place)).filter(Boolean);
  if (!having(rows, "trend").length) return whyNot("trends", rows);
  const rank = (row) => (row.p_growth ?? -3) - (isBorrowed(row) ? 1 : 0);
  rows.sort((a, b) => rank(b) - rank(a) || b.cases - a.cases);
  const borrows = rows.some((row) => rt.get(row.place)?.borrowed > 0);
  const rtOf = ({ mean, q025, q975, status } = {}) =>
    withInterval(mean, q025, q975, twoDigits) ?? missingCell(reason("rt_adjusted", status));
  const recentOf = ({ trend, status } = {}) =>
    trendChip(trend) ?? missingCell(reason("trends", status));
  const turning = () => h("small", " ", t("growing.turning"));
  const weeks = (key, n, column) => ({ ...column, head: t(`growing.${key}`, { n }) });
  return table(
    rows,
    [
      textColumn("place", (row) => placeLink(row.place)),
      weeks("trend", trendSpans[0], {
        cell: (row) => (row.turning ? [trendChip(row.trend), turning()] : trendChip(row.trend)),
      }),
      numberColumn("chance", (row) => chance(row.p_growth)),
      weeks("trend", trendSpans.at(-1), { cell: (row) => recentOf(recent.get(row.place)) }),
      weeks("cases", trendSpans[0], { cell: (row) => count(row.cases), numeric: true }),
      numberColumn("rt", (row) => rtOf(rt.get(row.place))),
      borrows && numberColumn("borrowed", (row) => percent(rt.get(row.place)?.borrowed)),
    ].filter(Boolean),
    { statuses: "trends", limit: level === "state" ? rows.length : 12 },
  );
}

function growingSection() {
  const { series, scans, clusters } = activeClusters();
  const found = (scan) => {
    const own = where(clusters, { outcome: scan.outcome });
    const title = t("growing.active", {
      outcome: label("outcome", scan.outcome),
      series: seriesName(series),
    });
    if (!wasScanned(scan)) return [h("h4", title), whyNot("active_scans", [scan])];
    return h(
      "div.beside",
      own.length > 0 && clusterMap(title, own),
      h("div", clusterTable(own, scan), scanNotes("active_scans", scan)),
    );
  };
  return [
    byLevel((_, places, level) => trendTable(places, level)),
    h("h3", t("growing.clusters")),
    isEarlyWarning() ? signalsPane() : scans.length ? scans.map(found) : whyNot("active_scans", []),
  ];
}
