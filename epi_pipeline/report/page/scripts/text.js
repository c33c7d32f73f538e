// Sentences, numbers and dates in the reader's language.

const FIELD = /\{(\w+)(?::([\w.]+))?\}/g;

/** A sentence with its {fields} filled. Where `n` is 1, a key ending in `_one` wins. */
function t(key, fields = {}) {
  const own = texts[view.language];
  const sentence = (fields.n === 1 && own[`${key}_one`]) || own[key];
  if (sentence === undefined) console.warn(`The bulletin has no text for ${key}`);
  return (sentence ?? key).replace(FIELD, (_, name, kind) => spelled(fields[name] ?? "?", kind));
}

/** A pattern with its fields filled, or null if any of them is. */
function fill(pattern, fields) {
  if ([...pattern.matchAll(FIELD)].some(([, name]) => fields[name] == null)) return null;
  return pattern.replace(FIELD, (_, name, kind) => spelled(fields[name], kind));
}

/** A field, as `{name:kind}` asks for it. short/speller.py does the same. */
function spelled(value, kind) {
  if (!kind) return typeof value === "number" ? number(value) : value;
  if (kind === "day" || kind === "month") return { day, month }[kind](value);
  if (typeof value === "number") {
    const write = {
      count: () => (value === WITHHELD ? NONE : number(value)),
      share: () => (value === WITHHELD ? NONE : value === 0 ? "< 1%" : percent(value)),
      chance: () => chance(value),
      tenths: () => `${number(100 * value, 1)}%`,
      change: () => (value > 0 ? "+" : "") + percent(value),
      signed: () => (value > 0 ? "+" : "") + number(value),
    }[kind];
    return write ? write() : number(value, Number(kind));
  }
  const items = value.split("|").map((code) => named(code, kind));
  return items.some((item) => item.includes(",")) ? items.join("; ") : listed(items);
}

function named(code, kind) {
  if (kind === "place") return placeName(code);
  if (kind === "name") return bareName(code);
  const own = texts[view.language];
  const text = own[`${kind}.${code}`] ?? own[`absent.${code}`] ?? code;
  return kind.startsWith("status.") ? text[0].toLowerCase() + text.slice(1) : text;
}

/** The wording of a code from a table. One that has none, such as a user's own, stays as it is. */
const label = (group, code) => texts[view.language][`${group}.${code}`] ?? code;

function reason(table, status) {
  if (status == null) return t("missing.no_rows");
  return `${texts[view.language][`status.${table}.${status}`] ?? status}.`;
}

/** `wave_2` and `phase_2` are translated; other names are the user's. */
function periodName(name) {
  const [, kind, n] = /^(wave|phase)_(\d+)$/.exec(name) ?? [];
  return kind ? `${label("period", kind)} ${n}` : name === "all" ? t("period.all") : name;
}

const formats = new Map();
function format(Kind, options, value) {
  const key = view.language + JSON.stringify(options);
  if (!formats.has(key)) formats.set(key, new Kind(t("locale"), options));
  return formats.get(key).format(value);
}

// Each of these gives null for null, which a table shows as "not estimated".

function number(value, digits = 0) {
  if (value == null) return null;
  const options = { minimumFractionDigits: digits, maximumFractionDigits: digits };
  return format(Intl.NumberFormat, options, Math.abs(value) < 0.5 / 10 ** digits ? 0 : value);
}

function significant(value) {
  return value == null ? null : format(Intl.NumberFormat, { maximumSignificantDigits: 3 }, value);
}

const count = (value) => (value === WITHHELD ? t("missing.withheld") : number(value));
const atLeast = (value) => (value > 0 && facts.min_count > 1 ? `≥ ${number(value)}` : count(value));
const percent = (share) => (share == null ? null : `${number(100 * share)}%`);

/** No model is certain, so a chance never reads 0% or 100%. */
function chance(p) {
  if (p == null) return null;
  return p > 0.99 ? "> 99%" : p < 0.01 ? "< 1%" : percent(p);
}

const pValue = (p) => (p != null && p < 0.001 ? `< ${number(0.001, 3)}` : number(p, 3));

const monthName = (iso) => t("date.months").split(" ")[iso.slice(5, 7) - 1];

function dated(key, iso) {
  if (!iso) return iso;
  const [[y, mm, dd], month] = [iso.split("-"), monthName(iso)];
  return t(key, { y, mm, dd, d: Number(dd), month, mon: month.slice(0, 3) });
}

const day = (iso) => dated("date.day", iso);
const month = (iso) => dated("date.month", iso);

function span(from, to, write = day) {
  return from == null || to == null ? null : t("range", { from: write(from), to: write(to) });
}

/** A value, followed by its interval where it has one. */
function withInterval(value, low, high, write = number) {
  if (value == null) return null;
  const interval = span(low, high, write);
  return interval ? `${write(value)} (${interval})` : write(value);
}

const twoDigits = (value) => number(value, 2);
const listed = (items) =>
  [items.slice(0, -1).join(", "), items.at(-1)].filter(Boolean).join(t("and"));
const seriesName = (series = view.series) => label("series", series);
