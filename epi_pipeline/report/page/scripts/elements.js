// The pieces of the page. Text only ever enters it as text nodes, never as markup.

/** An element from `tag.class.class`, optional attributes and handlers, and children. */
function h(selector, ...children) {
  const [tag, ...classes] = selector.split(".");
  const element = document.createElement(tag);
  element.classList.add(...classes);
  if (children[0]?.constructor === Object) {
    for (const [name, value] of Object.entries(children.shift())) {
      if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
      else if (name === "style") Object.assign(element.style, value);
      else if (value != null) element.setAttribute(name, value);
    }
  }
  element.append(...children.flat(Infinity).filter(Boolean));
  return element;
}

const note = (...text) => h("p.note", text.filter(Boolean).join(" "));
const grid = (...figures) => h("div.grid", figures);
const more = (title, ...content) => h("details", h("summary", title), content);

function notEstimated(why) {
  return h("p.missing", h("strong", `${t("missing.title")}.`), " ", why);
}

/** Why rows have no estimate: each of their statuses, or that there are no rows. */
function whyNot(table, rows) {
  const statuses = distinct(rows, "status").filter((status) => status !== "ok");
  return notEstimated((statuses.length ? statuses : [null]).map((s) => reason(table, s)).join(" "));
}

/** The doubts that come with rows that do have estimates. */
function caveats(table, rows) {
  const statuses = distinct(rows, "status").filter((status) => status && status !== "ok");
  return statuses.map((status) => {
    const dates = having(where(rows, { status }), "date");
    const when =
      dates.length > 1 &&
      t("missing.between", { from: day(dates[0].date), to: day(dates.at(-1).date) });
    return h("p.caveat", [reason(table, status), when].filter(Boolean).join(" "));
  });
}

/** Says so when a section shows another place or series than the one chosen. */
function standIn(place, series = view.series) {
  if (place === view.place && series === view.series) return null;
  const what = (p, s) =>
    series === view.series ? placeName(p) : `${placeName(p)} · ${seriesName(s)}`;
  const fields = { asked: what(view.place, view.series), shown: what(place, series) };
  return h("p.stand-in", t("missing.stand_in", fields));
}

const placeLink = (place, name = placeName(place)) =>
  isPlace(place)
    ? h("button.link", { type: "button", onclick: () => choose({ place }, true) }, name)
    : name;

/** Panes under buttons. Each is built when first shown; in print, `printAll` shows every one. */
function tabs(items, { printAll = true } = {}) {
  if (!items.length) return null;
  if (items.length === 1) return [h("h3", items[0].title), items[0].build()];
  const panes = items.map(({ title }) => h("div.pane", h("h3.print-only", title)));
  const builders = items.map((item, i) => once(() => panes[i].append(h("div", item.build()))));
  const show = (chosen) => {
    builders[chosen]();
    buttons.forEach((button, i) => button.setAttribute("aria-pressed", i === chosen));
    panes.forEach((pane, i) => pane.classList.toggle("closed", i !== chosen));
  };
  const buttons = items.map(({ title }, i) =>
    h("button", { type: "button", onclick: () => show(i) }, title),
  );
  const first = items.findIndex((item) => item.first);
  show(Math.max(0, first));
  if (printAll) unbuiltPanes.push(...builders);
  return h(printAll ? "div.tabs.print-all" : "div.tabs", h("div.choices", buttons), panes);
}

const unbuiltPanes = [];

function once(action) {
  let done = false;
  return () => {
    if (!done) action();
    done = true;
  };
}

/** Entries are {name, color, kind}, where the kind is a class of `.legend` in figures.css. */
function legend(entries) {
  const key = ({ name, color, kind = "box" }) =>
    h("li", h(`i.${kind}`, { style: { color } }), name);
  return h("ul.legend", entries.map(key));
}
