// Maps, from the outlines that report/maps.py prepared with GeoPandas.

const shapes = indexBy((await openPart("shapes"))("shapes"), "place");
let mapCount = 0;

function svg(tag, attributes = {}, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  for (const child of children.flat()) if (child) element.append(child);
  return element;
}

const shapesOf = (places) => places.map((place) => shapes.get(place)).filter(Boolean);

function outline(places, attributes) {
  return svg("path", {
    d: shapesOf(places)
      .map((shape) => shape.path)
      .join(""),
    ...attributes,
  });
}

/** Stripes for "not estimated", which no colour of a scale can be taken for. */
function stripes(id, size) {
  const attributes = {
    id,
    width: size,
    height: size,
    patternUnits: "userSpaceOnUse",
    patternTransform: "rotate(45)",
  };
  return svg(
    "pattern",
    attributes,
    svg("rect", { width: size, height: size, fill: "#fff" }),
    svg("rect", { width: size / 4, height: size, fill: "#c3c9d0" }),
  );
}

/**
 * A map of `outer`. `paint` gives each of `places` its {color, text}; no colour means stripes.
 * Each of `labels`, {place, text, color}, is written at its place, on a disc if it has a colour.
 */
function map(title, outer, places, paint, { keys, below, labels = [] }) {
  const frame = shapesOf(outer === "BR" ? Object.keys(facts.states) : [outer]);
  if (!frame.length) return null;
  const edge = (pick, name) => pick(...frame.map((shape) => shape[name]));
  const [x, y] = [edge(Math.min, "x0"), edge(Math.min, "y0")];
  const [width, height] = [edge(Math.max, "x1") - x, edge(Math.max, "y1") - y];
  const unit = Math.max(width, 1.2 * height) / 100;
  const id = `stripes-${++mapCount}`;
  const wanted = new Set(places);
  const drawn = [...shapes.values()].filter((shape) => wanted.has(shape.place));
  const areas = drawn.map(({ place, path }) => {
    const { color, text } = paint(place);
    const attributes = { d: path, fill: color ?? `url(#${id})`, "data-place": place };
    return svg("path", attributes, svg("title", {}, `${placeName(place)}: ${text}`));
  });
  const borders = outer === "BR" ? Object.keys(facts.states) : [outer];
  const picture = svg(
    "svg",
    {
      viewBox: [x - 2 * unit, y - 2 * unit, width + 4 * unit, height + 4 * unit].join(" "),
      role: "img",
      "aria-label": title,
    },
    stripes(id, 1.3 * unit),
    outline(borders, { class: "land" }),
    svg("g", { class: areas.length > 900 ? "areas dense" : "areas" }, areas),
    !wanted.has(borders[0]) && outline(borders, { class: "border" }),
    view.place !== outer && outline([view.place], { class: "chosen" }),
    mapLabels(labels, unit),
  );
  picture.addEventListener(
    "click",
    ({ target }) => target.dataset.place && choose({ place: target.dataset.place }, true),
  );
  const rough = drawn.filter((shape) => shape.approximate).length > drawn.length / 20;
  return h(
    "figure.map",
    h("figcaption", title),
    picture,
    legend(keys),
    (below || rough) && note(below, rough && t("map.approximate")),
  );
}

/** A label that would cover an earlier one is left out. A disc shows even the smallest place. */
function mapLabels(labels, unit) {
  const taken = [];
  const marks = labels
    .filter(({ place }) => shapes.has(place))
    .map(({ place, text, color }) => {
      const { x0, x1, y0, y1 } = shapes.get(place);
      const [x, y] = [(x0 + x1) / 2, (y0 + y1) / 2];
      const free =
        text &&
        taken.every((at) => Math.abs(at.x - x) > 4 * unit || Math.abs(at.y - y) > 2.6 * unit);
      if (free) taken.push({ x, y });
      return svg(
        "g",
        {},
        color &&
          svg("circle", {
            cx: x,
            cy: y,
            r: (free ? 2.6 : 1) * unit,
            fill: color,
            "stroke-width": 0.2 * unit,
          }),
        free && svg("text", { x, y, "font-size": 2.9 * unit, "stroke-width": 0.6 * unit }, text),
      );
    });
  return marks.reverse();
}

/** A colour for each stretch between `cuts`, and the legend that goes with them. */
function scaleOf(cuts, colors, write) {
  const name = (i) =>
    i === 0
      ? `< ${write(cuts[0])}`
      : i === cuts.length
        ? `≥ ${write(cuts[i - 1])}`
        : span(cuts[i - 1], cuts[i], write);
  return {
    color: (value) => (value == null ? null : colors[cuts.filter((cut) => value >= cut).length]),
    keys: () => colors.map((color, i) => ({ name: name(i), color })),
  };
}

const missingKey = () => ({ name: t("missing.title"), color: "#aab2bb", kind: "hatched" });
const stateLabels = (places) =>
  [...shapes.keys()]
    .filter((p) => levelOf(p) === "state" && places.includes(p))
    .map((p) => ({ place: p, text: p }));

/** A pane for each level of place inside the chosen one. */
function byLevel(build, firstLevel) {
  const outer = surroundings();
  const first = firstLevel ?? (levelOf(view.place) === "town" ? "town" : null);
  const items = levelsIn(outer).map((level) => ({
    title: t(`level.${level}`),
    first: level === first,
    build: () => build(outer, placesIn(outer, level), level),
  }));
  return tabs(items, { printAll: false });
}
