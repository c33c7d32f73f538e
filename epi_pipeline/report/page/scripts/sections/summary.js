// The first screen: where it grows, how sure that is, which clusters are alive, how fresh the data is.

const TRENDS = {
  growing: { color: "#b8400f", sign: "▲" },
  likely_growing: { color: "#f3b27a", sign: "△" },
  stable: { color: "#e4e2dc", sign: "●" },
  likely_falling: { color: "#9cc7e4", sign: "▽" },
  falling: { color: "#1b6aa5", sign: "▼" },
};
const NAMED_ON_CARD = 3;
const OLD_AFTER_DAYS = 21;

/** Whether most of an estimate comes from the places around. */
const isBorrowed = (row) => row?.borrowed > 0.5;
const trendSpans = distinct(core("trends"), "weeks").sort((a, b) => b - a);
const trendsBy = (weeks = trendSpans[0]) =>
  indexBy(core("trends", { series: view.series, weeks }), "place");
const latestRt = () => indexBy(core("latest_rt", { series: view.series }), "place");
const completenessOf = (place) => core("completeness", { place, series: view.series })[0];
const lastOnset = having(core("coverage"), "last_onset")
  .map((row) => row.last_onset)
  .sort()
  .at(-1);

const borrowing = (share) =>
  share >= 0.1 ? `; ${t("rt.borrowed", { share: percent(share) })}` : "";

function trendChip(trend) {
  return (
    trend &&
    h(
      `span.trend.${trend}`,
      h("i", { "aria-hidden": true }, TRENDS[trend]?.sign),
      label("trend", trend),
    )
  );
}

function card(name, answer, ...rest) {
  return h(
    "article.card",
    { id: `card-${name}` },
    h("h3", t(`summary.${name}`)),
    answer && h("p.answer", answer),
    rest,
  );
}

const joined = (nodes) => nodes.map((node, i) => [i > 0 && ", ", node]);

function headline(own) {
  const fields = { place: placeName(view.place), series: seriesName() };
  const says = t(`headline.${own?.trend ?? "unknown"}`, fields);
  const rt = latestRt().get(view.place);
  const today =
    rt?.mean != null &&
    t("summary.rt", { rt: withInterval(rt.mean, rt.q025, rt.q975, twoDigits), date: day(rt.date) });
  const period =
    own?.trend &&
    t(`summary.${own.turning ? "turning" : "period"}`, { n: own.weeks, date: day(own.end_date) });
  const borrowed = isBorrowed(own) && t("summary.borrowed", { share: percent(own.borrowed) });
  const pace = own?.doubling_days
    ? t("summary.doubling", { n: own.doubling_days })
    : own?.halving_days
      ? t("summary.halving", { n: own.halving_days })
      : null;
  const doubt = own?.status !== "ok" && reason("trends", own?.status);
  return h(
    `div.headline.${own?.trend ?? "unknown"}`,
    h("h2", says),
    h(
      "p",
      today && [h("strong", today), " "],
      [period, pace, borrowed, doubt].filter(Boolean).join(" "),
    ),
  );
}

function whereCard(trends) {
  const outer = surroundings();
  const level = levelOf(view.place) === "town" ? "town" : levelsIn(outer)[0];
  const all = level ? placesIn(outer, level) : [];
  const estimated = having(
    all.map((place) => trends.get(place) ?? {}),
    "trend",
  );
  // A place is named for its own cases, unless none has enough.
  const judged = estimated.every(isBorrowed) ? estimated : estimated.filter((r) => !isBorrowed(r));
  if (!judged.length)
    return card("where", null, whyNot("trends", all.map((p) => trends.get(p)).filter(Boolean)));
  const ranked = judged.sort((a, b) => b.p_growth - a.p_growth || b.cases - a.cases);
  const rising = ranked.filter((row) => row.trend.endsWith("growing"));
  const names = (trend) => {
    const rows = where(ranked, { trend });
    const urgent = rising.includes(rows[0]);
    if (!urgent && rows.length > 2)
      return h("p.wide-only", trendChip(trend), " ", number(rows.length));
    const named = (row) => [
      placeLink(row.place, localPlaces.get(row.place)?.name ?? shortName(row.place)),
      urgent && ` (${chance(row.p_growth)})`,
    ];
    const links = joined(rows.slice(0, NAMED_ON_CARD).map(named));
    const rest =
      rows.length > NAMED_ON_CARD &&
      ` ${t("summary.and_more", { n: rows.length - NAMED_ON_CARD })}`;
    return rows.length > 0 && h(urgent ? "p" : "p.wide-only", trendChip(trend), " ", links, rest);
  };
  const fields = { some: rising.length, n: judged.length };
  return card(
    "where",
    t(`summary.${rising.length ? "some" : "no"}_${level}`, fields),
    Object.keys(TRENDS).map(names).filter(Boolean).slice(0, NAMED_ON_CARD),
    rising.length > 0 && h("p.note.wide-only", t("summary.brackets")),
    isBorrowed(ranked[0]) && note(t("summary.borrowed", { share: percent(ranked[0].borrowed) })),
    (all.length > judged.length || outer !== view.place) &&
      note(
        outer !== view.place && t("summary.within", { place: placeName(outer) }),
        estimated.length > judged.length &&
          t("summary.borrowing", { n: estimated.length - judged.length }),
        all.length > estimated.length &&
          t("summary.unjudged", { n: all.length - estimated.length }),
      ),
  );
}

function sureCard(own) {
  const rt = latestRt().get(view.place);
  const recent = trendSpans.length > 1 && trendsBy(trendSpans.at(-1)).get(view.place);
  const rtLine =
    rt?.mean != null
      ? h(
          "p",
          t("summary.rt_chance", { chance: chance(rt.p_above_1) }),
          isBorrowed(rt) && ` ${t("summary.rt_borrowed", { share: percent(rt.borrowed) })}`,
          h("span.wide-only", " ", t("summary.rt_means")),
        )
      : h("p", h("abbr.missing", t("summary.no_rt")), " ", reason("rt_adjusted", rt?.status));
  if (own?.p_growth == null)
    return card("sure", null, whyNot("trends", own ? [own] : []), rt?.mean != null && rtLine);
  return card(
    "sure",
    t("summary.chance", { chance: chance(own.p_growth) }),
    recent?.p_growth != null &&
      h("p", t("summary.recent_chance", { n: recent.weeks, chance: chance(recent.p_growth) })),
    rtLine,
  );
}

/** The scan that stands for the chosen series, and those of its clusters that touch the place. */
function activeClusters() {
  const series = nearestSeries(core("active_scans"));
  const scans = core("active_scans", { series });
  const clusters = scans.flatMap(({ outcome }) =>
    touching(
      core("active_clusters", { series, outcome }),
      core("active_members", { series, outcome }),
    ),
  );
  return { series, scans, clusters };
}

function clustersCard() {
  if (isEarlyWarning()) return signalsCard();
  const { series, scans, clusters } = activeClusters();
  const scan = scans.find(wasScanned);
  if (!scan) return card("clusters", null, whyNot("active_scans", scans));
  const own = where(clusters, { outcome: scan.outcome });
  const item = (row, i) =>
    h(
      i ? "li.wide-only" : "li",
      placeLink(largestMember(row)),
      " ",
      t("summary.cluster", {
        n: row.locations,
        risk: number(row.relative_risk, 1),
        date: day(row.start_date),
      }),
    );
  return card(
    "clusters",
    own.length ? t("summary.clusters_found", { n: own.length }) : t("summary.no_clusters"),
    own.length > 0 && h("ul", own.slice(0, 2).map(item)),
    note(
      t("summary.scanned", {
        outcome: label("outcome", scan.outcome),
        series: seriesName(series),
        date: day(scan.end_date),
      }),
      scan.status !== "ok" && reason("active_scans", scan.status),
    ),
  );
}

function completeUntil(date) {
  if (date < core("coverage")[0].first_onset) return t("summary.none_complete");
  return t(date < lastOnset ? "summary.complete" : "summary.all_complete", { date: day(date) });
}

function freshCard() {
  if (!lastOnset) return card("fresh", null, notEstimated(t("missing.no_data")));
  const own = completenessOf(view.place) ?? completenessOf("BR");
  const known = own?.known_on ?? lastOnset;
  const age = Math.floor(Date.now() / DAY_MS - dayOf(known));
  return card(
    "fresh",
    t("summary.until", { date: day(known) }),
    own?.last_complete_date && h("p", completeUntil(own.last_complete_date)),
    own && own.status !== "ok" && note(t("summary.assumed")),
    facts.as_of && note(t("summary.as_of", { date: day(facts.as_of) })),
    age > OLD_AFTER_DAYS && !facts.simulated && h("p.caveat", t("summary.old", { n: age })),
    view.place === "BR" &&
      silentStates.length > 0 &&
      h("p.caveat", t("summary.silent", { n: silentStates.length })),
    core("stale").length > 0 && h("p.caveat", t("summary.stale")),
  );
}

function trendMap(trends) {
  const keys = [
    ...Object.entries(TRENDS).map(([trend, { color }]) => ({ name: label("trend", trend), color })),
    missingKey(),
  ];
  const paint = (place) => {
    const { trend, p_growth, status, borrowed } = trends.get(place) ?? {};
    const says = t("summary.chance", { chance: chance(p_growth) });
    const text = trend
      ? `${label("trend", trend)}. ${says}${borrowing(borrowed)}`
      : `${t("missing.title")}. ${reason("trends", status)}`;
    return { color: TRENDS[trend]?.color, text };
  };
  return byLevel((outer, places) =>
    map(t("summary.map", { series: seriesName() }), outer, places, paint, {
      keys,
      labels: stateLabels(places),
    }),
  );
}

function summarySection() {
  const trends = trendsBy();
  const own = trends.get(view.place);
  return [
    headline(own),
    h(
      "div.overview",
      h("div.cards", whereCard(trends), sureCard(own), clustersCard(), freshCard()),
      h("div.overview-map", trendMap(trends)),
    ),
    note(t("summary.cannot")),
  ];
}
