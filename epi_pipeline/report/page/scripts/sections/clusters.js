// Space-time clusters: each phase's maps, tables and times.

const RISK_SCALE = scaleOf(
  [2, 3, 5, 10],
  ["#fee391", "#fec44f", "#f08a24", "#c44a02", "#662506"],
  significant,
);
const NUMBERED_ON_MAP = 12;

const roundedNote = () => facts.min_count > 1 && t("clusters.rounded");

/** That the files leave out other places is no doubt of the scan of one that they cover. */
const scanCaveats = (tableName, scans) =>
  caveats(
    tableName,
    scans.filter(({ status }) => status !== "partial_coverage" || !knownDays(view.place).length),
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
  const outer = stateOrWhole();
  const clusterOf = new Map(clusters.flatMap((row) => row.members.map((member) => [member, row])));
  const paint = (place) => {
    const row = clusterOf.get(place);
    const text = t("clusters.on_map", {
      n: row.cluster,
      risk: number(row.relative_risk, 1),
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
    number(row.relative_risk, 1) ?? "∞",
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
        ...numberColumn("observed", (row) => atLeast(row.observed)),
        head: label("outcome", scan.outcome),
      },
      numberColumn("expected", (row) =>
        row.observed === WITHHELD ? count(WITHHELD) : number(row.expected, +(row.expected < 2)),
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
    { limit: 8, below: roundedNote() },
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
    scanCaveats(tableName, [scan]),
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
        digits: 1,
        hovertemplate: `${row.cluster}. ${plain(placeName(row.centre))}: %{y:.1f}<extra></extra>`,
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
      y2: { title: t("column.risk"), rangemode: "tozero" },
      layout: { hovermode: "closest" },
      keys: [{ name: t("clusters.stretch"), color: "#f08a24", kind: "line" }],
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
  const done = scans.filter(({ scan }) => scan.scanned);
  const found = done.filter(({ clusters }) => clusters.length);
  return [
    grid(found.map(({ title, clusters }) => clusterMap(title, clusters))),
    grid(found.map(({ scan, clusters }) => clusterTimes(read, scan, clusters))),
    done.map(({ scan, title, clusters }) => [
      h("h4", title),
      clusterTable(clusters, scan),
      scanNotes("scans", scan),
    ]),
    scans
      .filter(({ scan }) => !scan.scanned)
      .map(({ scan, title }) => note(`${title}:`, reason("scans", scan.status))),
  ];
}

function variantReachChart(detail) {
  const rows = having(detail("variant_reach"), "variant");
  const traces = distinct(rows, "variant").map((variant) =>
    bars(where(rows, { variant }), "month", (row) => 100 * row.share, {
      name: label("variant", variant),
      color: variantColor(detail, variant),
    }),
  );
  if (!rows.length) return null;
  return chart(t("clusters.reach"), traces, {
    height: 220,
    x: { hoverformat: "%b %Y" },
    y: { range: [0, 100], ticksuffix: "%" },
  });
}

function clusterSummary(rows) {
  const figure = (key) =>
    numberColumn(key, (row) =>
      Math.abs(row[key]) >= 1000 || row[key] === WITHHELD ? count(row[key]) : significant(row[key]),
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
  const done = where(scans, { scanned: true });
  if (!done.length) return whyNot("scans", scans);
  const phases = distinct(done, "phase");
  const virusOf = (phase) => having(where(scans, { phase }), "virus")[0]?.virus;
  const further = [variantReachChart(detail), clusterSummary(detail("cluster_summary"))];
  return [
    tabs(
      phases.map((phase) => ({
        title: periodName(phase) + (virusOf(phase) ? ` · ${label("virus", virusOf(phase))}` : ""),
        first: phase === phases.at(-1),
        build: () => phasePane(read, detail, phase),
      })),
    ),
    further.some(Boolean) && more(t("clusters.more"), further),
  ];
}
