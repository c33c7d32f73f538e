// The front, as front/layout.toml lays it out. short/content.py words the same rows for paper.

const FRONT_FIGURES = { season: seasonChart, map: risingMap };

/** The sentence of an entry of the layout, or null where it does not apply. */
function say(entry, fields) {
  const [pattern, condition] = entry.split(" if ");
  const key = (!condition || fields[condition]) && fill(pattern, fields);
  return key ? fill(texts[view.language][key], fields) : null;
}

const said = (entries, fields) =>
  entries
    .map((entry) => say(entry, fields))
    .filter(Boolean)
    .join(" ");

/** A place's rows in a dataset, of the chosen series if it has several. */
const ofSeries = (rows) => rows.filter(({ series }) => !series || series === view.series);

function frontTable(rows, columns, fields) {
  const textOf = (column, row) => fill(column.cell, row) ?? NONE;
  const cellOf = (column) => (row) => {
    if (column.link) return placeLink(row[column.link], textOf(column, row));
    return (column.cell.includes(":trend") && trendChip(row.trend)) || textOf(column, row);
  };
  return table(
    rows,
    columns
      .filter((column) => !column.if || fields[column.if])
      .filter((column) => rows.some((row) => textOf(column, row) !== NONE))
      .map((column) => ({ ...column, head: say(column.head, fields), cell: cellOf(column) })),
  );
}

async function frontBlock(block, fields) {
  if (block.say) {
    const sentences = (block.each ? core(block.each) : [fields]).map((own) => said(block.say, own));
    const tag = block.style === "headline" ? "h2" : `p.${block.style ?? "text"}`;
    return sentences.filter(Boolean).map((text) => h(tag, text));
  }
  if (!fields[block.of]) return null;
  const read = await openPlace(fields[block.of]);
  if (block.figure) {
    const title = say(`figure.${block.figure}`, fields);
    return title && FRONT_FIGURES[block.figure](title, read, fields);
  }
  const rows = ofSeries(read(block.table));
  return rows.length > 0 && frontTable(rows, block.columns, fields);
}

function risingMap(title, read, fields) {
  const rows = indexBy(ofSeries(read("within")), "inner");
  const ranks = ofSeries(read("ranked")).map((row) => ({
    place: row.inner,
    text: String(row.rank),
    color: "#fff",
  }));
  const paint = (place) => {
    const { trend } = rows.get(place);
    return { color: TRENDS[trend]?.color, text: t(trend ? `trend.${trend}` : "figure.unjudged") };
  };
  const places = [...rows.keys()];
  return map(title, read.place, places, paint, {
    keys: [...trendKeys(), { ...missingKey(), name: t("figure.unjudged") }],
    labels: [...ranks, ...stateLabels(places)],
    below: fields.n_rising && t("figure.numbers"),
  });
}

/** Only the reader's own clock can tell this. */
function ageWarning({ released, entered, known_to }) {
  const known = [released, entered, known_to].filter(Boolean).sort().at(-1);
  const n = Math.floor(Date.now() / DAY_MS - dayOf(known));
  return n > facts.max_age_days && !facts.simulated && h("p.caveat", t("page.old", { n }));
}

async function frontSection() {
  const read = await openPlace(view.place);
  const fields = { ...facts.shared, ...ofSeries(read("front"))[0] };
  const parts = [];
  for (const { name, blocks } of facts.layout.part) {
    const drawn = await Promise.all(blocks.map((block) => frontBlock(block, fields)));
    const title = t(`part.${name}`);
    const tone = name === "headline" ? `.headline.${fields.trend}` : "";
    if (drawn.flat().some(Boolean))
      parts.push(h(`article${tone}`, { id: `front-${name}` }, title && h("h3", title), drawn));
  }
  return [
    h("p.dateline", said([facts.layout.week, ...facts.layout.release], fields)),
    ageWarning(fields),
    h("div.parts", parts),
  ];
}
