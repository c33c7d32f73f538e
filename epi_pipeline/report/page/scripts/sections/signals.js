// The newest scan: the early warning's signals, or a plain scan's live clusters.

const streamName = (series, outcome) =>
  seriesName(series + (outcome === "cases" ? "" : `_${outcome}`));

function signalTable(signals) {
  const leading = (group, text) =>
    text
      ?.split(" ")
      .map((part) => part.split(":"))
      .map(([code, share]) => `${label(group, code)} ${share}%`)
      .join(", ") ?? NONE;
  const places = (row) => [
    h(
      "div",
      { style: { minWidth: "9em" } },
      placeLink(largestMember(row), `${row.cluster}. ${placeName(largestMember(row))}`),
    ),
    row.locations > 1 &&
      more(
        t("table.and_more", { n: row.locations - 1 }),
        listed(row.members.filter((one) => one !== largestMember(row)).map(placeName)),
      ),
  ];
  const state = (row) => h(row.state === "new" ? "strong" : "span", label("signal", row.state));
  return table(signals, [
    textColumn("place", places),
    textColumn("state", state),
    textColumn("first_seen", (row) => day(row.first_seen)),
    textColumn("series", (row) =>
      row.streams
        .split(" ")
        .map((stream) => streamName(...stream.split(":")))
        .join("; "),
    ),
    textColumn("period", (row) => span(row.start_date, row.end_date)),
    numberColumn("observed", (row) => atLeast(row.observed)),
    numberColumn("expected", (row) =>
      row.observed === WITHHELD ? count(WITHHELD) : significant(row.expected),
    ),
    textColumn("age", (row) => leading("age", row.ages)),
    textColumn("virus", (row) => leading("virus", row.viruses)),
  ]);
}

function signalsPane(detail, scans) {
  const signals = detail("signals")
    .filter((row) => row.reach.split(" ").some((town) => contains(view.place, town)))
    .map((row) => ({ ...row, members: row.members.split(" ") }));
  const alive = signals.filter((row) => row.state !== "ended");
  const done = where(scans, { scanned: true });
  const name = (scan) => streamName(scan.series, scan.outcome);
  return [
    !alive.length && h("p.zero", t("clusters.none", { place: placeName(view.place) })),
    signals.length > 0 && signalTable(signals),
    note(
      t("signals.how", { series: listed(done.map(name)), date: day(done[0].end_date) }),
      signals.length > 0 && t("signals.figures"),
      signals.length > 0 && roundedNote(),
    ),
    where(scans, { scanned: false }).map((scan) =>
      note(`${name(scan)}:`, reason("active_scans", scan.status)),
    ),
    scanCaveats("active_scans", done),
    alive.length > 0 && grid(clusterMap(t("signals.map"), alive)),
  ];
}

function plainScanPane(detail, scan) {
  const own = { series: scan.series, outcome: scan.outcome };
  const clusters = touching(detail("active_clusters", own), detail("active_members", own));
  const title = streamName(scan.series, scan.outcome);
  if (!scan.scanned) return [h("h4", title), whyNot("active_scans", [scan])];
  return h(
    "div.beside",
    clusters.length > 0 && clusterMap(title, clusters),
    h("div", clusterTable(clusters, scan), scanNotes("active_scans", scan)),
  );
}

function activePane(detail) {
  const scans = detail("active_scans");
  const done = where(scans, { scanned: true });
  if (!done.length) return whyNot("active_scans", scans);
  // A plain scan has no measure of overdispersion, and no signals.
  if (having(done, "overdispersion").length) return signalsPane(detail, scans);
  return where(scans, { series: nearestSeries(scans) }).map((scan) => plainScanPane(detail, scan));
}
