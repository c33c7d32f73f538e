// Unpacking the parts that report/packing.py wrote, and finding rows in them.

const DAY_MS = 86400000;
// A count under `min_count`, and one that would give such a count away.
const [WITHHELD, HIDDEN] = [-1, -2];

async function inflate(name) {
  const source = document.getElementById(`part-${name}`);
  if (!source) return "{}";
  const binary = atob(source.textContent);
  const bytes = new Uint8Array(binary.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = binary.charCodeAt(i);
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
  return new Response(stream).text();
}

const isoDays = new Map();
function isoOf(day) {
  if (!isoDays.has(day)) isoDays.set(day, new Date(day * DAY_MS).toISOString().slice(0, 10));
  return isoDays.get(day);
}
const dayOf = (iso) => Date.parse(iso) / DAY_MS;
const addDays = (iso, days) => isoOf(dayOf(iso) + days);
const sundayOf = (iso) => addDays(iso, -new Date(iso).getUTCDay());

function unpackColumn({ numbers, steps, values, codes, runs }) {
  if (numbers) return numbers;
  let day = 0;
  if (steps) return steps.map((step) => (step === null ? null : isoOf((day += step))));
  return codes.flatMap((code, i) => Array(runs[i]).fill(values[code]));
}

function unpackRows({ length, columns }) {
  const rows = Array.from({ length }, () => ({}));
  for (const [name, column] of Object.entries(columns)) {
    unpackColumn(column).forEach((value, i) => (rows[i][name] = value));
  }
  return rows;
}

/** Rows whose fields equal those of `wanted`. */
function where(rows, wanted) {
  const pairs = Object.entries(wanted);
  return rows.filter((row) => pairs.every(([name, value]) => row[name] === value));
}

const distinct = (rows, name) => [...new Set(rows.map((row) => row[name]))];
const indexBy = (rows, name) => new Map(rows.map((row) => [row[name], row]));
const having = (rows, name) => rows.filter((row) => row[name] != null);
const sumOf = (rows, name) => rows.reduce((total, row) => total + (row[name] ?? 0), 0);
const between = (rows, name, from, to) => rows.filter((r) => r[name] >= from && r[name] <= to);

function running(rows, name) {
  let total = 0;
  return rows.map((row) => ({ ...row, running: (total += row[name] ?? 0) }));
}

const openParts = new Map();

/** A function from a dataset's name, and optionally some of its fields, to its rows. */
function openPart(name) {
  if (!openParts.has(name)) openParts.set(name, inflate(name).then(readerOf));
  return openParts.get(name);
}

function readerOf(json) {
  const packed = JSON.parse(json);
  const unpacked = {};
  return (dataset, wanted) => {
    unpacked[dataset] ??= packed[dataset] ? unpackRows(packed[dataset]) : [];
    return wanted ? where(unpacked[dataset], wanted) : unpacked[dataset];
  };
}

const { facts, texts } = JSON.parse(await inflate("facts"));
const core = await openPart("core");

/** What the reader has chosen. */
const view = { place: facts.place, series: facts.first_series, language: facts.language };
