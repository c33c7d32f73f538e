// Space-time clusters: this week's signals, and each phase's maps, tables and times.

const RISK_SCALE = scaleOf(
  [2, 3, 5, 10],
  ["#fee391", "#fec44f", "#f08a24", "#c44a02", "#662506"],
  significant,
);
const NUMBERED_ON_MAP = 12;

const wasScanned = (scan) =>
  scan.clusters > 0 ||
  (scan.status === "partial_coverage" && scan.end_date != null) ||
  ["ok", "partial_period", "not_tested", "all_ages_population", "no_entry_dates"].includes(
    scan.status,
  );
const riskColor = (cluster) => RISK_SCALE.color(cluster.relative_risk ?? Infinity);

/** The clusters of one scan that reach the chosen place, each with its `members`. */
function touching(clusters, members) {
  const membersOf = new Map(clusters.map((row) => [row.cluster, []]));
  for (const row of members) membersOf.get(row.cluster)?.push(row.municipality);
  return clusters
    .map((row) => ({ ...row, members: membersOf.get(row.cluster) }))
    .filter((row) => row.members.some((member) => contains(view.place, member)));
}

/** A reader knows a cluster by its largest municipality, sooner than by its centre. */
function largestMember({ members }) {
  const population = (place) => localPlaces.get(place)?.population ?? 0;
  return members.reduce((a, b) => (population(b) > population(a) ? b : a));
}

/** The place nearest to the middle of those. A cluster's centre can lie on its edge, or at sea. */
function middleOf(places) {
  const boxes = shapesOf(places);
  const [x, y] = ["x0", "y0"].map((name) => sumOf(boxes, name) / boxes.length);
  const distance = (box) => Math.hypot(box.x0 - x, box.y0 - y);
  return boxes.sort((a, b) => distance(a) - distance(b))[0]?.place;
}

function clusterMap(title, clusters) {
  const outer = stateOf(view.place);
  const clusterOf = new Map(clusters.flatMap((row) => row.members.map((member) => [member, row])));
  const paint = (place) => {
    const row = clusterOf.get(place);
    const text = t("clusters.on_map", {
      n: row.cluster,
      risk: twoDigits(row.relative_risk),
      period: span(row.start_date, row.end_date),
    });
    return { color: riskColor(row), text };
  };
  const labels = clusters.map((row, i) => ({
    place: middleOf(row.members.filter((place) => contains(outer, place))),
    text: i < NUMBERED_ON_MAP ? String(row.cluster) : null,
    color: riskColor(row),
  }));
  const keys = [{ name: `${t("column.risk")}:`, kind: "none" }, ...RISK_SCALE.keys()];
  return map(
    title,
    outer,
    [...clusterOf.keys()].filter((place) => contains(outer, place)),
    paint,
    { keys, labels },
  );
}

function clusterTable(clusters, scan) {
  if (!clusters.length)
    return h(
      "p.zero",
      t("clusters.none", { outcome: label("outcome", scan.outcome), place: placeName(view.place) }),
    );
  const risk = (row) => [
    h("i.swatch", { style: { background: riskColor(row) } }),
    twoDigits(row.relative_risk) ?? "∞",
  ];
  return table(
    clusters,
    [
      textColumn("centre", (row) =>
        placeLink(row.centre, `${row.cluster}. ${placeName(row.centre)}`),
      ),
      textColumn("largest", (row) => placeLink(largestMember(row))),
      textColumn("period", (row) => span(row.start_date, row.end_date)),
      numberColumn("towns", (row) => number(row.locations)),
      {
        ...numberColumn("observed", (row) => count(row.observed)),
        head: label("outcome", scan.outcome),
      },
      numberColumn("expected", (row) =>
        row.observed === WITHHELD ? count(WITHHELD) : number(row.expected),
      ),
      numberColumn("risk", risk),
      numberColumn("p", (row) => pValue(row.p_value)),
      ...(having(clusters, "virus").length
        ? [textColumn("virus", (row) => label("virus", row.virus))]
        : []),
      ...(having(clusters, "variant").length
        ? [textColumn("variant", (row) => label("variant", row.variant))]
        : []),
    ],
    { limit: 8 },
  );
}

function scanNotes(tableName, scan) {
  return [
    note(
      t("clusters.scanned", { period: span(scan.start_date, scan.end_date) }),
      t(scan.time_adjusted ? "clusters.adjusted" : "clusters.unadjusted"),
      scan.age_strata && t("clusters.by_age"),
      scan.left_out > 0 && t("clusters.left_out", { n: scan.left_out }),
      scan.above_cap &&
        t("clusters.above_cap", { places: listed(scan.above_cap.split(" ").map(placeName)) }),
    ),
    caveats(tableName, [scan]),
  ];
}

/** A plain scan has no measure of overdispersion, and no signals. */
const isEarlyWarning = () =>
  having(core("active_scans"), "overdispersion").filter(wasScanned).length > 0;

/** The last scan's signals that reach the place, new ones first. Those that overlap are one. */
function signalsHere() {
  const signals = [];
  for (const found of core("signals")) {
    const row = { ...found, members: found.members.split(" "), seenIn: [found] };
    if (!row.members.some((member) => contains(view.place, member))) continue;
    const same = signals.find(({ members }) => members.some((one) => row.members.includes(one)));
    if (!same) signals.push({ ...row, cluster: signals.length + 1 });
    else if (row.state !== "ended" || same.state === "ended") same.seenIn.push(found);
  }
  return signals;
}

const isAlive = (signal) => signal.state !== "ended";
const streamName = ({ series, outcome }) =>
  seriesName(series) + (outcome === "cases" ? "" : ` (${label("outcome", outcome)})`);

function signalsCard() {
  const scans = core("active_scans").filter(wasScanned);
  const alive = signalsHere().filter(isAlive);
  const fresh = where(alive, { state: "new" }).length;
  const item = (row, i) =>
    h(
      i ? "li.wide-only" : "li",
      placeLink(largestMember(row)),
      " ",
      t("signals.item", {
        n: row.locations,
        state: label("signal", row.state),
        series: streamName(row),
        times: number(row.observed_over_expected, 1),
        date: day(row.first_seen),
      }),
    );
  const headline = [t("signals.found", { n: alive.length }), t("signals.new", { n: fresh })];
  return card(
    "clusters",
    alive.length ? headline.slice(0, fresh ? 2 : 1).join(", ") : t("summary.no_clusters"),
    alive.length > 0 && h("ul", alive.slice(0, 2).map(item)),
    note(
      t("signals.until", { date: day(scans[0].end_date) }),
      scans[0].status !== "ok" && reason("active_scans", scans[0].status),
    ),
  );
}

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
        t("summary.and_more", { n: row.locations - 1 }),
        listed(row.members.filter((one) => one !== largestMember(row)).map(placeName)),
      ),
  ];
  const state = (row) => h(row.state === "new" ? "strong" : "span", label("signal", row.state));
  return table(signals, [
    textColumn("place", places),
    textColumn("state", state),
    textColumn("first_seen", (row) => day(row.first_seen)),
    textColumn("series", (row) => row.seenIn.map(streamName).join("; ")),
    textColumn("period", (row) => span(row.start_date, row.end_date)),
    numberColumn("observed", (row) => count(row.observed)),
    numberColumn("expected", (row) =>
      row.observed === WITHHELD ? count(WITHHELD) : number(row.expected, 1),
    ),
    textColumn("age", (row) => leading("age", row.ages)),
    textColumn("virus", (row) => leading("virus", row.viruses)),
  ]);
}

function signalsPane() {
  const [scans, signals] = [core("active_scans"), signalsHere()];
  const [done, alive] = [scans.filter(wasScanned), signals.filter(isAlive)];
  const skipped = scans.filter((scan) => !wasScanned(scan));
  return [
    !alive.length && h("p.zero", t("clusters.none", { place: placeName(view.place) })),
    signals.length > 0 && signalTable(signals),
    note(
      t("signals.how", { series: listed(done.map(streamName)), date: day(done[0].end_date) }),
      signals.length > 0 && t("signals.figures"),
    ),
    skipped.map((scan) => note(`${streamName(scan)}:`, reason("active_scans", scan.status))),
    caveats("active_scans", done),
    alive.length > 0 && grid(clusterMap(t("signals.map"), alive)),
  ];
}

/** The phase's curve, with a bar for each cluster at the height of its relative risk. */
function clusterTimes(read, scan, clusters) {
  const weeks = between(
    weeksOf(read, scan.series),
    "week",
    sundayOf(scan.start_date),
    scan.end_date,
  );
  const stretch = (row) =>
    line(
      [row.start_date, row.end_date],
      (date) => date,
      () => row.relative_risk,
      {
        color: riskColor(row),
        width: 4,
        yaxis: "y2",
        digits: 2,
        hovertemplate: `${row.cluster}. ${plain(placeName(row.centre))}: %{y:.2f}<extra></extra>`,
      },
    );
  const name = label("outcome", scan.outcome);
  return chart(
    t("clusters.times", { outcome: name }),
    [
      weeklyBars(weeks, scan.outcome, {
        name: t("clusters.weekly", { outcome: name }),
        color: "#c3cad2",
      }),
      clusters.map(stretch),
    ],
    {
      height: 210,
      y: { tickformat: ",d" },
      y2: clusters.length ? { title: t("column.risk"), rangemode: "tozero" } : null,
      layout: { hovermode: "closest" },
      keys: clusters.length
        ? [{ name: t("clusters.stretch"), color: "#f08a24", kind: "line" }]
        : [],
    },
  );
}

function phasePane(read, detail, phase) {
  const scans = detail("scans", { phase }).map((scan) => {
    const own = { phase, outcome: scan.outcome };
    const title = t("clusters.map", {
      outcome: label("outcome", scan.outcome),
      series: seriesName(scan.series),
    });
    return { scan, title, clusters: touching(detail("clusters", own), detail("members", own)) };
  });
  const done = scans.filter(({ scan }) => wasScanned(scan));
  return [
    grid(
      scans.map(({ scan, title, clusters }) =>
        wasScanned(scan)
          ? clusterMap(title, clusters)
          : h("figure", h("figcaption", title), whyNot("scans", [scan])),
      ),
    ),
    grid(done.map(({ scan, clusters }) => clusterTimes(read, scan, clusters))),
    done.map(({ scan, title, clusters }) => [
      h("h4", title),
      clusterTable(clusters, scan),
      scanNotes("scans", scan),
    ]),
  ];
}

function variantReachChart() {
  const rows = having(core("variant_reach"), "variant");
  const traces = distinct(rows, "variant").map((variant) =>
    bars(where(rows, { variant }), "month", (row) => 100 * row.share, {
      name: label("variant", variant),
      color: variantColor(variant),
    }),
  );
  if (!rows.length)
    return h("figure", h("figcaption", t("clusters.reach")), notEstimated(t("curve.no_variants")));
  return chart(t("clusters.reach"), traces, {
    height: 220,
    x: { hoverformat: "%b %Y" },
    y: { range: [0, 100], ticksuffix: "%" },
  });
}

function clusterSummary(rows) {
  const figure = (key) =>
    numberColumn(key, (row) =>
      Math.abs(row[key]) >= 1000 ? number(row[key]) : significant(row[key]),
    );
  return (
    rows.length > 0 &&
    table(
      rows,
      [
        textColumn(
          "measure",
          (row) => `${label("outcome", row.outcome)}: ${label("measure", row.measure)}`,
        ),
        ...["mean", "sd", "minimum", "median", "maximum"].map(figure),
      ],
      { title: t("clusters.summary"), limit: rows.length },
    )
  );
}

async function clustersSection() {
  const [detail, read] = await Promise.all([openPart("detail"), openPlace(view.place)]);
  const scans = detail("scans");
  if (!scans.length) return whyNot("scans", []);
  // Found phases are not in the settings, and follow those that are, in the order of time.
  const rank = (phase) => (facts.phases.includes(phase) ? facts.phases.indexOf(phase) : 1e6);
  const phases = distinct(scans, "phase").sort((a, b) => rank(a) - rank(b));
  const virusOf = (phase) => having(where(scans, { phase }), "virus")[0]?.virus;
  return [
    tabs(
      phases.map((phase) => ({
        title: periodName(phase) + (virusOf(phase) ? ` · ${label("virus", virusOf(phase))}` : ""),
        first: phase === phases.at(-1) && !facts.phases.includes(phase),
        build: () => phasePane(read, detail, phase),
      })),
    ),
    more(t("clusters.more"), variantReachChart(), clusterSummary(detail("cluster_summary"))),
  ];
}
