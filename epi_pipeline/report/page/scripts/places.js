// Places: their names, what lies above and below them, and their rows.

const localPlaces = indexBy(core("places"), "place");
const LEVELS = { 5: "region", 7: "town" };

const levelOf = (place) => (place === "BR" ? "whole" : (LEVELS[place.length] ?? "state"));
const isLocal = (place) => place.length > 2;
const stateOf = (place) => (isLocal(place) ? localPlaces.get(place)?.uf : place);
const isPlace = (place) =>
  place === "BR" || Object.hasOwn(facts.states, place) || localPlaces.has(place);

function shortName(place) {
  if (place === "BR") return t(facts.national ? "place.brazil" : "place.area");
  const name = facts.states[place] ?? localPlaces.get(place)?.name ?? place;
  return levelOf(place) === "region" ? t("place.region", { name }) : name;
}

function placeName(place) {
  return localPlaces.has(place) ? `${shortName(place)} (${stateOf(place)})` : shortName(place);
}

/** The place, its state and the whole area, without repeats. */
const lineage = (place) => [...new Set([place, stateOf(place) ?? "BR", "BR"])];

function contains(outer, inner) {
  return lineage(inner).includes(outer) || localPlaces.get(inner)?.region === outer;
}

/** States of the area that the files do not mention. Their counts are unknown, not zero. */
const silentStates = core("unknowns").length
  ? Object.keys(facts.states).filter((state) => !core("unknowns", { place: state }).length)
  : [];

/** The places of a level that lie inside another. */
function placesIn(outer, level) {
  const all = level === "state" ? Object.keys(facts.states) : [...localPlaces.keys()];
  return all.filter((place) => levelOf(place) === level && contains(outer, place));
}

/** What a map or a ranking spans for the chosen place: a municipality is seen within its state. */
const surroundings = () => (levelOf(view.place) === "town" ? stateOf(view.place) : view.place);

function levelsIn(outer) {
  const below = { whole: ["state", "region", "town"], state: ["region", "town"] };
  return (below[levelOf(outer)] ?? ["town"]).filter((level) => placesIn(outer, level).length);
}

/** A function from a dataset's name, and optionally some fields, to the place's rows. */
async function openPlace(place) {
  const part = await openPart(isLocal(place) ? `in-${stateOf(place)}` : place);
  const own = {};
  const read = (dataset, wanted = {}) => where((own[dataset] ??= part(dataset, { place })), wanted);
  return Object.assign(read, { place });
}

/** The first of the chosen place, its state and the whole area that has rows in that dataset. */
async function nearestWith(dataset) {
  const readers = await Promise.all(lineage(view.place).map(openPlace));
  return readers.find((read) => read(dataset).length) ?? readers[0];
}

/** The chosen series if those rows have it, else the first that they have. */
function nearestSeries(rows) {
  const present = distinct(rows, "series");
  return [view.series, "srag", "covid", ...present].find((s) => present.includes(s)) ?? view.series;
}
