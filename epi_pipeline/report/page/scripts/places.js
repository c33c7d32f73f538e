// Places: their names, what lies above and below them, and their rows.

const localPlaces = indexBy(core("places"), "place");
const LEVELS = { 4: "macro", 5: "region", 7: "town" };

const levelOf = (place) => (place === "BR" ? "whole" : (LEVELS[place.length] ?? "state"));
const isLocal = (place) => place.length > 2;
const stateOf = (place) => (isLocal(place) ? localPlaces.get(place)?.uf : place);
const isPlace = (place) => facts.top_places.includes(place) || localPlaces.has(place);
/** Whether the place's small counts are shown. */
const isWide = (place) => facts.min_count === 1 || facts.wide.includes(place);

const bareName = (place) => facts.states[place] ?? localPlaces.get(place)?.name ?? place;

function shortName(place) {
  if (place === "BR" && facts.namesakes.length) return listed(facts.namesakes.map(bareName));
  if (place === "BR") return t(facts.national ? "place.brazil" : "place.area");
  const name = bareName(place);
  const level = levelOf(place);
  return level === "region" || level === "macro" ? t(`place.${level}`, { name }) : name;
}

function placeName(place) {
  return localPlaces.has(place) ? `${shortName(place)} (${stateOf(place)})` : shortName(place);
}

/** The place, its state and the whole, without repeats. */
const lineage = (place) => [...new Set([place, stateOf(place), facts.whole])].filter(isPlace);

function contains(outer, inner) {
  const { uf, region, macro } = localPlaces.get(inner) ?? {};
  return [inner, uf, region, macro, "BR"].includes(outer);
}

const timelines = indexBy(core("timelines"), "place");

/** The stretches of days on which the place's cases, or deaths, are known. */
const knownDays = (place, outcome = "cases") =>
  core("known", { timeline: timelines.get(place)?.timeline, outcome });

const lastOnset = having(core("coverage"), "last_onset")
  .map((row) => row.last_onset)
  .sort()
  .at(-1);

/** The places of a level that lie inside another. */
function placesIn(outer, level) {
  const all = level === "state" ? facts.top_places : [...localPlaces.keys()];
  return all.filter(
    (place) => levelOf(place) === level && place !== outer && contains(outer, place),
  );
}

/** The chosen place's state, or the whole where the bulletin has only part of that state. */
const stateOrWhole = () => (isPlace(stateOf(view.place)) ? stateOf(view.place) : facts.whole);

/** What a map or a ranking spans for the chosen place: a municipality is seen within its state. */
const surroundings = () => (levelOf(view.place) === "town" ? stateOrWhole() : view.place);

function levelsIn(outer) {
  const below = {
    whole: ["state", "macro", "region", "town"],
    state: ["region", "macro", "town"],
    macro: ["region", "town"],
  };
  return (below[levelOf(outer)] ?? ["town"]).filter((level) => placesIn(outer, level).length);
}

/** A function from a dataset's name, and optionally some fields, to the place's rows. */
async function openPlace(place) {
  const part = await openPart(isLocal(place) ? `in-${stateOf(place)}` : place);
  const own = {};
  const read = (dataset, wanted = {}) => where((own[dataset] ??= part(dataset, { place })), wanted);
  return Object.assign(read, { place });
}

/** The first of the chosen place, its state and the whole with that field, or else with any rows. */
async function nearestWith(dataset, field = "place") {
  const readers = await Promise.all(lineage(view.place).map(openPlace));
  const has = (name) => readers.find((read) => having(read(dataset), name).length);
  return has(field) ?? has("place") ?? readers[0];
}

/** The chosen series if those rows have it, else the first that they have. */
function nearestSeries(rows) {
  const present = distinct(rows, "series");
  return [view.series, "srag", "covid", ...present].find((s) => present.includes(s)) ?? view.series;
}

/** Some places by name, and the number of the rest. */
function somePlaces(places, n = places.length, most = 8) {
  const rest = n > most ? ` ${t("table.and_more", { n: n - most })}` : "";
  const names = places.slice(0, most).map(placeName);
  return (rest ? names.join(", ") : listed(names)) + rest;
}
