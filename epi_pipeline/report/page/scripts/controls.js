// The header and the controls: language, state, search and series.

const MOST_MATCHES = 8;
const simplified = (text) =>
  text
    .normalize("NFD")
    .replace(/\p{M}/gu, "")
    .toLowerCase()
    .replace(/[^\p{L}\p{N}]+/gu, " ")
    .trim();

let searchable;

/** Places by name, state or code, without regard to accents. Closer and larger ones come first. */
function search(query) {
  searchable ??= core("places").map((row) => {
    const name = simplified(row.name ?? "");
    return { ...row, name, words: `${name} ${simplified(row.uf ?? "")} ${row.place}` };
  });
  const wanted = simplified(query);
  if (!wanted) return [];
  const rank = ({ name, place }) =>
    2 * (name === wanted ? 0 : name.startsWith(wanted) ? 1 : 2) + (levelOf(place) !== "town");
  const parts = wanted.split(" ");
  return searchable
    .filter(({ words }) => parts.every((part) => ` ${words}`.includes(` ${part}`)))
    .sort((a, b) => rank(a) - rank(b) || b.population - a.population)
    .slice(0, MOST_MATCHES)
    .map((row) => row.place);
}

function searchBox() {
  let matches = [];
  let active = 0;
  const list = h("ul.matches", { id: "matches", role: "listbox", hidden: "" });
  const show = (open) => {
    const option = (place, i) =>
      h(
        "li",
        {
          id: `match-${i}`,
          role: "option",
          "aria-selected": i === active,
          onmousedown: () => choose({ place }),
        },
        placeName(place),
      );
    list.replaceChildren(
      ...(matches.length ? matches.map(option) : [h("li.none", t("controls.no_match"))]),
    );
    list.hidden = !open;
    input.setAttribute("aria-expanded", open);
    input.setAttribute("aria-activedescendant", open && matches.length ? `match-${active}` : "");
  };
  const oninput = () => {
    [matches, active] = [search(input.value), 0];
    show(input.value.trim() !== "");
  };
  const onkeydown = (event) => {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (event.key === "Escape") show(false);
    if (!matches.length) return;
    if (event.key === "Enter") choose({ place: matches[active] });
    if (step) {
      event.preventDefault();
      active = (active + step + matches.length) % matches.length;
      show(true);
    }
  };
  const input = h("input", {
    id: "search",
    type: "search",
    role: "combobox",
    autocomplete: "off",
    "aria-controls": "matches",
    "aria-expanded": false,
    placeholder: t("controls.search_hint"),
    oninput,
    onkeydown,
    onblur: () => show(false),
  });
  return h("div.field.search", h("label", { for: "search" }, t("controls.search")), input, list);
}

function picker(id, choices, chosen, field) {
  const options = choices.map(([value, name]) =>
    h("option", { value, selected: value === chosen ? "" : null }, name),
  );
  const onchange = ({ target }) => choose({ [field]: target.value });
  return h(
    "div.field",
    h("label", { for: id }, t(`controls.${id}`)),
    h("select", { id, onchange }, options),
  );
}

function controls() {
  // The picker lists the states, or in one state's own home its health regions.
  const level = levelsIn(facts.whole)[0];
  const inner = (level ? placesIn(facts.whole, level) : [])
    .map((place) => [place, shortName(place)])
    .sort((a, b) => a[1].localeCompare(b[1], "pt"));
  const places = [[facts.whole, placeName(facts.whole)], ...inner];
  // A municipality is listed too, so that picking its state again is a change.
  if (!places.some(([place]) => place === view.place))
    places.unshift([view.place, placeName(view.place)]);
  return h(
    "div.controls",
    inner.length > 0 && [picker("state", places, view.place, "place"), searchBox()],
    picker(
      "series",
      facts.series.map((series) => [series, seriesName(series)]),
      view.series,
      "series",
    ),
  );
}

function masthead() {
  const other = view.language === "pt" ? "en" : "pt";
  const switchLanguage = {
    id: "language",
    type: "button",
    lang: other,
    onclick: () => choose({ language: other }),
  };
  return h(
    "header",
    h(
      "div",
      h("h1", document.title),
      h("p", [facts.publisher, t("page.subtitle")].filter(Boolean).join(" · ")),
    ),
    h(
      "div.actions.screen-only",
      h("button", switchLanguage, texts[other]["page.language"]),
      h("button.wide-only", { type: "button", onclick: () => print() }, t("page.print")),
    ),
  );
}
